package engine_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/tidal-pg/tidal-pg/engine"
)

// upgrade opens and closes a folder, and returns the digest of its state.
func upgrade(t *testing.T, fs vfs.FS) string {
	t.Helper()
	db, err := engine.Open(engine.Options{Dir: "data", FS: fs, Clock: fixtureTime, SweepInterval: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	_, digest, err := db.Digest(t.Context())
	if err := errors.Join(err, db.Close()); err != nil {
		t.Fatal(err)
	}
	return digest
}

// fixtureTime is before anything in the fixture expires.
func fixtureTime() time.Time { return time.Unix(0, 0) }

func formatOf(t *testing.T, fs vfs.FS) string {
	t.Helper()
	file, err := fs.Open("data/FORMAT")
	if err != nil {
		t.Fatal(err)
	}
	line, err := io.ReadAll(file)
	if err := errors.Join(err, file.Close()); err != nil {
		t.Fatal(err)
	}
	return string(line)
}

func TestAPowerCutAnywhereInAnUpgradeLosesNothing(t *testing.T) {
	const old, upgraded = "tidal-pg data format 1\n", "tidal-pg data format 2\n"
	fs, random := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 1))
	if _, err := vfs.Clone(vfs.Default, fs, "../tests/testdata/format-1/data", "data", vfs.CloneSync); err != nil {
		t.Fatal(err)
	}
	root, err := fs.OpenDir("/")
	if err != nil || errors.Join(root.Sync(), root.Close()) != nil {
		t.Fatal("the copy was not synced", err)
	}
	var mu sync.Mutex
	var cuts []*vfs.MemFS
	want := upgrade(t, errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && op.Kind != errorfs.OpFileClose {
			cuts = append(cuts, fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50 * random.IntN(3), RNG: random}))
		}
		return nil
	})))
	if formatOf(t, cuts[0]) != old {
		t.Fatal("the first cut is not before the upgrade")
	}
	for i, cut := range cuts {
		tables, _ := cut.List("data/store")
		if written := strings.Count(strings.Join(tables, " "), ".sst") > 1; written && formatOf(t, cut) != upgraded {
			t.Fatalf("cut %d: a checkpoint was written under %q", i, formatOf(t, cut))
		}
		if upgrade(t, cut) != want || formatOf(t, cut) != upgraded {
			t.Fatalf("cut %d: the state differs, or the format is %q", i, formatOf(t, cut))
		}
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	fs := vfs.NewMem()
	if _, err := vfs.Clone(vfs.Default, fs, "../tests/testdata/format-1/data", "data"); err != nil {
		t.Fatal(err)
	}
	file, err := fs.Create("data/FORMAT", vfs.WriteCategoryUnspecified)
	if err != nil {
		t.Fatal(err)
	}
	fmt.Fprintln(file, "tidal-pg data format 3")
	file.Close()
	if _, err := engine.Open(engine.Options{Dir: "data", FS: fs}); err == nil || !strings.Contains(err.Error(), "format version 3") {
		t.Fatalf("got %v", err)
	}
}
