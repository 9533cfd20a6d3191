package rank

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/load"
)

func TestBudgetsAreThoseOfTheManual(t *testing.T) {
	for _, c := range []struct {
		kind                 SourceKind
		limit, full, reduced int
	}{
		{Top, 10, 250, 125},
		{CoEngaged, 100, 1000, 500},
		{Followed, 100, 1000, 500},
		{Nearest, 10, 500, 200},
		{vectorMatches, 300, 6000, 300},
		{textMatches, 100, 2000, 1000},
	} {
		full, reduced := strategy{limit: c.limit}, strategy{limit: c.limit, level: load.ReducedCandidates}
		if full.budget(c.kind) != c.full || reduced.budget(c.kind) != c.reduced {
			t.Errorf("%+v: got %d and %d", c, full.budget(c.kind), reduced.budget(c.kind))
		}
	}
}

func TestLoadNarrowsOnlyAnOrderThatNeedsAScan(t *testing.T) {
	f := newFixture(t)
	for profile, want := range map[string][2]supply{
		"popular": {wholeTable, wholeTable},
		"hot":     {wholeTable, ownTerms},
		"for_you": {planSources, planSources},
	} {
		plan := f.compile(BuiltIns()[profile])
		full, reduced := strategy{plan: plan}, strategy{plan: plan, level: load.ReducedCandidates}
		if got := [2]supply{full.supply(), reduced.supply()}; got != want {
			t.Errorf("%s: %v, want %v", profile, got, want)
		}
	}
}
