package rank

import (
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestTheRowsOfALaterPageCountOnAndOnlyTheLastHasACursor(t *testing.T) {
	f := randomFixture(t, 3)
	outputs := []Output{{Expr: expr.Column("id")}, {Expr: expr.Column("_rank")}, {Expr: expr.Column("_score")}, {Expr: expr.Column("_next_cursor")}}
	plan := f.compile(Query{Order: descending(signalRead("total", "like")), Returning: outputs})
	w := new(workspace)
	p := &projection{
		workspace: w,
		strategy:  &strategy{plan: plan},
		page:      &page{limit: 2, rows: []scored{{row: 2, merit: meritOf(1.5)}, {row: 0, merit: meritOf(-4)}}},
		served:    &cursor{depth: 1, rows: []uint32{1}},
	}
	w.begin(&f.view, expr.Env{Now: now}, nil, &inputs{workspace: w, projection: p})
	var out Result
	f.must(p.prepare(&out, Conditions{}))
	f.must(p.project())
	next := new(cursor).encodeAfter([]scored{{row: 0}, {row: 1}, {row: 2}}, &f.view)
	full := schema.NewText("full")
	want := []schema.Value{
		key(2), key(2), schema.NewFloat(schema.Float8, 1.5), schema.Null(schema.Text), full,
		key(0), key(3), schema.NewFloat(schema.Float8, -4), schema.NewText(next), full,
	}
	if !slices.Equal(out.Values, want) {
		t.Errorf("got %v, want %v", out.Values, want)
	}
}
