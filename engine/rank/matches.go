package rank

import (
	"errors"
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/text"
	"github.com/tidal-pg/tidal-pg/engine/vector"
)

// fusionOffset is the k of reciprocal rank fusion.
const fusionOffset = 60

// matches finds rows in the text and vector indexes, and gives their _bm25, _similarity and _relevance.
type matches struct {
	*workspace
	strategy *strategy
	filter   *filter
	person   *person
	pause    func() error // the pace's, bound once

	query    *text.Query
	hits     []text.Hit
	bm25     scoreTable
	vector   []float32 // empty for none
	nearest  []vector.Hit
	efSearch int

	// The reciprocal ranks of a search that has both.
	textRanks, vectorRanks scoreTable

	unscored []uint32
	scores   []float64
	// searching is set while the filter runs inside an index.
	searching bool
	// failure is the first error of a filter that ran inside an index.
	failure error
}

func (m *matches) release() { m.query = nil }

func (m *matches) prepare(req *Request) (err error) {
	m.failure, m.vector, m.efSearch = nil, m.vector[:0], req.EfSearch
	if m.strategy.plan.searchesVectors() && !req.Vector.IsNull() {
		if _, err := m.view.Def.Columns[m.view.Def.Vector()].Check(req.Vector); err != nil {
			return err
		}
		m.vector = req.Vector.AppendComponents(m.vector)
	}
	if m.strategy.plan.fuses() {
		m.textRanks.reset(m.strategy.budget(textMatches))
		m.vectorRanks.reset(m.strategy.budget(vectorMatches))
	}
	if !m.strategy.plan.searchesText() {
		return nil
	}
	m.bm25.reset(req.Limit)
	m.query, err = m.view.Text.ParseWithin(m.bounds(), req.Text)
	if errors.Is(err, text.ErrTooManyTerms) {
		return schema.Errorf(schema.LimitExceeded, "%v", err)
	}
	return err
}

// bounds returns the search that holds the text index to the run's time and memory.
func (m *matches) bounds() text.Search { return text.Search{Pause: m.pause, Account: m.env.Account} }

// appendAll appends every row that matches the text and may be offered.
func (m *matches) appendAll(dst []uint32) ([]uint32, error) {
	if err := m.findText(0); err != nil {
		return dst, err
	}
	for _, hit := range m.hits {
		dst = append(dst, hit.Row)
	}
	return dst, nil
}

func (m *matches) collectText(shortlist *page) error {
	if err := m.findText(shortlist.limit); err != nil {
		return err
	}
	for _, hit := range m.hits {
		shortlist.rows = append(shortlist.rows, scored{row: hit.Row})
	}
	m.fuse(shortlist.rows, &m.textRanks)
	return nil
}

func (m *matches) collectVector(shortlist *page) error {
	err := m.collectNearest(m.vector, shortlist)
	m.fuse(shortlist.rows, &m.vectorRanks)
	return err
}

// fuse gives the rows that have no rank yet the next ones.
func (m *matches) fuse(ranked []scored, given *scoreTable) {
	if !m.strategy.plan.fuses() {
		return
	}
	for _, s := range ranked {
		if _, ranked := given.get(s.row); !ranked {
			rank := given.count + 1
			*given.at(s.row) = 1 / float64(fusionOffset+rank)
		}
	}
}

// findText leaves in the hits the best n rows that match the text and may be offered, or all of them if n is zero.
func (m *matches) findText(n int) (err error) {
	search := m.bounds()
	search.Limit, search.Filter = n, m.admitInIndex
	if !m.view.Rows.KeysAscend() {
		search.Ties = m.view.Rows
	}
	m.hits, err = m.view.Text.Search(m.query, search, m.hits[:0])
	if err != nil {
		return err
	}
	for _, hit := range m.hits {
		*m.bm25.at(hit.Row) = hit.Score
	}
	return m.failure
}

// collectNearest settles for rough ranks where they only choose candidates, or feed a degraded fusion.
func (m *matches) collectNearest(direction []float32, shortlist *page) (err error) {
	if len(direction) == 0 {
		return nil
	}
	filter, each := m.admitInIndex, m.filter.eachMatching
	if m.strategy.plan.fuses() {
		if unwanted := m.query.Excluded(); unwanted != nil {
			filter = func(rows []uint32) []uint32 { return m.dropMatching(unwanted, m.admitInIndex(rows)) }
			each = func(visit func(rows []uint32) error) error {
				return m.filter.eachMatching(func(rows []uint32) error { return visit(m.dropMatching(unwanted, rows)) })
			}
		}
	}
	plan, reduced := m.strategy.plan, m.strategy.level.ReducesCandidates()
	m.nearest, err = m.view.Vectors.Search(direction, vector.Search{
		Limit:    shortlist.limit,
		Ef:       m.efSearch,
		Rough:    shortlist.limit >= reducedVectorBudget && (!plan.search || plan.fuses() && reduced),
		Filter:   filter,
		Estimate: m.filter.rows,
		Each:     each,
		Vector:   m.view.Rows.Vector,
		Pause:    m.pause,
	}, m.nearest[:0])
	if err != nil {
		return err
	}
	for _, hit := range m.nearest {
		shortlist.rows = append(shortlist.rows, scored{row: hit.Row})
	}
	return m.failure
}

// dropMatching removes, in place, the rows that match a query.
func (m *matches) dropMatching(q *text.Query, rows []uint32) []uint32 {
	return m.keepIf(q, false, rows)
}

// keepMatching keeps, in place, the rows that match the search's text. It need not look at those that the index found.
func (m *matches) keepMatching(rows []uint32) []uint32 {
	if m.searching || len(rows) == 0 {
		return rows
	}
	return m.keepIf(m.query, true, rows)
}

func (m *matches) keepIf(q *text.Query, matching bool, rows []uint32) []uint32 {
	m.scores = slices.Grow(m.scores[:0], len(rows))[:len(rows)]
	m.pace.fail(m.view.Text.ScoreWithin(m.bounds(), q, rows, m.scores))
	kept := rows[:0]
	for i, row := range rows {
		if math.IsNaN(m.scores[i]) != matching {
			kept = append(kept, row)
		}
	}
	return kept
}

func (m *matches) admitInIndex(rows []uint32) []uint32 {
	if m.failure != nil {
		return nil
	}
	m.searching = true
	rows, m.failure = m.filter.admit(rows)
	m.searching = false
	return rows
}

// feature fills out, with NULL where there is no such score.
func (m *matches) feature(f expr.Feature, rows []uint32, out *schema.Batch) {
	scores := out.Floats
	for i := range scores {
		scores[i] = math.NaN()
	}
	relevance := f == expr.FeatureRelevance
	switch {
	case relevance && m.strategy.plan.fuses():
		for i, row := range rows {
			byText, _ := m.textRanks.get(row)
			byVector, _ := m.vectorRanks.get(row)
			scores[i] = byText + byVector
		}
	case f != expr.FeatureSimilarity && m.strategy.plan.searchesText():
		m.textScores(rows, scores)
	case f != expr.FeatureBM25:
		direction := m.vector
		if m.person.anchored {
			direction = m.view.Rows.Vector(m.person.anchor)
		}
		m.view.eachCosine(direction, rows, func(i int, cosine float64) { scores[i] = cosine })
	}
	for i, score := range scores {
		if math.IsNaN(score) {
			out.SetNull(i)
		}
	}
}

// textScores also scores the rows that only the vector found.
func (m *matches) textScores(rows []uint32, out []float64) {
	m.unscored = m.unscored[:0]
	for _, row := range rows {
		if _, known := m.bm25.get(row); !known {
			m.unscored = append(m.unscored, row)
		}
	}
	if len(m.unscored) > 0 {
		m.scores = slices.Grow(m.scores[:0], len(m.unscored))[:len(m.unscored)]
		m.pace.fail(m.view.Text.ScoreWithin(m.bounds(), m.query, m.unscored, m.scores))
		for i, row := range m.unscored {
			*m.bm25.at(row) = m.scores[i]
		}
	}
	for i, row := range rows {
		out[i], _ = m.bm25.get(row)
	}
}
