package paged

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSnapshotsKeepWhatTheySaw(t *testing.T) {
	const size = 5 * PageSize
	random := rand.New(rand.NewPCG(1, 1))
	var epoch Epoch
	live, want := NewArray[int](&epoch), make([]int, size)
	type frozen struct {
		array Array[int]
		want  []int
	}
	var snapshots []frozen
	for step := 1; step < 2000; step++ {
		i := random.IntN(min(step, size))
		live.Set(uint32(i), step)
		want[i] = step
		if step%97 == 0 {
			snapshots = append(snapshots, frozen{array: live, want: slices.Clone(want)})
			epoch.Advance()
		}
	}
	for n, s := range append(snapshots, frozen{array: live, want: want}) {
		for i, value := range s.want {
			if got := s.array.Get(uint32(i)); got != value {
				t.Fatalf("snapshot %d has %d at %d, want %d", n, got, i, value)
			}
		}
	}
}

func TestOnlyWrittenPagesHaveChanged(t *testing.T) {
	var epoch Epoch
	a := NewArray[int](&epoch)
	a.Set(0, 1)
	a.Set(PageSize, 1)
	saved := epoch.Advance()
	a.Set(PageSize+1, 2)
	epoch.Advance()
	got := []bool{a.ChangedSince(0, saved), a.ChangedSince(1, saved), a.ChangedSince(2, saved)}
	if !slices.Equal(got, []bool{false, true, false}) {
		t.Fatalf("changed pages: %v", got)
	}
}

func TestBitsetAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	set, want := NewBitset(new(Epoch)), map[uint32]bool{}
	for range 3000 {
		i := random.Uint32N(200) + 20_000*random.Uint32N(3)
		if random.IntN(4) == 0 {
			set.Remove(i)
			delete(want, i)
		} else {
			set.Add(i)
			want[i] = true
		}
		absent := i
		for want[absent] {
			absent++
		}
		if got := set.FirstAbsent(i); got != absent {
			t.Fatalf("first absent from %d is %d, want %d", i, got, absent)
		}
	}
	var got []uint32
	for batch := set.Fill(make([]uint32, 0, 7), 0); len(batch) > 0; batch = set.Fill(batch[:0], got[len(got)-1]+1) {
		got = append(got, batch...)
	}
	if !slices.Equal(got, slices.Sorted(maps.Keys(want))) {
		t.Fatalf("members: %v", got)
	}
}

func TestLookupAgreesWithAMapUnderCollisions(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	hash := func(id uint32) uint32 { return id % 700 * 0xfff1 }
	lookup, want := NewLookup(new(Epoch)), map[uint32]bool{}
	for range 30_000 {
		id := random.Uint32N(2000)
		if _, found := lookup.Find(hash(id), func(other uint32) bool { return other == id }); found != want[id] {
			t.Fatalf("found %d: %v", id, found)
		}
		if want[id] {
			lookup.Delete(hash(id), id)
			delete(want, id)
		} else {
			lookup.Insert(hash(id), id)
			want[id] = true
		}
	}
	if lookup.Len() != len(want) {
		t.Fatalf("length %d, want %d", lookup.Len(), len(want))
	}
}

func TestReleasingNewerSnapshotsSparesCopiesAndLeavesOlderOnesAlone(t *testing.T) {
	var epoch Epoch
	live := NewArray[int](&epoch)
	live.Set(0, 1)
	live.Set(PageSize, 1)
	kept, keptStamp := live, epoch.Advance()
	live.Set(0, 2)
	page, released := live.Page(0), epoch.Advance()
	epoch.Release(keptStamp)
	live.Set(0, 3)
	live.Set(PageSize, 3)
	if live.Page(0) != page || !live.ChangedSince(0, released) {
		t.Error("a page that only the released snapshot had was copied, or not marked as changed")
	}
	if kept.Get(0) != 1 || kept.Get(PageSize) != 1 || kept.ChangedSince(PageSize, keptStamp) {
		t.Error("the older snapshot changed")
	}
}
