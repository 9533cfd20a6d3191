package rank

import (
	"slices"
	"testing"
)

func TestAScanScoresEveryRowAndOffersTheBest(t *testing.T) {
	const items = 2000
	f := randomFixture(t, items)
	o, want := f.likesThenCreator()
	for _, limit := range []int{1, 30, items} {
		w, p := f.workspace(), page{limit: limit}
		s := scan{workspace: w, scorer: &scorer{workspace: w}}
		f.must(s.rank(o, &p, f.filter(w).eachMatching))
		if got := appendRows(nil, p.rows); !slices.Equal(got, want[:limit]) || w.scoredRows != items {
			t.Errorf("after scoring %d rows: %v, want %v", w.scoredRows, got, want[:limit])
		}
	}
}
