package rank

import (
	"errors"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/text"
)

// matches holds what a SEARCH has found.
type matches struct {
	query *text.Query
	hits  []text.Hit
	bm25  scoreTable
	// failure is the first error of a filter that ran inside an index.
	failure error
}

// textPlan is how much of the text index a search reads.
type textPlan uint8

const (
	bestMatches     textPlan = iota // the order is the index's own, so only what the page needs
	budgetedMatches                 // the best by text, up to the budget, are put in order
	allMatches
)

func (r *run) prepareMatches() (err error) {
	if !r.plan.search {
		return nil
	}
	if r.view.Text == nil {
		return schema.Errorf(schema.WrongObjectType, `table "%s" has no SEARCHABLE column`, r.view.Def.Name).
			WithHint("Declare one, as in: title text SEARCHABLE.")
	}
	r.matches.failure = nil
	r.matches.bm25.reset(r.req.Limit)
	r.matches.query, err = r.view.Text.Parse(r.req.Text)
	if errors.Is(err, text.ErrTooManyTerms) {
		return schema.Errorf(schema.LimitExceeded, "%v", err)
	}
	return err
}

func (r *run) textPlan(o order) textPlan {
	feature, isFeature := o[0].value.AsFeature()
	byText := isFeature && (feature == expr.FeatureBM25 || feature == expr.FeatureRelevance)
	switch {
	case byText && o[0].descending && len(o) == 1:
		return bestMatches
	case r.level.ReducesCandidates() || r.plan.profile != "" && o.uses()&matchFeatures != 0:
		return budgetedMatches
	default:
		return allMatches
	}
}

func (r *run) search(o order) error {
	switch r.textPlan(o) {
	case bestMatches:
		fetch := r.page.wanted()
		if r.page.capped() {
			fetch *= cappedSlack
		}
		return r.rankShortlists(o, fetch, r.collectText)
	case budgetedMatches:
		return r.rankShortlists(o, r.budget(textSource), r.collectText)
	default:
		if err := r.findText(0); err != nil {
			return err
		}
		r.listed = r.listed[:0]
		for _, hit := range r.matches.hits {
			r.listed = append(r.listed, hit.Row)
		}
		return r.rankListed(o)
	}
}

// collectText fills a shortlist with the best matches by text.
func (r *run) collectText(shortlist *page) error {
	if err := r.findText(shortlist.limit); err != nil {
		return err
	}
	for _, hit := range r.matches.hits {
		shortlist.rows = append(shortlist.rows, scored{row: hit.Row})
	}
	return nil
}

// findText leaves in the hits the best n rows that match the text and may be offered, or all of them if n is zero.
func (r *run) findText(n int) (err error) {
	m, store := &r.matches, r.view.Rows
	m.hits, err = r.view.Text.Search(m.query, text.Search{
		Limit:              n,
		Filter:             r.admitInIndex,
		Before:             func(a, b uint32) bool { return store.CompareKeys(a, b) < 0 },
		RowOrderIsTieOrder: store.KeysAscend(),
		Pause:              r.pacer.Pause,
	}, m.hits[:0])
	if err != nil {
		return err
	}
	for _, hit := range m.hits {
		*m.bm25.at(hit.Row) = hit.Score
	}
	return m.failure
}

func (r *run) admitInIndex(rows []uint32) []uint32 {
	if r.matches.failure != nil {
		return nil
	}
	rows, r.matches.failure = r.admit(rows)
	return rows
}

func (r *run) matchFeature(f expr.Feature, rows []uint32, out *schema.Batch) {
	for i, row := range rows {
		known := false
		if r.plan.search && f != expr.FeatureSimilarity {
			out.Floats[i], known = r.matches.bm25.get(row)
		}
		if !known {
			out.SetNull(i)
		}
	}
}
