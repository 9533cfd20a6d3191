// Package harness runs the real tidal-pg binary for tests.
//
// It builds the binary once for each test process, unless TIDAL_TEST_BINARY has the absolute path of one. It fails a
// test whose server logged a panic or a data race, and leaves no process behind. A package that uses it calls [Main]
// from TestMain. Parallel tests may each have a [Server]; one Server is started and stopped by one goroutine.
package harness

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

const mainPackage = "github.com/tidal-pg/tidal-pg/cmd/tidal-pg"

// patience bounds each child process, so that a hang fails its own test. It is no measure of speed.
const patience = 3 * time.Minute

// Lifetime is how long a [Program] may run. A benchmark raises it before it starts any.
var Lifetime = patience

// buildDir holds the binary while the tests run.
var buildDir string

// Main runs the tests, and removes the binary afterwards.
func Main(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "tidal-pg-test-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

var binary = sync.OnceValues(func() (string, error) {
	if buildDir == "" {
		return "", errors.New("TestMain must call harness.Main")
	}
	if err := observeSources(); err != nil {
		return "", err
	}
	path := filepath.Join(buildDir, "tidal-pg")
	if built := os.Getenv("TIDAL_TEST_BINARY"); built != "" {
		// Behind a link, the file's time, which every build renews, does not keep `go test` from reusing a result.
		return path, os.Symlink(built, path)
	}
	_, err := goTool("build", fmt.Sprintf("-race=%t", Racing()), "-ldflags=-w", "-o", path, mainPackage)
	return path, err
})

// observeSources looks at the server's source files. `go test` reuses a result unless something that the test
// process itself looked at has changed, and it cannot see what a child `go build` reads.
func observeSources() error {
	const ownFiles = `{{if and .Module .Module.Main}}{{println .Dir}}{{println .Module.GoMod}}{{end}}`
	listing, err := goTool("list", "-deps", "-f", ownFiles, mainPackage)
	if err != nil {
		return err
	}
	for root := range strings.FieldsFuncSeq(listing, func(r rune) bool { return r == '\n' }) {
		// Reading a folder records the size and time of every file in it.
		if err := filepath.WalkDir(root, func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
			return err
		}
	}
	return nil
}

func goTool(arguments ...string) (string, error) {
	var diagnostics strings.Builder
	command := exec.Command("go", arguments...)
	command.Stderr = &diagnostics
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w\n%s", arguments[0], err, &diagnostics)
	}
	return string(output), nil
}

// Racing reports whether the tests, and so the binary, are built with the race detector.
func Racing() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Command returns a command that runs the tidal-pg binary, under the rules of [Program].
func Command(t testing.TB, arguments ...string) *exec.Cmd {
	t.Helper()
	path, err := binary()
	if err != nil {
		t.Fatal(err)
	}
	return Program(t, path, arguments...)
}

// Program returns a command that runs a program, or skips the test if it is not installed. The process ends with
// the test at the latest, and inherits no TIDAL_* or PG* variable that could point it at another server.
func Program(t testing.TB, name string, arguments ...string) *exec.Cmd {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		Lacking(t, err.Error())
	}
	ctx, cancel := context.WithTimeout(context.Background(), Lifetime)
	t.Cleanup(cancel)
	command := exec.CommandContext(ctx, name, arguments...)
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "TIDAL_") || strings.HasPrefix(variable, "PG")
	})
	// The race detector otherwise sleeps for a second at every exit.
	command.Env = append(command.Env, "GORACE=atexit_sleep_ms=0")
	dieWithParent(command)
	return command
}
