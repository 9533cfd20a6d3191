package rank

import (
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/load"
)

func TestAPageSkipsRowsOverACapUnlessItRelaxesOrIsDegraded(t *testing.T) {
	f := newFixture(t)
	var ranked []scored
	for _, creator := range []string{"a", "a", "a", "b", "a"} {
		ranked = append(ranked, scored{row: f.insert(creator, 0)})
	}
	for _, c := range []struct {
		relax  bool
		level  load.Level
		want   []uint32
		broken bool
	}{
		{want: []uint32{0, 1, 3}},
		{relax: true, want: []uint32{0, 1, 3, 2}, broken: true},
		{level: load.NoDiversity, want: []uint32{0, 1, 2, 3}, broken: true},
	} {
		plan := f.compile(Query{
			Caps:      []Cap{{Count: number("30"), Percent: true, Column: "creator"}}, // of four rows, rounded up
			Relax:     c.relax,
			Returning: []Output{{Expr: expr.Column("_constraints_satisfied")}},
		})
		w, p := f.workspace(), new(page)
		f.must(p.prepare(&strategy{plan: plan, level: c.level, limit: 4}, f.filter(w)))
		p.offer(w, ranked)
		p.relax()
		if got := appendRows(nil, p.rows); !slices.Equal(got, c.want) || p.broken != c.broken {
			t.Errorf("%+v: got %v, and broken is %t", c, got, p.broken)
		}
	}
}
