//go:build linux

package tests

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	// fileLimitBytes falls inside a frame, so that the failed write is also a torn one.
	fileLimitBytes = 100_000
	smallDisk      = "size=16m"
	// mostLongPosts is more than either fault leaves room for.
	mostLongPosts = 2000
	titleBytes    = 8000
)

// addLongPost commits a row and a view of the first post.
func addLongPost(c *harness.Client, n int) error {
	return c.Try(fmt.Sprintf(`INSERT INTO posts (id, title) VALUES (%d, '%s'); SIGNAL view ON posts ITEM 1`,
		100+n, strings.Repeat("x", titleBytes)))
}

func wantLongPosts(t *testing.T, c *harness.Client, n int) {
	t.Helper()
	c.Want(viewsOfFirstPost, strconv.Itoa(n))
	equal(t, "the number of rows", strings.Count(c.CopyOut(`COPY posts (id) TO STDOUT`), "\n"), len(untouchedPosts)+n)
}

func wantReadiness(t *testing.T, server *harness.Server, status int, mentions ...string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+server.MetricsAddress+"/readyz", nil)
	must(t, err)
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	body, err := io.ReadAll(response.Body)
	must(t, errors.Join(err, response.Body.Close()))
	equal(t, "the status of /readyz", response.StatusCode, status)
	for _, mention := range mentions {
		if !strings.Contains(string(body), mention) {
			t.Errorf("/readyz says %q, without %q", body, mention)
		}
	}
}

// writeIntoFault writes until the server refuses, checks how it behaves from then on, and returns the number of
// commits that it acknowledged.
func writeIntoFault(t *testing.T, server *harness.Server, code string, cause error, hint string) (acknowledged int) {
	t.Helper()
	c := server.Connect(t)
	var err error
	for ; acknowledged < mostLongPosts; acknowledged++ {
		if err = addLongPost(c, acknowledged); err != nil {
			break
		}
	}
	harness.WantError(t, err, code, cause.Error(), hint)
	if acknowledged == 0 {
		t.Fatal("the fault came before any commit")
	}
	for _, write := range []string{`SIGNAL view ON posts ITEM 1`, `DELETE FROM posts`, `DROP TABLE posts`, `START SESSION AGENT 'a'`} {
		harness.WantError(t, c.Try(write), code, cause.Error())
	}
	harness.WantError(t, c.CopyIn(`COPY posts (id) FROM STDIN`, "9\n"), code, cause.Error())
	// A checkpoint may fit where the log does not. Either way it must save none of what was refused.
	if err := c.Try(`CHECKPOINT`); err != nil {
		harness.WantError(t, err, code, cause.Error())
	}
	wantLongPosts(t, c, acknowledged)
	server.Connect(t).Want(`SEARCH posts QUERY 'wolf' RETURNING id`, "2")
	wantReadiness(t, server, http.StatusServiceUnavailable, "writes are refused", cause.Error())
	return acknowledged
}

func wantRecovery(t *testing.T, server *harness.Server, acknowledged int) {
	t.Helper()
	server.Restart()
	wantReadiness(t, server, http.StatusOK)
	c := server.Connect(t)
	wantLongPosts(t, c, acknowledged)
	must(t, addLongPost(c, acknowledged))
	wantLongPosts(t, c, acknowledged+1)
}

func TestFailedLogWriteRefusesWritesServesReadsAndLosesNothing(t *testing.T) {
	for _, end := range []os.Signal{unix.SIGKILL, unix.SIGTERM} {
		t.Run(end.String(), func(t *testing.T) {
			server, _ := startWithPosts(t)
			must(t, unix.Prlimit(server.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: fileLimitBytes, Max: fileLimitBytes}, nil))
			acknowledged := writeIntoFault(t, server, "58030", unix.EFBIG, "restart the server")
			server.Signal(end)
			wantRecovery(t, server, acknowledged)
		})
	}
}

func TestFullDiskRefusesWritesServesReadsAndLosesNothing(t *testing.T) {
	t.Parallel()
	disk := t.TempDir()
	if err := unix.Mount("tmpfs", disk, "tmpfs", 0, smallDisk); err != nil {
		t.Skipf("cannot mount a small file system: %v", err)
	}
	t.Cleanup(func() { must(t, unix.Unmount(disk, unix.MNT_DETACH)) })
	server := harness.Start(t)
	server.Stop()
	server.Dir = filepath.Join(disk, "data")
	server.Restart()
	server.Connect(t).Do(postsSchema)

	ballast := filepath.Join(disk, "ballast")
	fill := func() {
		if err := os.WriteFile(ballast, make([]byte, 16<<20), 0o600); !errors.Is(err, unix.ENOSPC) {
			t.Fatalf("filling the disk gave %v", err)
		}
	}
	fill()
	posts := writeIntoFault(t, server, "53100", unix.ENOSPC, "without a restart")
	resume := func() {
		must(t, os.Remove(ballast))
		c := server.Connect(t)
		must(t, addLongPost(c, posts))
		posts++
		wantReadiness(t, server, http.StatusOK)
		c.Do(`CHECKPOINT`)
		must(t, addLongPost(c, posts)) // which only the log has
		posts++
		wantLongPosts(t, c, posts)
	}
	resume()
	for _, end := range []os.Signal{unix.SIGKILL, unix.SIGTERM} {
		server.Signal(end)
		for range 2 { // a start frees a little, which the next must not need
			fill()
			server.Restart()
			wantLongPosts(t, server.Connect(t), posts)
			server.Kill()
		}
		fill()
		server.Restart()
		harness.WantError(t, addLongPost(server.Connect(t), posts), "53100", unix.ENOSPC.Error(), "without a restart")
		wantReadiness(t, server, http.StatusServiceUnavailable, unix.ENOSPC.Error())
		resume()
	}

	// A commit that is too long for the disk leaves it no fuller.
	c := server.Connect(t)
	harness.WantError(t, c.Try(`INSERT INTO posts (id, title) VALUES (99, '`+strings.Repeat(" ", 17<<20)+`')`), "53100")
	must(t, addLongPost(c, posts))
	server.Kill()
	wantRecovery(t, server, posts+1)
}

var damageLine = regexp.MustCompile(`the log is damaged: (\S+), offset (\d+): `)

// wantDamageReport starts a server that must exit at once, and returns the file and offset of its one complaint.
func wantDamageReport(t *testing.T, dir string) (file string, offset int) {
	t.Helper()
	process := harness.Launch(t, harness.Command(t, harness.ServeArguments(dir)...))
	process.Await(damageLine)
	equal(t, "the exit code", process.Wait(), 1)
	equal(t, "the number of lines", strings.Count(process.Output(), "\n"), 1)
	match := damageLine.FindStringSubmatch(process.Output())
	offset, err := strconv.Atoi(match[2])
	must(t, err)
	return match[1], offset
}

// killWithLongPosts leaves a log of one segment that holds n commits of long posts.
func killWithLongPosts(t *testing.T, n int) (server *harness.Server, segment string) {
	t.Helper()
	server, c := startWithPosts(t, "--checkpoint-interval=1h")
	for i := range n {
		must(t, addLongPost(c, i))
	}
	server.Kill()
	segments, err := filepath.Glob(filepath.Join(server.Dir, "wal", "*.wal"))
	if err != nil || len(segments) != 1 {
		t.Fatalf("the segments are %v, %v", segments, err)
	}
	return server, segments[0]
}

func TestFlippedByteInTheLogStopsStartUpWithItsPlace(t *testing.T) {
	const posts, flipped = 5, 2*titleBytes + titleBytes/2
	server, segment := killWithLongPosts(t, posts)
	data, err := os.ReadFile(segment)
	must(t, err)
	data[flipped] ^= 1
	must(t, os.WriteFile(segment, data, 0o600))
	file, offset := wantDamageReport(t, server.Dir)
	equal(t, "the damaged file", file, segment)
	if offset > flipped || offset <= flipped-titleBytes {
		t.Errorf("offset %d is not that of the frame around byte %d", offset, flipped)
	}

	// The refusal has changed nothing, so mending the byte is enough.
	data, err = os.ReadFile(segment)
	must(t, err)
	data[flipped] ^= 1
	must(t, os.WriteFile(segment, data, 0o600))
	wantRecovery(t, server, posts)
}

func TestMissingSegmentStopsStartUpWithItsName(t *testing.T) {
	const posts = 2
	server, segment := killWithLongPosts(t, posts)
	aside := filepath.Join(t.TempDir(), "segment")
	must(t, os.Rename(segment, aside))
	file, offset := wantDamageReport(t, server.Dir)
	equal(t, "the missing file", file, segment)
	equal(t, "the offset", offset, 0)

	must(t, os.Rename(aside, segment))
	wantRecovery(t, server, posts)
}
