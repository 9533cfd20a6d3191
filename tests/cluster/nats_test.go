package cluster

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

const (
	notesSchema = postsSchema + `; CREATE TABLE notes (id bigint PRIMARY KEY, body text)`
	addNote     = `INSERT INTO notes VALUES ($1, $2)`
)

// noise returns text that does not compress much.
func noise(size int) string {
	var text strings.Builder
	for text.Len() < size {
		text.WriteString(rand.Text())
	}
	return text.String()[:size]
}

// doOnceThereIsRoom repeats a statement while it is plainly refused, and reports whether it ever was.
func doOnceThereIsRoom(n *node, statement string, args ...any) (wasRefused bool) {
	n.t.Helper()
	harness.Eventually(n.t, "room in NATS", func() bool {
		err := n.Try(statement, args...)
		if err != nil {
			harness.WantError(n.t, err, notWritten)
			wasRefused = true
			time.Sleep(100 * time.Millisecond)
		}
		return err == nil
	})
	return wasRefused
}

func updateStream(t *testing.T, js jetstream.JetStream, name string, change func(*jetstream.StreamConfig)) {
	t.Helper()
	stream, err := js.Stream(t.Context(), name)
	must(t, err)
	config := stream.CachedInfo().Config
	change(&config)
	_, err = js.UpdateStream(t.Context(), config)
	must(t, err)
}

// filesWith returns the files under a folder that hold the text.
func filesWith(t *testing.T, dir, text string) (paths []string) {
	t.Helper()
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var data []byte
			if data, err = os.ReadFile(path); bytes.Contains(data, []byte(text)) {
				paths = append(paths, path)
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	}))
	return paths
}

func TestTheConfigurationInTheDocsRuns(t *testing.T) {
	page, err := os.ReadFile("../../docs/cluster.md")
	must(t, err)
	config := regexp.MustCompile("(?s)```text\n(server_name.*?)```").FindStringSubmatch(string(page))
	if config == nil {
		t.Fatal("docs/cluster.md has no configuration for NATS")
	}
	// Only what differs from machine to machine is replaced.
	nats := startNATS(t, natsd.Options{Servers: 3, Rewrite: func(c *natsd.Cluster, s *natsd.Server) string {
		text := config[1]
		for old, local := range map[string]string{
			"server_name: a": "server_name: " + s.Name, "0.0.0.0:4222": s.Address, "0.0.0.0:6222": s.RouteAddress, "/var/lib/nats": s.Dir,
			"//a:6222": "//" + c.Servers[0].RouteAddress, "//b:6222": "//" + c.Servers[1].RouteAddress, "//c:6222": "//" + c.Servers[2].RouteAddress,
		} {
			if !strings.Contains(text, old) {
				t.Fatalf("the configuration lacks %q", old)
			}
			text = strings.Replace(text, old, local, 1)
		}
		return text
	}})
	first := startNode(t, via(nats)...)
	fill(first)
	wantSameAnswers(t, first, startNode(t, via(nats)...))
	_, stream := logStream(t, nats)
	equal(t, "the number of replicas", stream.CachedInfo().Config.Replicas, 3)
}

func TestAFullStoreIsTrimmedAndTakesWritesAgain(t *testing.T) {
	t.Parallel()
	for limit, options := range map[string]natsd.Options{
		"of a lone server": {MaxStoreBytes: 4 << 20},
		"of an account": {Servers: 3, Config: `
			accounts { app { jetstream { max_file: 18MB }, users: [{user: app, password: app}] } }
			no_auth_user: app`},
	} {
		t.Run(limit, func(t *testing.T) {
			nats := startNATS(t, options)
			n, other := startNode(t, via(nats)...), startNode(t, via(nats)...)
			n.Do(notesSchema + `; INSERT INTO notes VALUES (1, '')`)
			refused := false
			for range 126 {
				refused = doOnceThereIsRoom(n, `UPDATE notes SET body = $1 WHERE id = 1`, noise(100_000)) || refused
			}
			equal(t, "whether NATS was ever full", refused, true)
			wantAgreement(t, n, other, startNode(t, via(nats)...))
		})
	}
}

func TestReplicatedServersThatAreFullNeedAnOperator(t *testing.T) {
	nats := startNATS(t, natsd.Options{Servers: 3, MaxStoreBytes: 2 << 20})
	n := startNode(t, via(nats, "--cluster-write-timeout=3s")...)
	n.Do(notesSchema)
	written := 0
	for n.Try(addNote, written, noise(100_000)) == nil {
		written++
	}
	n.Await(regexp.MustCompile(`raise max_file_store`))
	whileDown(t, nats, func(s *natsd.Server) {
		path := filepath.Join(s.Dir, "nats.conf")
		config, err := os.ReadFile(path)
		must(t, err)
		must(t, os.WriteFile(path, bytes.Replace(config, fmt.Append(nil, 2<<20), []byte("100MB"), 1), 0o600))
	})
	harness.Eventually(t, "a write", func() bool { return n.Try(`UPDATE notes SET body = '' WHERE id = 0`) == nil })
	n.Want(fmt.Sprint(`SELECT count(*) FROM notes WHERE id < `, written), fmt.Sprint(written))
}

func TestACommitLargerThanTheStoreDoesNotFillItForGood(t *testing.T) {
	nats := startNATS(t, natsd.Options{MaxStoreBytes: 4 << 20})
	n := startNode(t, via(nats, "--cluster-write-timeout=2s")...)
	n.Do(notesSchema)
	harness.WantError(t, n.Try(addNote, 1, noise(6<<20)), notWritten)
	doOnceThereIsRoom(n, addNote, 2, "small")
	joined := startNode(t, via(nats)...)
	joined.Want(`SELECT id FROM notes`, "2")
	wantAgreement(t, n, joined)
}

func TestAnAccountsMaxPayloadIsKept(t *testing.T) {
	nats := startNATS(t, natsd.Options{Config: `
		accounts { app { jetstream: enabled, limits { max_payload: 65536 }, users: [{user: app, password: app}] } }
		no_auth_user: app`})
	n := startNode(t, via(nats, oftenFlag)...)
	n.Do(notesSchema)
	n.Do(addNote, 1, noise(100_000))
	awaitEmptyStream(n)
	startNode(t, via(nats)...).Want(`SELECT length(body) FROM notes`, "100000")
}

func TestADamagedCopyOnTheLeaderIsReadFromTheOtherReplicas(t *testing.T) {
	t.Parallel()
	for stream, flags := range map[string][]string{"tidal": nil, "OBJ_tidal": {oftenFlag}} {
		t.Run(stream, func(t *testing.T) {
			const target = "the bit to flip is here"
			nats := startNATS(t, natsd.Options{Servers: 3})
			first := startNode(t, via(nats, flags...)...)
			first.Do(notesSchema)
			first.Do(addNote, 1, target+noise(700_000))
			insertPosts(first, 10, 3)
			if flags != nil {
				awaitEmptyStream(first)
			}
			digest := fmt.Sprint(first.Record(`SHOW DIGEST`))
			first.Stop()
			must(t, nats.AwaitReplicas(t.Context(), stream))
			leader, err := nats.Leader(t.Context(), stream)
			must(t, err)
			blocks := filesWith(t, filepath.Join(leader.Dir, "jetstream/$G/streams", stream), target)
			if len(blocks) == 0 {
				t.Fatal("no block holds the row")
			}
			for _, path := range blocks {
				data, err := os.ReadFile(path)
				must(t, err)
				must(t, os.WriteFile(path, bytes.ReplaceAll(data, []byte(target), []byte("u"+target[1:])), 0o600))
			}
			awaitDamage(t, nats, stream)
			for range 3 {
				equal(t, "the digest", fmt.Sprint(startNode(t, via(nats)...).Record(`SHOW DIGEST`)), digest)
			}
		})
	}
}

// awaitDamage waits until the stream's leader cannot read one of its messages. It reads the file only once the block
// has left its cache, which each look renews.
func awaitDamage(t *testing.T, nats *natsd.Cluster, name string) {
	const cacheLife = 12 * time.Second
	js, _ := logStream(t, nats)
	stream, err := js.Stream(t.Context(), name)
	must(t, err)
	harness.Eventually(t, "the leader to meet the damage", func() bool {
		time.Sleep(cacheLife)
		state, readable := stream.CachedInfo().State, uint64(0)
		for sequence := state.FirstSeq; sequence <= state.LastSeq; sequence++ {
			reply, err := js.Conn().Request("$JS.API.STREAM.MSG.GET."+name, fmt.Appendf(nil, `{"seq":%d}`, sequence), time.Minute)
			must(t, err)
			if !bytes.Contains(reply.Data, []byte(`"error"`)) {
				readable++
			}
		}
		return readable < state.Msgs
	})
}

func TestANodeBehindASlowLinkCatchesUp(t *testing.T) {
	t.Parallel()
	const megabit = 125_000
	type link struct {
		commitBytes, megabits int
		flags                 []string
	}
	links := map[string]link{"stream": {2 << 20, 10, nil}, "snapshot": {2 << 20, 10, []string{oftenFlag}}}
	if *long {
		links["large"], links["slowest"] = link{6 << 20, 10, nil}, link{1 << 20, 2, nil}
	}
	for name, link := range links {
		t.Run(name, func(t *testing.T) {
			nats := startNATS(t, natsd.Options{})
			first := startNode(t, via(nats, link.flags...)...)
			first.Do(notesSchema)
			first.Do(addNote, 1, noise(link.commitBytes))
			if link.flags != nil {
				awaitEmptyStream(first)
				first.Stop()
				first = startNodeOn(t, first.Dir, via(nats)...)
			}
			proxy := nats.Proxy(t)
			proxy.Throttle(link.megabits * megabit)
			slow := startNode(t, via(proxy)...)
			slow.Want(`SELECT length(body) FROM notes`, fmt.Sprint(link.commitBytes))
			if *long {
				first.Do(addNote, 2, noise(link.commitBytes))
			}
			if name == "large" {
				wantAgreement(t, first, slow)
				slow.Do(addNote, 3, noise(link.commitBytes))
			}
			wantAgreement(t, first, slow)
			if strings.Contains(slow.Output(), "lost the connection") {
				t.Error("the node took a slow link for a dead one")
			}
		})
	}
}

func TestANodeSaysThatItWaitsForMoreServers(t *testing.T) {
	nats := startNATS(t, natsd.Options{Servers: 2})
	waiting := harness.Launch(t, harness.Command(t, harness.ServeArguments(t.TempDir(), via(nats)...)...))
	waiting.Await(regexp.MustCompile(`waiting for NATS: 3 replicas need .* --cluster-replicas`))
	if *long {
		equal(t, "the exit code", waiting.Wait(), 1)
		wantExit(t, waiting, `3 replicas need`)
	}
	startNode(t, via(nats, "--cluster-replicas=2", "--cluster-name=pair")...).Do(postsSchema)
}

func TestSettingsThatDeleteCommitsAreReset(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	n := startNode(t, via(nats, oftenFlag)...)
	js, _ := logStream(t, nats)
	for _, name := range []string{"tidal", "OBJ_tidal"} {
		updateStream(t, js, name, func(c *jetstream.StreamConfig) {
			c.MaxAge, c.MaxMsgsPerSubject, c.MaxMsgs, c.Discard = time.Hour, 1000, 1000, jetstream.DiscardOld
		})
		n.Await(regexp.MustCompile(`WARN msg="reset .* stream=` + name + ` settings="\[max_age max_msgs_per_subject discard`))
		stream, err := js.Stream(t.Context(), name)
		must(t, err)
		c := stream.CachedInfo().Config
		equal(t, "the settings", fmt.Sprint(c.MaxAge, c.MaxMsgsPerSubject, c.MaxMsgs, c.Discard), "0s -1 1000 DiscardNew")
	}
	n.Do(postsSchema)
}

func TestAStreamAtItsMaxBytesRefusesPlainlyAndIsTrimmed(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	n := startNode(t, via(nats)...)
	n.Do(notesSchema)
	js, _ := logStream(t, nats)
	updateStream(t, js, "tidal", func(c *jetstream.StreamConfig) { c.MaxBytes = 250_000 })
	n.Await(regexp.MustCompile(`WARN .*max_bytes`))
	n.Do(addNote, 1, noise(200_000))
	harness.WantError(t, n.Try(addNote, 2, noise(200_000)), notWritten, "maximum bytes")
	doOnceThereIsRoom(n, addNote, 2, noise(200_000))
	startNode(t, via(nats)...).Want(`SELECT id FROM notes ORDER BY id`, "1", "2")
}

func TestAForgottenUserLeavesNATS(t *testing.T) {
	const user = "someone-to-forget"
	servers := 1
	if *long {
		servers = 3
	}
	nats := startNATS(t, natsd.Options{Servers: servers})
	n := startNode(t, via(nats, oftenFlag)...)
	n.Do(postsSchema + `; SIGNAL view ON posts ITEM 1 FOR USER '` + user + `'`)
	awaitEmptyStream(n)
	remains := func() (paths []string) {
		for _, s := range nats.Servers {
			paths = append(paths, filesWith(t, s.Dir, user)...)
		}
		return paths
	}
	if len(remains()) == 0 {
		t.Fatal("NATS's files do not show the user even before")
	}
	n.Do(`FORGET USER '` + user + `'`)
	// Replicas also keep a log of their own, which they compact every few minutes.
	start := time.Now()
	for ; len(remains()) > 0; time.Sleep(250 * time.Millisecond) {
		if time.Since(start) > 4*time.Minute {
			t.Fatalf("the user is still in %q", remains())
		}
	}
	t.Logf("gone after %.0f s", time.Since(start).Seconds())
	wantAgreement(t, n, startNode(t, via(nats)...))
}
