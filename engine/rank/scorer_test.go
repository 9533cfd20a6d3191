package rank

import (
	"cmp"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/expr"
)

// likesThenCreator is an order with many ties, and its rows as a plain sort has them.
func (f *fixture) likesThenCreator() (order, []uint32) {
	likes := map[uint32]int{}
	for _, e := range f.events {
		if e.signal == like {
			likes[e.row]++
		}
	}
	sorted := f.all()
	slices.SortStableFunc(sorted, func(a, b uint32) int {
		return cmp.Or(cmp.Compare(likes[b], likes[a]), cmp.Compare(f.creator(a), f.creator(b)))
	})
	keys := []SortKey{{Expr: signalRead("count", "like"), Descending: true}, {Expr: expr.Column("creator")}}
	return f.compile(Query{Order: keys}).order, sorted
}

func TestTheScorerBreaksTiesByLaterKeysAndThenByPrimaryKey(t *testing.T) {
	f := randomFixture(t, 600)
	o, want := f.likesThenCreator()
	s := scorer{workspace: f.workspace()}
	for _, n := range []int{1, 40, 600} {
		backwards := f.all()
		slices.Reverse(backwards)
		ranked, err := s.score(nil, &o[0], backwards)
		f.must(err)
		f.must(s.sortBest(o, ranked, n))
		if got := appendRows(nil, ranked[:n]); !slices.Equal(got, want[:n]) {
			t.Errorf("the best %d are %v, want %v", n, got, want[:n])
		}
	}
}
