package harness

import (
	_ "embed"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// releases lists the released commits, one to a line. The Makefile reads the same file.
//
//go:embed releases.txt
var releases string

// Release is a released commit, as `make releases` has unpacked and built it.
type Release struct {
	// Source is the folder of its code, without tests/.
	Source string
	// Binary suits [Program] and [Server.Binary].
	Binary string
}

// EachRelease runs a subtest for each release. Building one takes git history, which `make test` must not need, so
// callers belong behind the build tag compat.
func EachRelease(t *testing.T, test func(*testing.T, Release)) {
	t.Helper()
	goMod, err := goTool("env", "GOMOD")
	if err != nil {
		t.Fatal(err)
	}
	for commit := range strings.FieldsSeq(releases) {
		t.Run(commit, func(t *testing.T) {
			dir := filepath.Join(filepath.Dir(goMod), "bin", "releases", commit)
			release := Release{Source: filepath.Join(dir, "source"), Binary: filepath.Join(dir, "tidal-pg")}
			if _, err := os.Stat(release.Binary); err != nil {
				t.Fatalf("run `make releases` first: %v", err)
			}
			test(t, release)
		})
	}
}
