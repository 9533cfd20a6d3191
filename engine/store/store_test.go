package store

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/goleak"
)

const testDir = "/data"

var (
	onePart = Part{Table: 1, Kind: 2, ID: 3}
	keepOne = []Keep{{Part: onePart}}
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t testing.TB, fs vfs.FS, dir string) *Store {
	t.Helper()
	s, err := Open(fs, dir, nil)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// commitPages writes the same data to a part's first pages, as the next position.
func commitPages(s *Store, pages uint32, data []byte) error {
	c := s.Begin(always)
	for page := range pages {
		if err := c.Put(onePart, page, data); err != nil {
			return err
		}
	}
	return c.Commit(s.Position()+1, keepOne, nil)
}

func TestFolderIsPrivateAndLockedUntilClose(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "data")
	s := mustOpen(t, vfs.Default, dir)
	if info, err := os.Stat(dir); err != nil || info.Mode().Perm() != 0o700 {
		t.Fatalf("the folder is %v (%v), want mode 0700", info, err)
	}
	if _, err := Open(vfs.Default, dir, nil); !errors.Is(err, ErrLocked) || !strings.Contains(err.Error(), dir) {
		t.Fatalf("got %v, want ErrLocked naming the folder", err)
	}
	must(t, commitPages(s, 1, nil))
	must(t, s.Close())
	if got := mustOpen(t, vfs.Default, dir).Position(); got != 1 {
		t.Fatalf("position %d, want 1", got)
	}
}

func TestForeignOrNewerFolderIsRefusedUntouched(t *testing.T) {
	for _, c := range []struct{ name, content, want string }{
		{"notes.txt", "mine", "not a tidal-pg data folder"},
		{formatName, "tidal-pg data format 3\n", "format version 3"},
		{formatName, "something else", "does not name a tidal-pg data format"},
	} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, c.name), []byte(c.content), 0o600))
		if _, err := Open(vfs.Default, dir, nil); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if names, _ := vfs.Default.List(dir); !slices.Equal(names, []string{c.name}) {
			t.Errorf("the folder now holds %v", names)
		}
	}
}

func TestFreshMountPointIsAccepted(t *testing.T) {
	fs := vfs.NewMem()
	must(t, fs.MkdirAll(testDir+"/lost+found", folderMode))
	mustOpen(t, fs, testDir)
}

func TestMisuseIsAnError(t *testing.T) {
	s := mustOpen(t, vfs.NewMem(), testDir)
	first := s.Begin(always)
	if err := s.Begin(always).Commit(1, nil, nil); !errors.Is(err, errInProgress) {
		t.Errorf("a second checkpoint gave %v", err)
	}
	first.Abort()
	if err := first.Put(onePart, 0, nil); !errors.Is(err, errFinished) {
		t.Errorf("an aborted checkpoint gave %v", err)
	}
	must(t, s.Close())
	for _, err := range []error{commitPages(s, 1, nil), s.Load(onePart, nil), s.History(1, 0, 1, nil)} {
		if !errors.Is(err, errClosed) {
			t.Errorf("a closed store gave %v", err)
		}
	}
}

func TestLoadSeesOneWholeCheckpointWhileOthersCommit(t *testing.T) {
	const pages = 10
	s := mustOpen(t, vfs.NewMem(), testDir)
	must(t, commitPages(s, pages, []byte{0}))
	var done atomic.Bool
	var wg sync.WaitGroup
	defer wg.Wait()
	defer done.Store(true)
	wg.Go(func() {
		for !done.Load() {
			var seen []byte
			err := s.Load(onePart, func(_ uint32, data []byte) error {
				seen = append(seen, data...)
				return nil
			})
			if err != nil || len(seen) != pages || bytes.Count(seen, seen[:1]) != pages {
				t.Errorf("loaded %v, %v", seen, err)
				return
			}
		}
	})
	for round := range byte(50) {
		must(t, commitPages(s, pages, []byte{round}))
	}
}

func TestOpenReadsNeitherPagesNorHistory(t *testing.T) {
	const count = 300
	mem := vfs.NewMem()
	s := mustOpen(t, mem, testDir)
	c := s.Begin(always)
	data := noise(blockBytes)
	for i := range uint32(count) {
		must(t, c.Put(onePart, i, data))
		must(t, c.PutHistory(1, uint64(i), data))
	}
	must(t, c.Commit(1, keepOne, []KeepHistory{{Table: 1}}))
	must(t, s.Close())

	var reads atomic.Int32
	mustOpen(t, errorfs.Wrap(mem, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileReadAt {
			reads.Add(1)
		}
		return nil
	})), testDir)
	if reads.Load() > count/4 {
		t.Fatalf("Open made %d reads of a store with %d blocks", reads.Load(), 2*count)
	}
}

func TestDamagedPageIsReportedWithItsFile(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs, testDir)
	data := noise(2 * blockBytes)
	must(t, commitPages(s, 1, data))
	must(t, s.Close())
	names, err := fs.List(testDir + "/store")
	must(t, err)
	damaged := "no file"
	for _, name := range names {
		file, err := fs.OpenReadWrite(testDir+"/store/"+name, vfs.WriteCategoryUnspecified)
		must(t, err)
		content, err := io.ReadAll(file)
		must(t, err)
		if at := bytes.Index(content, data[1000:1100]); at >= 0 {
			damaged = name
			_, err = file.WriteAt([]byte{content[at] ^ 1}, int64(at))
		}
		must(t, errors.Join(err, file.Close()))
	}
	err = mustOpen(t, fs, testDir).Load(onePart, func(uint32, []byte) error { return nil })
	if err == nil || !strings.Contains(err.Error(), damaged) {
		t.Fatalf("got %v, want an error naming %s", err, damaged)
	}
}

func TestFailedCompactionStopsNeitherCheckpointsNorClose(t *testing.T) {
	var failures atomic.Int32
	s := mustOpen(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && strings.HasSuffix(op.Path, ".sst") {
			failures.Add(1)
			return syscall.ENOSPC
		}
		return nil
	})), testDir)
	for failures.Load() == 0 && s.Position() < 200 {
		must(t, commitPages(s, 1, nil))
	}
	must(t, commitPages(s, 1, nil))
	must(t, s.Close())
	if got := failures.Load(); got == 0 || uint64(got) > 2*s.Position() {
		t.Fatalf("%d compactions failed during %d checkpoints", got, s.Position())
	}
}

func TestFailedSwitchToANewPebbleManifestIsAnError(t *testing.T) {
	disk := vfs.NewCrashableMem()
	var opened, switching atomic.Bool
	s := mustOpen(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if opened.Load() && strings.Contains(op.Path, "marker.manifest") {
			switching.Store(true)
		}
		if switching.Load() && op.Kind == errorfs.OpFileSync && op.Path == testDir+"/store" {
			return syscall.EIO
		}
		return nil
	})), testDir)
	opened.Store(true)
	var err error
	var confirmed uint64
	for err == nil && confirmed < 10_000 {
		confirmed = s.Position()
		err = commitPages(s, 1, nil)
	}
	if !errors.Is(err, syscall.EIO) {
		t.Fatalf("got %v, want the sync's error", err)
	}
	must(t, s.Close())
	if got := mustOpen(t, disk.CrashClone(vfs.CrashCloneCfg{}), testDir).Position(); got < confirmed {
		t.Fatalf("recovered position %d, but %d was committed", got, confirmed)
	}
}

func TestCommitWithNothingToDeleteWritesNoTombstone(t *testing.T) {
	s := mustOpen(t, vfs.NewMem(), testDir)
	parts := []Keep{{Part: onePart, FromPage: 5}}
	history := []KeepHistory{{Table: 1, FromChunk: 5}, {Table: 2, FromChunk: math.MaxUint64}}
	c := s.Begin(always)
	must(t, c.Put(onePart, 5, nil))
	must(t, c.PutHistory(1, 0, nil))
	must(t, c.Commit(1, parts, history))
	var b batch
	s.catalog.plan(&b, 2, nil, newRetention(parts, history))
	if len(b.entries)+len(b.ranges) > 0 {
		t.Fatalf("planned %d entries and %d ranges", len(b.entries), len(b.ranges))
	}
}

func BenchmarkCheckpoint(b *testing.B) {
	const pages = 4096
	data := noise(16 << 10)
	s := mustOpen(b, vfs.Default, b.TempDir())
	b.Run("write", func(b *testing.B) {
		b.SetBytes(int64(pages * len(data)))
		for b.Loop() {
			must(b, commitPages(s, pages, data))
		}
	})
	must(b, commitPages(s, pages, data))
	b.Run("load", func(b *testing.B) {
		b.SetBytes(int64(pages * len(data)))
		for b.Loop() {
			must(b, s.Load(onePart, func(uint32, []byte) error { return nil }))
		}
	})
}

func always() bool { return true }
