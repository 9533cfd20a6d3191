package rank

import "github.com/tidal-pg/tidal-pg/engine/expr"

const (
	// minBudgetUnit keeps the top of a page the same for every small LIMIT.
	minBudgetUnit = 25
	// budgetGrowth multiplies a budget that did not fill the page.
	budgetGrowth = 4

	// Budgets at the full level and reduced, in units of the limit.
	indexBudget, reducedTextBudget = 20, 10
	otherBudget, reducedBudget     = 10, 5
	// reducedVectorBudget is in rows.
	reducedVectorBudget = 200
)

// budget returns how many candidates a source may supply.
func (r *run) budget(kind SourceKind) int {
	unit := max(r.req.Limit, minBudgetUnit)
	isVector := kind == Nearest || kind == vectorMatches
	switch reduced := r.level.ReducesCandidates(); {
	case isVector && reduced:
		return max(reducedVectorBudget, r.req.Limit)
	case kind == textMatches && reduced:
		return reducedTextBudget * unit
	case isVector || kind == textMatches:
		return indexBudget * unit
	case reduced:
		return reducedBudget * unit
	default:
		return otherBudget * unit
	}
}

// fetch returns how many candidates to take from one of some sources: its budget, or only what the page needs if
// nothing will put them in another order.
func (r *run) fetch(s *source, o order, sources int) int {
	if sources > 1 || !r.keepsOrder(s, o) {
		return r.budget(s.kind)
	}
	if r.page.capped() {
		return min(cappedSlack*r.page.wanted(), r.budget(s.kind))
	}
	return r.page.wanted()
}

// keepsOrder reports whether the order is the source's own.
func (r *run) keepsOrder(s *source, o order) bool {
	if len(o) > 1 || !o[0].descending || r.plan.search && r.exploreSlots > 0 {
		return false
	}
	feature, isFeature := o[0].value.AsFeature()
	switch s.kind {
	case textMatches:
		return isFeature && (feature == expr.FeatureBM25 || feature == expr.FeatureRelevance)
	case vectorMatches:
		return isFeature && (feature == expr.FeatureSimilarity || feature == expr.FeatureRelevance)
	case Nearest:
		return isFeature && feature == expr.FeatureSimilarity
	case Followed:
		return o[0].index == ageIndex
	default:
		return false
	}
}
