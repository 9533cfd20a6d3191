package rank

import (
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/expr"
)

func TestOnlyAnIndexedOrderOverManyRowsIsWalked(t *testing.T) {
	f := randomFixture(t, 500)
	w := f.workspace()
	many, few := f.filter(w), f.filter(w, call(expr.OpEq, expr.Column("id"), number("3")))
	for profile, want := range map[string]method{"popular": byWalk, "new": byWalk, "hot": byScan} {
		o := f.compile(BuiltIns()[profile]).order
		ofMany, _ := w.chooseMethod(o, many, 10)
		ofFew, _ := w.chooseMethod(o, few, 10)
		if ofMany != want || ofFew != byScan {
			t.Errorf("%s: method %d for many rows, and %d for one", profile, ofMany, ofFew)
		}
	}
}

func TestTheScanGoesOnWhereTheWalkCanVouchForNoMore(t *testing.T) {
	const items = 500
	f := randomFixture(t, items)
	o, want := f.likesThenCreator() // no index lists the rows without likes by creator
	w, p := f.workspace(), page{limit: items}
	s := &scorer{workspace: w}
	r := ranker{workspace: w, walk: walk{workspace: w, scorer: s}, scan: scan{workspace: w, scorer: s}}
	f.must(r.rank(o, f.filter(w), &p))
	if got := appendRows(nil, p.rows); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
