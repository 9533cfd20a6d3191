package limits

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	kib = 1 << 10
	mib = 1 << 20
	gib = 1 << 30
)

const postsSchema = `
	CREATE TABLE posts (id bigint PRIMARY KEY, title text SEARCHABLE, body text, n integer);
	CREATE SIGNAL view ON posts;
	INSERT INTO posts VALUES (1, 'red fox', 'a', 1)`

var long = flag.Bool("long", false, "try every limit, and print how time and memory grow towards it")

func TestMain(m *testing.M) {
	harness.Lifetime = 10 * time.Minute // a million sessions are a million commits
	harness.Main(m)
}

// startCapped starts a server that holds postsSchema, and that crashes if it maps more than capBytes of data.
func startCapped(t *testing.T, capBytes uint64) *harness.Server {
	t.Helper()
	server := harness.Start(t)
	// The race detector maps several times the memory that the program uses.
	if !harness.Racing() {
		must(t, unix.Prlimit(server.PID(), unix.RLIMIT_DATA, &unix.Rlimit{Cur: capBytes, Max: capBytes}, nil))
	}
	server.Connect(t).Do(postsSchema)
	return server
}

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMiB returns the most memory that the server has had resident.
func peakMiB(t *testing.T, server *harness.Server) int {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.PID()))
	must(t, err)
	match := peakLine.FindSubmatch(status)
	if match == nil {
		t.Fatal("the server has ended")
	}
	peak, err := strconv.Atoi(string(match[1]))
	must(t, err)
	return peak * kib / mib
}

// cpuTime returns the time that the server has spent in user and kernel mode.
func cpuTime(t *testing.T, server *harness.Server) time.Duration {
	t.Helper()
	const userField, tick = 13, 10 * time.Millisecond
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", server.PID()))
	must(t, err)
	var user, kernel int
	_, err = fmt.Sscan(strings.Join(strings.Fields(string(stat))[userField:], " "), &user, &kernel)
	must(t, err)
	return time.Duration(user+kernel) * tick
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
