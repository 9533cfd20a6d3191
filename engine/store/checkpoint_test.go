package store

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
	"github.com/tidal-pg/tidal-pg/tests/sample"
)

var (
	testParts  = []Part{{}, {ID: 1}, {Table: 1, Kind: 1}, {Table: math.MaxUint32, Kind: math.MaxUint8, ID: math.MaxUint32}}
	testPages  = []uint32{0, 1, 2, 3, 256, math.MaxUint32}
	testTables = []uint32{0, 1, math.MaxUint32}
)

// One page in longPageOdds is about a whole number of pieces long.
const longPageOdds = 60

// state is the oracle: what one committed checkpoint holds.
type state struct {
	position uint64
	pages    map[pageID]string
	history  map[uint32]chunks
}

// chunks is a table's committed history. As in the engine, it only grows at one
// end and expires at the other.
type chunks struct {
	from uint64
	data []string
}

func (c chunks) next() uint64 {
	return c.from + uint64(len(c.data))
}

func emptyState() state {
	return state{pages: map[pageID]string{}, history: map[uint32]chunks{}}
}

func pick[T any](rng *rand.Rand, from []T) T {
	return from[rng.IntN(len(from))]
}

// attempt runs a random checkpoint, and returns the state that it commits or
// would have committed. An aborted one returns errFinished.
func attempt(s *Store, rng *rand.Rand, old state) (state, error) {
	next := state{position: old.position + 1, pages: maps.Clone(old.pages), history: maps.Clone(old.history)}
	c := s.Begin(always)
	c.batchBytes = 400
	// Errors are left for Commit to repeat.
	for range rng.IntN(12) {
		data := fmt.Sprint(rng.Uint64())
		if rng.IntN(3) > 0 {
			id := pageID{part: pick(rng, testParts), page: pick(rng, testPages)}
			if rng.IntN(longPageOdds) == 0 {
				data = strings.Repeat(data, pieces.Size/4)[:(1+rng.IntN(2))*pieces.Size+rng.IntN(3)-1]
			}
			next.pages[id] = data
			_ = c.Put(id.part, id.page, []byte(data))
			continue
		}
		table := pick(rng, testTables)
		kept := next.history[table]
		_ = c.PutHistory(table, kept.next(), []byte(data))
		next.history[table] = chunks{from: kept.from, data: append(slices.Clip(kept.data), data)}
	}
	if rng.IntN(4) == 0 {
		c.Abort()
	}
	return next, c.Commit(next.position, next.expirePages(rng), next.expireHistory(rng))
}

func (s state) expirePages(rng *rand.Rand) (parts []Keep) {
	for _, part := range testParts {
		dropped := rng.IntN(10) == 0
		from := pick(rng, []uint32{0, 0, 0, 0, 1, 3})
		maps.DeleteFunc(s.pages, func(id pageID, _ string) bool { return id.part == part && (dropped || id.page < from) })
		if !dropped {
			parts = append(parts, Keep{Part: part, FromPage: from})
		}
	}
	return parts
}

func (s state) expireHistory(rng *rand.Rand) (history []KeepHistory) {
	for _, table := range testTables {
		kept, ok := s.history[table]
		if !ok || rng.IntN(10) == 0 {
			delete(s.history, table)
			continue
		}
		expired := min(rng.IntN(2), len(kept.data))
		s.history[table] = chunks{from: kept.from + uint64(expired), data: kept.data[expired:]}
		history = append(history, KeepHistory{Table: table, FromChunk: s.history[table].from})
	}
	return history
}

func (s state) check(t *testing.T, got *Store) {
	t.Helper()
	pages := map[pageID]string{}
	for _, part := range testParts {
		previous := int64(-1)
		must(t, got.Load(part, func(page uint32, data []byte) error {
			if int64(page) <= previous {
				return fmt.Errorf("page %d came after %d", page, previous)
			}
			previous = int64(page)
			pages[pageID{part: part, page: page}] = string(data)
			return nil
		}))
	}
	if got.Position() != s.position || !maps.Equal(pages, s.pages) {
		t.Fatalf("got position %d with %v, want %d with %v", got.Position(), pages, s.position, s.pages)
	}
	for table, want := range s.history {
		read := chunks{from: want.from}
		must(t, got.History(table, 0, want.next(), func(chunk uint64, data []byte) error {
			if chunk != read.next() {
				return fmt.Errorf("got chunk %d, want %d", chunk, read.next())
			}
			read.data = append(read.data, string(data))
			return nil
		}))
		if !slices.Equal(read.data, want.data) {
			t.Fatalf("table %d has history %v, want %v", table, read, want)
		}
	}
}

// checkNoGarbage holds just after a commit.
func (s state) checkNoGarbage(t *testing.T, got *Store) {
	t.Helper()
	iter, err := got.db.iterate(nil, nil)
	must(t, err)
	counts := map[byte]int{}
	must(t, scan(iter, func(key, _ []byte) error {
		counts[key[0]]++
		return nil
	}))
	stored := 0
	for _, data := range s.pages {
		stored += len(data)/pieces.Size + 1
	}
	if counts[pagePrefix] != stored || counts[versionPrefix] != len(s.pages) {
		t.Fatalf("%d pieces and %d index keys for %d pages", counts[pagePrefix], counts[versionPrefix], len(s.pages))
	}
	for _, table := range testTables {
		if _, kept := s.history[table]; !kept {
			must(t, got.History(table, 0, math.MaxUint64, func(chunk uint64, _ []byte) error {
				return fmt.Errorf("dropped table %d still has chunk %d", table, chunk)
			}))
		}
	}
}

func TestPowerCutAtAnyOperationLeavesOneWholeCheckpoint(t *testing.T) {
	for seed := range sample.Of[uint64](25) {
		rng := rand.New(rand.NewPCG(seed, 1))
		disk := vfs.NewCrashableMem()
		candidates := []state{emptyState()}
		for range 6 {
			disk, candidates = runUntilCut(t, rng, disk, candidates)
		}
	}
}

// runUntilCut returns the disk as a power cut left it, and the states it may hold.
func runUntilCut(t *testing.T, rng *rand.Rand, disk *vfs.MemFS, candidates []state) (*vfs.MemFS, []state) {
	tear := vfs.CrashCloneCfg{UnsyncedDataPercent: rng.IntN(101), RNG: rand.New(rand.NewPCG(rng.Uint64(), 2))}
	var mu sync.Mutex
	var cut *vfs.MemFS
	countdown := 1 + rng.IntN(pick(rng, []int{80, 800}))
	powered := func() bool {
		mu.Lock()
		defer mu.Unlock()
		return cut == nil
	}
	s := mustOpen(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		countdown--
		if countdown == 0 {
			cut = disk.CrashClone(tear)
		}
		return nil
	})), testDir)
	current := candidates[0]
	if s.Position() != current.position {
		current = candidates[len(candidates)-1]
	}
	current.check(t, s)
	for powered() {
		next, err := attempt(s, rng, current)
		candidates = []state{current}
		if !errors.Is(err, errFinished) {
			must(t, err)
			next.checkNoGarbage(t, s)
			current = next
			candidates = append(candidates, next)
			if powered() {
				candidates = candidates[1:]
			}
		}
		current.check(t, s)
	}
	must(t, s.Close())
	return cut, candidates
}

// faultyDisk fails its nth write, and if full, every later one.
func faultyDisk(fs vfs.FS, countdown *atomic.Int32, full bool) vfs.FS {
	return errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsRead || op.Kind == errorfs.OpFileClose {
			return nil
		}
		if left := countdown.Add(-1); left == 0 || full && left < 0 {
			return syscall.ENOSPC
		}
		return nil
	}))
}

func TestFailingDiskGivesAnErrorWhileReadsGoOn(t *testing.T) {
	for nth := int32(0); nth < 300; nth += int32(sample.Stride()) {
		rng := rand.New(rand.NewPCG(uint64(nth), 3))
		disk := vfs.NewCrashableMem()
		var countdown atomic.Int32
		countdown.Store(math.MaxInt32)
		s := mustOpen(t, faultyDisk(disk, &countdown, nth%2 == 0), testDir)
		countdown.Store(1 + nth/2)
		current := emptyState()
		open := current // the last failed attempt that could have reached the disk
		for later := 0; later < 3; {
			blown := s.db.fuse.err() != nil
			next, err := attempt(s, rng, current)
			switch {
			case err == nil:
				current = next
			case errors.Is(err, syscall.ENOSPC):
				if !blown {
					open = next
				}
			case !errors.Is(err, errFinished):
				t.Fatalf("write %d: the error lost its cause: %v", nth/2, err)
			}
			if s.Position() == current.position {
				current.check(t, s)
			} else {
				open.check(t, s)
			}
			if countdown.Load() <= 0 {
				later++
			}
		}
		_ = s.Close()
		checkRecovery(t, disk.CrashClone(vfs.CrashCloneCfg{}), current, open)
		checkRecovery(t, disk, current, open)
	}
}

// checkRecovery expects the last commit, or the one whose outcome was left open.
func checkRecovery(t *testing.T, disk vfs.FS, want, open state) {
	t.Helper()
	s := mustOpen(t, disk, testDir)
	if s.Position() != want.position {
		want = open
	}
	want.check(t, s)
	must(t, commitPages(s, 1, nil))
	must(t, s.Close())
}

func TestFailedOpenLeavesAFolderThatOpens(t *testing.T) {
	for nth := int32(1); ; nth++ {
		disk := vfs.NewMem()
		var countdown atomic.Int32
		for range 2 { // the first may create the store, and the second reopens it
			countdown.Store(nth)
			if s, err := Open(faultyDisk(disk, &countdown, true), testDir, nil); err == nil {
				_ = s.Close()
			} else if !errors.Is(err, syscall.ENOSPC) {
				t.Fatalf("write %d: the error lost its cause: %v", nth, err)
			}
			must(t, mustOpen(t, disk, testDir).Close())
			if countdown.Load() > 0 && nth > 60 {
				return
			}
		}
	}
}

// A killed process leaves in the page cache what it had written and not synced. The next one acts on that, by deleting
// tables and trimming the log, so a power cut must not take it back.
func TestWhatOpenFindsAfterAKillOutlivesAPowerCut(t *testing.T) {
	mem := vfs.NewCrashableMem()
	var killing, killed atomic.Bool
	s, err := Open(errorfs.Wrap(mem, errorfs.InjectorFunc(func(op errorfs.Op) error {
		syncs := op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData
		if killing.Load() && syncs && strings.Contains(op.Path, "MANIFEST") {
			killed.Store(true)
		}
		if killed.Load() && op.Kind != errorfs.OpFileClose && op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			return errorfs.ErrInjected
		}
		return nil
	})), "data", nil)
	if err != nil {
		t.Fatal(err)
	}
	if err := s.Begin(always).Commit(1, nil, nil); err != nil {
		t.Fatal(err)
	}
	killing.Store(true)
	if err := s.Begin(always).Commit(2, nil, nil); err == nil {
		t.Fatal("the second checkpoint was not cut short")
	}
	_ = s.Close()

	for _, moment := range []string{"the kill", "the power cut"} {
		if s, err = Open(mem, "data", nil); err != nil {
			t.Fatalf("after %s: %v", moment, err)
		}
		mem = mem.CrashClone(vfs.CrashCloneCfg{})
		if s.Position() != 2 {
			t.Errorf("after %s the position is %d", moment, s.Position())
		}
		if err := s.Close(); err != nil {
			t.Fatal(err)
		}
	}
}
