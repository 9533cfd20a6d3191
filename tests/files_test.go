//go:build linux

package tests

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func eachFile(t *testing.T, root string, visit func(path string, info fs.FileInfo) error) {
	t.Helper()
	must(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err != nil {
			return err
		}
		return visit(path, info)
	}))
}

func wantPrivate(t *testing.T, root string) {
	t.Helper()
	eachFile(t, root, func(path string, info fs.FileInfo) error {
		if info.Mode() != 0o600 && info.Mode() != fs.ModeDir|0o700 {
			return fmt.Errorf("%s has mode %v", path, info.Mode())
		}
		return nil
	})
}

// withoutUmask runs the binary to its end with a umask that hides nothing.
func withoutUmask(t *testing.T, arguments ...string) {
	t.Helper()
	script := append([]string{"-c", `umask 0 && exec "$@"`, "sh"}, harness.Command(t, arguments...).Args...)
	if said, err := exec.CommandContext(t.Context(), "sh", script...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
}

func TestDataFilesArePrivateToTheirOwner(t *testing.T) {
	source, _ := startWithPosts(t)
	server := harness.Start(t)
	server.Stop()
	server.Dir = filepath.Join(t.TempDir(), "data")
	must(t, os.CopyFS(server.Dir, os.DirFS("testdata/format-1/data")))
	eachFile(t, server.Dir, func(path string, _ fs.FileInfo) error { return os.Chmod(path, 0o755) })
	server.Restart()
	server.Stop() // which takes a checkpoint
	wantPrivate(t, server.Dir)

	backup, restored := filepath.Join(t.TempDir(), "backup.tidal"), t.TempDir()
	withoutUmask(t, "backup", backup, "--url", "postgres://tidal@"+source.Address)
	wantPrivate(t, backup)
	must(t, os.Chmod(restored, 0o755))
	withoutUmask(t, "restore", backup, "--data", restored)
	wantPrivate(t, restored)
}
