package rank

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/expr"
)

func TestOnlyWhatTheSourcesSupplyIsRanked(t *testing.T) {
	const items, budget = 600, otherBudget * minBudgetUnit
	f := newFixture(t)
	for range items {
		f.insert("a", 0)
	}
	f.likes("bob", 5, 9)
	f.likes("ann", 5)
	top, coEngaged := Source{Kind: Top, Expr: expr.Column("id")}, Source{Kind: CoEngaged}
	req, ann := Request{Limit: 2}, Conditions{User: "ann"}
	f.wantPage(Query{Sources: []Source{top}}, req, ann, items-budget, items-budget+1)
	f.wantPage(Query{Sources: []Source{coEngaged}}, req, ann, 9)
	f.wantPage(Query{Sources: []Source{top, coEngaged, coEngaged}}, req, ann, 9, items-budget)
}
