package exec_test

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
)

const formats = "../../tests/testdata"

var writeFormat = flag.String("write-format", "", "the fixture to make from its statements, such as format-1")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryFormatOpensWhole(t *testing.T) {
	if *writeFormat != "" {
		makeFixture(t, filepath.Join(formats, *writeFormat))
	}
	fixtures, err := filepath.Glob(filepath.Join(formats, "format-*"))
	if err != nil || len(fixtures) == 0 {
		t.Fatalf("no fixture was found: %v", err)
	}
	for _, fixture := range fixtures {
		for source, fill := range map[string]func(vfs.FS) error{
			"folder": func(fs vfs.FS) error {
				_, err := vfs.Clone(vfs.Default, fs, filepath.Join(fixture, "data"), "data")
				return err
			},
			"backup": func(fs vfs.FS) error {
				backup, err := os.ReadFile(filepath.Join(fixture, "backup.tidal"))
				return errors.Join(err, engine.Restore(engine.Options{Dir: "data", FS: fs}, bytes.NewReader(backup)))
			},
		} {
			t.Run(filepath.Base(fixture)+"/"+source, func(t *testing.T) {
				d := &database{fs: vfs.NewMem()}
				check(t, fill(d.fs))
				d.open(t)
				defer d.close(t)
				runScript(t, d, filepath.Join(fixture, "read"))
			})
		}
	}
}

func runScript(t *testing.T, d *database, path string) {
	s := &script{database: d, connections: make(map[string]*connection)}
	datadriven.RunTest(t, path, s.run)
}

// makeFixture also asks the database that wrote the fixture, so that the expected answers do not come from the files.
func makeFixture(t *testing.T, fixture string) {
	d := &database{fs: vfs.NewMem(), sweepInterval: time.Millisecond}
	d.open(t)
	defer d.close(t)
	runScript(t, d, filepath.Join(fixture, "write"))
	folder := filepath.Join(fixture, "data")
	check(t, os.RemoveAll(folder))
	_, err := vfs.Clone(d.fs, vfs.Default, "data", folder, vfs.CloneSkip(func(path string) bool { return filepath.Base(path) == "LOCK" }))
	check(t, err)
	var backup bytes.Buffer
	check(t, d.db.Backup(&backup))
	check(t, os.WriteFile(filepath.Join(fixture, "backup.tidal"), backup.Bytes(), 0o644))
	d.elapsed.Store(0)
	runScript(t, d, filepath.Join(fixture, "read"))
}
