package tests

import (
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// wantRefusal runs the command and checks that it fails with one line that holds each of the mentions.
func wantRefusal(t *testing.T, arguments []string, mentions ...string) {
	t.Helper()
	process := harness.Launch(t, harness.Command(t, arguments...))
	if code := process.Wait(); code <= 0 {
		t.Errorf("%v exited with %d", arguments, code)
	}
	equal(t, "the number of lines", strings.Count(process.Output(), "\n"), 1)
	for _, mention := range mentions {
		if !strings.Contains(process.Output(), mention) {
			t.Errorf("the output does not mention %q", mention)
		}
	}
}

func TestSecondServerOnAFolderIsRefused(t *testing.T) {
	server, c := startWithPosts(t)
	wantRefusal(t, harness.ServeArguments(server.Dir), server.Dir, "in use")
	c.Do(`DELETE FROM posts WHERE id > 1`)
	server.Kill()
	server.Restart()
	server.Connect(t).Want(postsState, untouchedPosts[0])
}

func TestPortInUseIsRefused(t *testing.T) {
	t.Parallel()
	server := harness.Start(t)
	wantRefusal(t, harness.ServeArguments(t.TempDir(), "--listen", server.Address), server.Address, "in use", "--listen")
	wantRefusal(t, harness.ServeArguments(t.TempDir(), "--metrics-listen", server.MetricsAddress),
		server.MetricsAddress, "in use", "--metrics-listen")
}

func TestBadFlagIsRefused(t *testing.T) {
	t.Parallel()
	for _, bad := range []struct{ flag, value, named string }{
		{"--dedup-window", "soon", "soon"},
		{"--degrade-thresholds", "500,207,1000", "207"},
		{"--degrade-thresholds", "207,207,1000", "207"},
		{"--degrade-thresholds", "-7,500,1000", "-7"},
		{"--degrade-thresholds", "200,500", "200,500"},
		{"--degrade-thresholds", "200,many,1000", "many"},
		{"--latency-target", "-20ms", "-20ms"},
		{"--backpressure-threshold", "-7", "-7"},
		{"--backpressure-retry-after", "soon", "soon"},
		{"--session-rate", "-7", "-7"},
		{"--session-rate", "NaN", "NaN"},
		{"--session-burst", "-7", "-7"},
		{"--agent-rate", "fast", "fast"},
		{"--sweep-interval", "0s", "0s"},
	} {
		t.Run(bad.flag+"="+bad.value, func(t *testing.T) {
			wantRefusal(t, harness.ServeArguments(t.TempDir(), bad.flag+"="+bad.value), bad.flag, bad.named)
		})
	}
}

func TestConnectionPastTheLimitIsRefused(t *testing.T) {
	server, c := startWithPosts(t, "--max-connections=1")
	_, err := pgx.Connect(t.Context(), server.URL())
	harness.WantError(t, err, "53300")
	c.Want(postsState, untouchedPosts...)
}

func TestShutdownTellsClientsAndKeepsOnlyWhatWasAcknowledged(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGTERM, os.Interrupt} {
		t.Run(signal.String(), func(t *testing.T) {
			server, c := startWithPosts(t)
			c.Do(`SET synchronous_commit = off; SIGNAL view ON posts ITEM 1`)
			c.Do(`BEGIN; DELETE FROM posts`)
			equal(t, "the exit code", server.Signal(signal), 0)
			_, err := c.PgConn().ReceiveMessage(t.Context())
			harness.WantError(t, err, "57P01")

			server.Restart()
			server.Connect(t).Want(postsState, "1 red fox 0 1", untouchedPosts[1], untouchedPosts[2])
		})
	}
}

func TestVersionIsPrinted(t *testing.T) {
	t.Parallel()
	process := harness.Launch(t, harness.Command(t, "version"))
	process.Await(regexp.MustCompile(`^tidal-pg \S+ go\S+ \w+/\w+\n$`))
	equal(t, "the exit code", process.Wait(), 0)
}

// launchDemo starts the demo with a temporary folder of its own, which must be empty again when the test ends.
func launchDemo(t *testing.T, flags ...string) *harness.Process {
	t.Parallel()
	dir := t.TempDir()
	command := harness.Command(t, append([]string{"demo"}, flags...)...)
	command.Env = append(command.Env, "TMPDIR="+dir)
	t.Cleanup(func() {
		left, err := os.ReadDir(dir)
		must(t, err)
		equal(t, "the number of files left behind", len(left), 0)
	})
	return harness.Launch(t, command)
}

func TestDemoShowsAFeedThatABurstChangesASearchAndAPersonalFeed(t *testing.T) {
	demo := launchDemo(t)
	equal(t, "the exit code", demo.Wait(), 0)
	parts := strings.Split(demo.Output(), "RETRIEVE videos FOR USER")
	if len(parts) != 4 {
		t.Fatalf("the demo shows %d personal feeds, want 3", len(parts)-1)
	}
	equal(t, "the channel's presence before its block", strings.Contains(parts[1], "| Second Helping"), true)
	equal(t, "its presence afterwards", strings.Contains(parts[2], "| Second Helping"), false)
	equal(t, "the last page's end", strings.Contains(parts[2], " 5 | "), true)
	equal(t, "the un-like", strings.Contains(parts[2], "DELETE 1"), true)
	// Each statement that ranks, and the title in the first row of its table.
	firstRows := regexp.MustCompile(`(?ms)^(RETRIEVE|SEARCH) .*?^ +1 \| (.*?) +\|`)
	var got []string
	for _, match := range firstRows.FindAllStringSubmatch(parts[0], -1) {
		got = append(got, match[1]+" "+match[2])
	}
	equal(t, "the first rows", strings.Join(got, "; "),
		"RETRIEVE Sourdough without the fuss; RETRIEVE An octopus opens a jar; SEARCH Your first piano lesson")
}

func TestKeptDemoServesUntilInterrupted(t *testing.T) {
	demo := launchDemo(t, "--keep")
	conn, err := pgx.Connect(t.Context(), demo.Await(regexp.MustCompile(`psql (\S+)\n`)))
	must(t, err)
	defer conn.Close(t.Context())
	var id int64
	must(t, conn.QueryRow(t.Context(), `SEARCH videos QUERY 'octopus' RETURNING id`).Scan(&id, nil))
	equal(t, "the id", id, 17)
	equal(t, "the exit code", demo.Signal(os.Interrupt), 0)
}
