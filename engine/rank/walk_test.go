package rank

import (
	"slices"
	"testing"
)

func TestAWalkFillsThePageFromFewRows(t *testing.T) {
	const items, limit = 2000, 10
	f := randomFixture(t, items)
	o, want := f.likesThenCreator()
	w, p := f.workspace(), page{limit: limit}
	descent := walk{workspace: w, scorer: &scorer{workspace: w}}
	f.must(descent.rank(o, f.filter(w), &p))
	if got := appendRows(nil, p.rows); !slices.Equal(got, want[:limit]) || w.scoredRows > items/10 {
		t.Errorf("after scoring %d rows: %v, want %v", w.scoredRows, got, want[:limit])
	}
}
