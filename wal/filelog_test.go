package wal

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

const testDir = "/wal"

func openWith(opts Options) opener {
	return func(after Position, consumer Consumer[ticket]) (Log[ticket], error) {
		return Open(opts, after, consumer)
	}
}

func openOn(fs vfs.FS, segmentBytes int64) opener {
	return openWith(Options{FS: fs, Dir: testDir, SegmentBytes: segmentBytes})
}

func TestRecordsQueuedDuringASyncShareOneWriteAndOneSync(t *testing.T) {
	var writes, syncs atomic.Int32
	entered := make(chan struct{})
	release := make(chan struct{})
	fs := errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		switch {
		case op.Kind == errorfs.OpFileWriteAt:
			writes.Add(1)
		case op.Kind == errorfs.OpFileSyncData && syncs.Add(1) == 1:
			writes.Store(0)
			close(entered)
			<-release
		}
		return nil
	}))
	var groups [][2]int
	log, _ := openWith(Options{FS: fs, Dir: testDir, OnSync: func(records, bytes int, _ time.Duration) {
		groups = append(groups, [2]int{records, bytes})
	}}).must(t, 0)
	enqueue(log, "first")
	<-entered
	for range 50 {
		enqueue(log, "next")
	}
	close(release)
	must(t, log.Close())
	if !slices.Equal(groups, [][2]int{{1, 5}, {50, 200}}) || writes.Load() != 1 || syncs.Load() != 2 {
		t.Fatalf("groups %v, %d writes after the first group, %d syncs", groups, writes.Load(), syncs.Load())
	}
}

func TestGroupSyncedDuringAFailingApplyIsRefusedAndNotReplayed(t *testing.T) {
	fs := vfs.NewMem()
	synced := make(chan struct{}, 2)
	entered := make(chan struct{})
	opts := Options{FS: fs, Dir: testDir, OnSync: func(int, int, time.Duration) { synced <- struct{}{} }}
	log, err := openWith(opts)(0, &recorder{beforeApply: func() error {
		close(entered)
		<-synced
		<-synced // only comes if the next sync overlaps this Apply
		return errors.New("broken")
	}})
	must(t, err)
	enqueue(log, "first")
	<-entered
	if <-enqueue(log, "second") == nil {
		t.Error("a record was applied after Apply failed")
	}
	must(t, log.Close())
	_, replayed := openOn(fs, 0).must(t, 0)
	wantRecords(t, replayed, "first")
}

func TestTrimRemovesCoveredSegmentsAndAnIdleActiveOne(t *testing.T) {
	fs := vfs.NewMem()
	log, _ := openOn(fs, 1).must(t, 0)
	write(t, log, "a", "b", "c")
	for through, want := range [][]Position{{1, 2, 3}, {2, 3}, {3}, {4}} {
		must(t, log.Trim(Position(through)))
		got, err := (&folder{fs: fs, dir: testDir}).listSegments()
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("after Trim(%d): segments %v (%v), want %v", through, got, err, want)
		}
	}
	must(t, log.Close())
	log, seen := openOn(fs, 1).must(t, 3)
	write(t, log, "d")
	if !slices.Equal(seen.positions, []Position{4}) {
		t.Fatalf("positions %v, want 4", seen.positions)
	}
}

func TestAnyFailedOperationStopsTheLogAndRefusedRecordsStayOut(t *testing.T) {
	for nth := int32(1); ; nth++ {
		mem := vfs.NewCrashableMem()
		var countdown atomic.Int32
		log, live := openOn(errorfs.Wrap(mem, errorfs.InjectorFunc(func(errorfs.Op) error {
			if countdown.Add(-1) == 0 {
				return syscall.EIO
			}
			return nil
		})), 150).must(t, 0)
		countdown.Store(nth)
		var refusal error
		for i := range 6 {
			err := <-enqueue(log, fmt.Sprint(i, strings.Repeat("x", 30)))
			if refusal != nil && err == nil {
				t.Fatalf("operation %d: a write succeeded after %v", nth, refusal)
			}
			refusal = err
		}
		if countdown.Swap(-1) > 0 {
			return
		}
		if !errors.Is(refusal, syscall.EIO) || !errors.Is(log.Err(), syscall.EIO) {
			t.Fatalf("operation %d: refused with %v, Err gives %v", nth, refusal, log.Err())
		}
		must(t, log.Close())
		for _, fs := range []vfs.FS{mem.CrashClone(vfs.CrashCloneCfg{}), mem} {
			_, replayed := openOn(fs, 150).must(t, 0)
			wantRecords(t, replayed, live.records...)
		}
	}
}

// forgetfulFS is a kernel that, once a sync has failed, never writes the pages that were dirty. Reads still show them.
type forgetfulFS struct {
	vfs.FS
	disk *vfs.MemFS // what has been written back, of the segments
	full *atomic.Bool
	// leak lets the next sync write its pages although it fails.
	leak *atomic.Bool
}

type forgetfulFile struct {
	vfs.File
	fs    forgetfulFS
	name  string
	dirty map[int64]bool
}

func (fs forgetfulFS) OpenReadWrite(name string, category vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	file, err := fs.FS.OpenReadWrite(name, category, opts...)
	return &forgetfulFile{File: file, fs: fs, name: name, dirty: map[int64]bool{}}, err
}

func (f *forgetfulFile) WriteAt(data []byte, offset int64) (int, error) {
	for page := offset / pageBytes; page*pageBytes < offset+int64(len(data)); page++ {
		f.dirty[page] = true
	}
	return f.File.WriteAt(data, offset)
}

func (f *forgetfulFile) SyncData() error {
	defer clear(f.dirty)
	if f.fs.leak.Swap(false) || !f.fs.full.Load() {
		target, _ := f.fs.disk.OpenReadWrite(f.name, vfs.WriteCategoryUnspecified)
		defer target.Close()
		data := make([]byte, pageBytes)
		for page := range f.dirty {
			n, _ := f.ReadAt(data, page*pageBytes)
			_, _ = target.WriteAt(data[:n], page*pageBytes)
		}
	}
	if f.fs.full.Load() {
		return syscall.ENOSPC
	}
	return nil
}

func TestThePagesOfAFailedSyncAreWrittenAgainBeforeTheLogGoesOn(t *testing.T) {
	cache := vfs.NewMem()
	fs := forgetfulFS{FS: cache, disk: vfs.NewMem(), full: new(atomic.Bool), leak: new(atomic.Bool)}
	must(t, fs.disk.MkdirAll(testDir, folderMode))
	log, live := openOn(fs, 0).must(t, 0)
	write(t, log, "first")
	fs.full.Store(true)
	fs.leak.Store(true) // so the failed frame is on the disk, and the failed erasure of it is not
	_, first := errors.AsType[doubtfulError](<-enqueue(log, "doubtful"))
	refusal := <-enqueue(log, "refused")
	if _, second := errors.AsType[doubtfulError](refusal); !first || second || !errors.Is(refusal, syscall.ENOSPC) {
		t.Fatalf("in doubt: %v and %v, with %v", first, second, refusal)
	}
	fs.full.Store(false)
	write(t, log, "kept")
	must(t, errors.Join(log.Err(), log.Close()))
	written := readFile(t, fs.disk, pathOf(1))
	if strings.Contains(string(written), "doubtful") || !slices.Equal(live.positions, []Position{1, 2}) {
		t.Fatalf("the refused frame is still on the disk, or took a position: %v", live.positions)
	}
	_, replayed := openOn(cache, 0).must(t, 0)
	wantRecords(t, replayed, "first", "kept")
}

// acknowledger is a Consumer that allocates nothing.
type acknowledger struct{}

func (acknowledger) Apply(batch []Entry[ticket]) error {
	for i := range batch {
		batch[i].Ticket <- nil
	}
	return nil
}

func (acknowledger) Fail(t ticket, err error) { t <- err }

func TestSteadyWritesDoNotAllocate(t *testing.T) {
	log, err := Open(Options{FS: vfs.NewMem(), Dir: testDir}, 0, acknowledger{})
	must(t, err)
	defer log.Close()
	record := make([]byte, 64)
	outcome := make(ticket, 1)
	allocations := testing.AllocsPerRun(1000, func() {
		must(t, log.Append(record, outcome))
		must(t, <-outcome)
	})
	if allocations > 0 {
		t.Fatalf("%v allocations for each record", allocations)
	}
}

func BenchmarkDurableAppend(b *testing.B) {
	for _, writers := range []int{1, 32, 1024} {
		b.Run(fmt.Sprint("writers=", writers), func(b *testing.B) {
			syncs := 0
			log, err := Open(Options{Dir: b.TempDir(), OnSync: func(int, int, time.Duration) { syncs++ }}, 0, acknowledger{})
			must(b, err)
			record := make([]byte, 64)
			var started atomic.Int64
			var wg sync.WaitGroup
			b.ReportAllocs()
			b.ResetTimer()
			for range writers {
				wg.Go(func() {
					outcome := make(ticket, 1)
					for started.Add(1) <= int64(b.N) && log.Append(record, outcome) == nil {
						if <-outcome != nil {
							return
						}
					}
				})
			}
			wg.Wait()
			b.StopTimer()
			must(b, errors.Join(log.Err(), log.Close()))
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "records/s")
			b.ReportMetric(float64(b.N)/float64(syncs), "records/sync")
		})
	}
}
