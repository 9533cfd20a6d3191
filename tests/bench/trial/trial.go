// Package trial holds what the benchmarks of the reference workload share: a loaded server, its statements and
// requests, and rounds in which several servers take turns under one client.
//
// A benchmark runs as a test, so that any error ends it and every server and folder is cleaned up. All data goes under
// $TMPDIR, and so on one disk. Memory and CPU figures need Linux. One goroutine calls the package at a time.
package trial

import (
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// Seed fixes the workload and the requests.
const Seed = 1

const peerLifetime = 6 * time.Hour

var started = time.Now()

// Main runs the benchmark and exits, with 1 if it failed.
func Main(name string, benchmark func(*testing.T)) {
	harness.Lifetime = peerLifetime
	_ = flag.CommandLine.Parse(nil) // testing must not see the benchmark's own flags
	all := func(_, _ string) (bool, error) { return true, nil }
	testing.Main(all, []testing.InternalTest{{Name: name, F: benchmark}}, nil, nil)
}

// Must ends the benchmark on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Progress tells standard error what is happening.
func Progress(format string, arguments ...any) {
	fmt.Fprintf(os.Stderr, "[%4.0f s] %s\n", time.Since(started).Seconds(), fmt.Sprintf(format, arguments...))
}

// Milliseconds formats a latency.
func Milliseconds(d time.Duration) string { return fmt.Sprintf("%.2f ms", d.Seconds()*1e3) }

// Seconds formats a longer time.
func Seconds(d time.Duration) string { return fmt.Sprintf("%.1f s", d.Seconds()) }

// Megabytes formats a size, in millions of bytes.
func Megabytes(bytes int64) string { return fmt.Sprintf("%.0f MB", float64(bytes)/1e6) }
