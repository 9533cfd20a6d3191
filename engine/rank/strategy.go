package rank

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/load"
)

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

// strategy decides, from the plan and the level alone, which rows a run ranks, how many, and in what order. Both the
// run and its EXPLAIN ask it, so they cannot disagree.
type strategy struct {
	plan  *Plan
	level load.Level
	limit int
	// exploreSlots is how many places of the page are kept for exploring.
	exploreSlots int
	// stands reports whether an order has a standing order that is ready. It may be nil for none.
	stands func(order) bool
}

// mustScan reports whether no index of any kind serves an order.
func (s *strategy) mustScan(o order) bool { return o.needsScan() && (s.stands == nil || !s.stands(o)) }

// supply says which rows are ranked.
type supply uint8

const (
	wholeTable  supply = iota // every row that passes the filter
	ownTerms                  // the best of those by each term of the order, in place of a scan that the level cannot afford
	planSources               // what the plan's sources find
	allMatches                // every row that matches the text of a search
)

func (s *strategy) supply() supply {
	switch {
	case s.plan.search && s.ranksAllMatches():
		return allMatches
	case len(s.plan.sources) > 0:
		return planSources
	case s.level.ReducesCandidates() && s.mustScan(s.order()):
		return ownTerms
	default:
		return wholeTable
	}
}

// ranksAllMatches reports whether a search must put every match in order, rather than the best by relevance.
func (s *strategy) ranksAllMatches() bool {
	if s.plan.searchesVectors() || s.keepsOrder(&s.plan.sources[0]) {
		return false
	}
	if o := s.order(); s.level.ReducesCandidates() {
		return o.needsScan() && !s.mustScan(o) && o.uses()&matchFeatures == 0
	}
	return s.plan.profile == "" || s.order().uses()&matchFeatures == 0
}

// order returns the plan's order as the level has it.
func (s *strategy) order() order {
	if s.level.CoarsensAggregates() {
		return s.plan.coarse
	}
	return s.plan.order
}

// topOrder returns the order of a Top source as the level has it.
func (s *strategy) topOrder(from *source) order {
	if o := s.wantedOrder(from); !s.level.ReducesCandidates() || !s.mustScan(o) {
		return o
	}
	return s.plan.popular
}

func (s *strategy) wantedOrder(from *source) order {
	if s.level.CoarsensAggregates() {
		return from.coarse
	}
	return from.top
}

// sourceBudget is [strategy.budget] for one source.
func (s *strategy) sourceBudget(from *source) int {
	if from.wide {
		return indexBudget * max(s.limit, minBudgetUnit)
	}
	return s.budget(from.kind)
}

// budget returns how many candidates a source may supply.
func (s *strategy) budget(kind SourceKind) int {
	unit := max(s.limit, minBudgetUnit)
	isVector := kind == Nearest || kind == vectorMatches
	switch reduced := s.level.ReducesCandidates(); {
	case isVector && reduced:
		return max(reducedVectorBudget, s.limit)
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
func (s *strategy) fetch(from *source, sources int, p *page) int {
	if sources > 1 || !s.keepsOrder(from) {
		return s.sourceBudget(from)
	}
	if p.capped() {
		return min(cappedSlack*p.wanted(), s.budget(from.kind))
	}
	return p.wanted()
}

// keepsOrder reports whether the order is the source's own.
func (s *strategy) keepsOrder(from *source) bool {
	o := s.order()
	if len(o) > 1 || !o[0].descending || s.plan.search && s.exploreSlots > 0 {
		return false
	}
	feature, isFeature := o[0].value.AsFeature()
	switch from.kind {
	case textMatches:
		return isFeature && (feature == expr.FeatureBM25 || feature == expr.FeatureRelevance)
	case vectorMatches:
		return isFeature && (feature == expr.FeatureSimilarity || feature == expr.FeatureRelevance)
	case Nearest:
		return isFeature && feature == expr.FeatureSimilarity
	case Followed:
		return o[0].index == ageIndex
	case Top, CoEngaged, likedCreators:
	}
	return false
}
