package sorted

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

func TestAListAndItsSnapshotsAgreeWithASortedSlice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var epoch paged.Epoch
	var list, frozen List[int]
	var want, wantFrozen []int
	for step := range 40_000 {
		n := random.IntN(4000)
		at, found := slices.BinarySearch(want, n)
		if list.Has(n, cmp.Compare) != found {
			t.Fatalf("step %d: Has(%d) is not %t", step, n, found)
		}
		switch growing := step/10_000%2 == 0; {
		case !found && (growing || step%8 == 0):
			if last := list.Insert(&epoch, n, cmp.Compare); last != (at == len(want)) {
				t.Fatalf("step %d: %d went to place %d of %d, but last is %t", step, n, at, len(want), last)
			}
			want = slices.Insert(want, at, n)
		case found && (!growing || step%8 == 0):
			list.Remove(&epoch, n, cmp.Compare)
			want = slices.Delete(want, at, at+1)
		}
		if step%500 == 0 {
			if !slices.Equal(list.Slice(), want) || list.Len() != len(want) || !slices.Equal(frozen.Slice(), wantFrozen) {
				t.Fatalf("step %d: the list or its snapshot is wrong", step)
			}
			frozen, wantFrozen = list, slices.Clone(want)
			epoch.Advance()
		}
	}
}
