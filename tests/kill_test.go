package tests

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	shortKills = 4
	longKills  = 100
	// longestRound is how long the writers may go on once each has made a commit.
	longestRound = 120 * time.Millisecond
	// killFlag is such that some kills fall inside a checkpoint, and others leave commits to replay.
	killFlag = "--checkpoint-interval=40ms"
)

const killSchema = `
	CREATE TABLE posts (id bigint PRIMARY KEY);
	CREATE TABLE clips (id bigint PRIMARY KEY);
	CREATE TABLE notes (id text PRIMARY KEY, stream bigint, serial bigint);
	CREATE TABLE counters (id bigint PRIMARY KEY, a bigint DEFAULT 0, b bigint DEFAULT 0);
	CREATE SIGNAL view ON posts;
	CREATE SIGNAL view ON clips;
	CREATE SESSION POLICY hasty RATE 1000000 BURST 1000000;
	START SESSION AGENT 'crawler' FOR USER 'ann' POLICY hasty`

// A stream is one connection's commits, numbered from 1. Each leaves the same footprint: events whose item is the
// stream and whose weight is the commit's number, and notes that carry the same two.
type stream struct {
	name                string
	posts, clips, notes int
	// tally, if not nil, reads a number that each commit raises by one.
	tally func(c *harness.Client) string
	send  func(t *testing.T, c *harness.Client, id, serial int) error

	committed int
}

const (
	viewPost    = `SIGNAL view ON posts ITEM $1 WEIGHT $2`
	viewClip    = `SIGNAL view ON clips ITEM $1 WEIGHT $2`
	viewOnce    = viewPost + ` EVENT $3`
	insertNote  = `INSERT INTO notes VALUES ($3, $1, $2)`
	copiedLines = 10
)

func newStreams() []*stream {
	return []*stream{
		{name: "signals", posts: 1, send: func(_ *testing.T, c *harness.Client, id, serial int) error {
			return c.Try(viewPost, id, serial)
		}},
		{name: "signals of users", posts: 1, send: func(_ *testing.T, c *harness.Client, id, serial int) error {
			return c.Try(viewPost+` USER $3`, id, serial, fmt.Sprint("u", serial%50))
		}},
		{name: "signals with ids", posts: 1, send: sendWithRetryOfLast},
		{name: "signals of a session", posts: 1, tally: signalsOfSession, send: func(_ *testing.T, c *harness.Client, id, serial int) error {
			return c.Try(viewPost+` SESSION 1`, id, serial)
		}},
		{name: "pipelines", posts: 3, clips: 2, send: sendPipeline},
		{name: "transactions", posts: 1, clips: 1, notes: 2, send: sendTransaction},
		{name: "copies of events", clips: copiedLines, send: func(_ *testing.T, c *harness.Client, id, serial int) error {
			return c.CopyIn(`COPY clips.events (item_id, weight) FROM STDIN (SIGNAL 'view')`,
				strings.Repeat(fmt.Sprintf("%d\t%d\n", id, serial), copiedLines))
		}},
		{name: "copies of rows", notes: 2, send: func(_ *testing.T, c *harness.Client, id, serial int) error {
			return c.CopyIn(`COPY notes FROM STDIN`, fmt.Sprintf("c%[2]d\t%[1]d\t%[2]d\nd%[2]d\t%[1]d\t%[2]d\n", id, serial))
		}},
		upserts("a"),
		upserts("b"),
	}
}

// sendWithRetryOfLast first repeats the commit before, which the server must know however recently it started.
func sendWithRetryOfLast(_ *testing.T, c *harness.Client, id, serial int) error {
	if last := serial - 1; last > 0 {
		if err := c.Try(viewOnce, id, last, strconv.Itoa(last)); err != nil {
			return err
		}
	}
	return c.Try(viewOnce, id, serial, strconv.Itoa(serial))
}

func signalsOfSession(c *harness.Client) string {
	return sessionFields(c, `SHOW`, 1, "signals_written")
}

func sendPipeline(t *testing.T, c *harness.Client, id, serial int) error {
	var batch pgx.Batch
	for _, statement := range []string{viewPost, viewClip, viewPost + ` USER 'bob'`, viewClip, viewPost} {
		batch.Queue(statement, id, serial)
	}
	return c.SendBatch(t.Context(), &batch).Close()
}

func sendTransaction(_ *testing.T, c *harness.Client, id, serial int) error {
	return errors.Join(
		c.Try(`BEGIN`),
		c.Try(insertNote, id, serial, fmt.Sprint("a", serial)),
		c.Try(viewPost, id, serial),
		c.Try(viewClip, id, serial),
		c.Try(insertNote, id, serial, fmt.Sprint("b", serial)),
		c.Try(`COMMIT`))
}

// upserts raises one column of a row that another stream writes too.
func upserts(column string) *stream {
	upsert := fmt.Sprintf(`INSERT INTO counters (id, %[1]s) VALUES (1, 1)
		ON CONFLICT (id) DO UPDATE SET %[1]s = counters.%[1]s + 1`, column)
	return &stream{
		name:  "upserts of " + column,
		tally: func(c *harness.Client) string { return c.Rows(`RETRIEVE counters RETURNING ` + column)[0] },
		send:  func(_ *testing.T, c *harness.Client, _, _ int) error { return c.Try(upsert) },
	}
}

// flow commits until the server is killed. It calls started once, after the first commit or at the end.
func (s *stream) flow(t *testing.T, c *harness.Client, id int, started func(), killed *atomic.Bool) {
	started = sync.OnceFunc(started)
	defer started()
	for {
		err := s.send(t, c, id, s.committed+1)
		if err != nil {
			if _, refused := errors.AsType[*pgconn.PgError](err); refused || !killed.Load() {
				t.Errorf("%s, commit %d: %v", s.name, s.committed+1, err)
			}
			return
		}
		s.committed++
		started()
	}
}

// footprints counts the lines of one relation, by stream and then by commit.
type footprints map[int]map[int]int

func readFootprints(t *testing.T, c *harness.Client, relation string) footprints {
	found := footprints{}
	for line := range strings.Lines(c.CopyOut(`COPY ` + relation + ` TO STDOUT`)) {
		first, second, _ := strings.Cut(strings.TrimSpace(line), "\t")
		id, idErr := strconv.Atoi(first)
		serial, serialErr := strconv.Atoi(second)
		if err := errors.Join(idErr, serialErr); err != nil {
			t.Fatal(err)
		}
		if found[id] == nil {
			found[id] = map[int]int{}
		}
		found[id][serial]++
	}
	return found
}

// verify checks that every acknowledged commit is there once, and that the one in flight is whole or absent. It
// reports whether that one is there.
func (s *stream) verify(t *testing.T, c *harness.Client, id int, posts, clips, notes footprints) (kept bool) {
	next := s.committed + 1
	kept = posts[id][next]+clips[id][next]+notes[id][next] > 0 || s.tally != nil && s.tally(c) == strconv.Itoa(next)
	if kept {
		s.committed = next
	}
	s.wantLines(t, "posts.events", posts[id], s.posts)
	s.wantLines(t, "clips.events", clips[id], s.clips)
	s.wantLines(t, "notes", notes[id], s.notes)
	for table, each := range map[string]int{"posts": s.posts, "clips": s.clips} {
		c.Want(fmt.Sprintf(`RETRIEVE %s WHERE id = %d RETURNING count(view), total(view)::bigint`, table, id),
			fmt.Sprint(each*s.committed, each*s.committed*(s.committed+1)/2))
	}
	if s.tally != nil {
		equal(t, "the tally of "+s.name, s.tally(c), strconv.Itoa(s.committed))
	}
	return kept
}

func (s *stream) wantLines(t *testing.T, relation string, lines map[int]int, each int) {
	for serial := 1; serial <= s.committed; serial++ {
		if lines[serial] != each {
			t.Fatalf("%s: commit %d of %d has %d lines in %s, want %d", s.name, serial, s.committed, lines[serial], relation, each)
		}
		delete(lines, serial)
	}
	if len(lines) > 0 {
		t.Fatalf("%s: after %d commits, %s also has %v", s.name, s.committed, relation, lines)
	}
}

func killAmidWrites(t *testing.T, server *harness.Server, streams []*stream, after time.Duration) {
	var started, finished sync.WaitGroup
	var killed atomic.Bool
	for id, s := range streams {
		c := server.Connect(t)
		started.Add(1)
		finished.Go(func() { s.flow(t, c, id, started.Done, &killed) })
	}
	started.Wait()
	time.Sleep(after)
	killed.Store(true)
	server.Kill()
	finished.Wait()
}

// killAmidStartUp reports whether the kill came before the server was ready.
func killAmidStartUp(t *testing.T, dir string, after time.Duration) bool {
	process := harness.Launch(t, harness.Command(t, harness.ServeArguments(dir, killFlag)...))
	time.Sleep(after)
	if code := process.Signal(os.Kill); code != -1 {
		t.Fatalf("start-up ended with %d", code)
	}
	return !strings.Contains(process.Output(), "msg=ready")
}

// The moments of the kills are random, and the outcome must be the same whatever they are.
func TestKillsAtRandomMomentsLoseAndDoubleNothing(t *testing.T) {
	t.Parallel()
	kills := shortKills
	if *long {
		kills = longKills
	}
	server := harness.Start(t, killFlag)
	streams := newStreams()
	c := server.Connect(t)
	c.Do(killSchema)
	for id := range streams {
		c.Do(fmt.Sprintf(`INSERT INTO posts VALUES (%[1]d); INSERT INTO clips VALUES (%[1]d)`, id))
	}

	var startUp time.Duration
	var early, unacknowledged int
	for round := 0; round < kills && !t.Failed(); round++ {
		killAmidWrites(t, server, streams, rand.N(longestRound))
		if round%2 == 1 && killAmidStartUp(t, server.Dir, rand.N(startUp)) {
			early++
		}
		began := time.Now()
		server.Restart()
		startUp = time.Since(began)

		c := server.Connect(t)
		posts := readFootprints(t, c, `posts.events (item_id, weight)`)
		clips := readFootprints(t, c, `clips.events (item_id, weight)`)
		notes := readFootprints(t, c, `notes (stream, serial)`)
		for id, s := range streams {
			if s.verify(t, c, id, posts, clips, notes) {
				unacknowledged++
			}
		}
	}
	commits := 0
	for _, s := range streams {
		commits += s.committed
	}
	t.Logf("%d kills amid writes and %d amid start-up: %d commits, of which %d were kept without an acknowledgement",
		kills, early, commits, unacknowledged)
}
