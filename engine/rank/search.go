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

// matches holds what a SEARCH has found.
type matches struct {
	query   *text.Query
	hits    []text.Hit
	bm25    scoreTable
	vector  []float32 // empty for none
	nearest []vector.Hit

	// The reciprocal ranks of a search that has both.
	textRanks, vectorRanks scoreTable

	unscored []uint32
	scores   []float64
	// failure is the first error of a filter that ran inside an index.
	failure error
}

func (p *Plan) compileSearch(q Query) error {
	if q.Text || !q.Vector {
		if !p.table.Searchable() {
			return schema.Errorf(schema.WrongObjectType, `table "%s" has no SEARCHABLE column`, p.table.Name).
				WithHint("Mark a text column SEARCHABLE in CREATE TABLE or ALTER TABLE ... ADD COLUMN.")
		}
		p.sources = append(p.sources, source{kind: textMatches})
	}
	if q.Vector {
		if p.table.Vector() < 0 {
			return schema.Errorf(schema.WrongObjectType, `table "%s" has no vector column`, p.table.Name).
				WithHint("Add one with ALTER TABLE ... ADD COLUMN embedding vector(n).")
		}
		p.sources = append(p.sources, source{kind: vectorMatches})
	}
	return nil
}

func (p *Plan) searchesText() bool { return p.search && p.sources[0].kind == textMatches }

func (p *Plan) searchesVectors() bool {
	return p.search && p.sources[len(p.sources)-1].kind == vectorMatches
}

func (p *Plan) fuses() bool { return p.searchesText() && p.searchesVectors() }

func (r *run) prepareMatches() (err error) {
	m := &r.matches
	m.failure, m.vector = nil, m.vector[:0]
	if r.plan.searchesVectors() && !r.req.Vector.IsNull() {
		if _, err := r.view.Def.Columns[r.view.Def.Vector()].Check(r.req.Vector); err != nil {
			return err
		}
		m.vector = r.req.Vector.AppendComponents(m.vector)
	}
	if r.plan.fuses() {
		m.textRanks.reset(r.budget(textMatches))
		m.vectorRanks.reset(r.budget(vectorMatches))
	}
	if !r.plan.searchesText() {
		return nil
	}
	m.bm25.reset(r.req.Limit)
	m.query, err = r.view.Text.Parse(r.req.Text)
	if errors.Is(err, text.ErrTooManyTerms) {
		return schema.Errorf(schema.LimitExceeded, "%v", err)
	}
	return err
}

// ranksAllMatches reports whether a search must put every match in order, rather than the best by relevance.
func (r *run) ranksAllMatches(o order) bool {
	if r.plan.searchesVectors() || r.level.ReducesCandidates() || r.keepsOrder(&r.plan.sources[0], o) {
		return false
	}
	return r.plan.profile == "" || o.uses()&matchFeatures == 0
}

func (r *run) search(o order) error {
	if !r.ranksAllMatches(o) {
		return r.rankSources(o, r.plan.sources)
	}
	if err := r.findText(0); err != nil {
		return err
	}
	r.listed = r.listed[:0]
	for _, hit := range r.matches.hits {
		r.listed = append(r.listed, hit.Row)
	}
	return r.rankListed(o)
}

func (r *run) collectText(shortlist *page) error {
	if err := r.findText(shortlist.limit); err != nil {
		return err
	}
	for _, hit := range r.matches.hits {
		shortlist.rows = append(shortlist.rows, scored{row: hit.Row})
	}
	r.fuse(shortlist.rows, &r.matches.textRanks)
	return nil
}

func (r *run) collectVector(shortlist *page) error {
	err := r.collectNearest(r.matches.vector, shortlist)
	r.fuse(shortlist.rows, &r.matches.vectorRanks)
	return err
}

// fuse gives the rows that have no rank yet the next ones.
func (r *run) fuse(ranked []scored, given *scoreTable) {
	if !r.plan.fuses() {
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
func (r *run) findText(n int) (err error) {
	m := &r.matches
	search := text.Search{Limit: n, Filter: r.admitInIndex, Pause: r.pacer.Pause}
	if !r.view.Rows.KeysAscend() {
		search.Ties = r.view.Rows
	}
	m.hits, err = r.view.Text.Search(m.query, search, m.hits[:0])
	if err != nil {
		return err
	}
	for _, hit := range m.hits {
		*m.bm25.at(hit.Row) = hit.Score
	}
	return m.failure
}

// collectNearest settles for rough ranks where they only choose candidates, or feed a degraded fusion.
func (r *run) collectNearest(direction []float32, shortlist *page) (err error) {
	m := &r.matches
	if len(direction) == 0 {
		return nil
	}
	filter, each := r.admitInIndex, r.eachMatching
	if r.plan.fuses() {
		if unwanted := m.query.Excluded(); unwanted != nil {
			filter = func(rows []uint32) []uint32 { return r.dropMatching(unwanted, r.admitInIndex(rows)) }
			each = func(visit func(rows []uint32) error) error {
				return r.eachMatching(func(rows []uint32) error { return visit(r.dropMatching(unwanted, rows)) })
			}
		}
	}
	m.nearest, err = r.view.Vectors.Search(direction, vector.Search{
		Limit:    shortlist.limit,
		Ef:       r.req.EfSearch,
		Rough:    shortlist.limit >= reducedVectorBudget && (!r.plan.search || r.plan.fuses() && r.level.ReducesCandidates()),
		Filter:   filter,
		Estimate: r.filter.rows,
		Each:     each,
		Vector:   r.view.Rows.Vector,
		Pause:    r.pacer.Pause,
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
func (r *run) dropMatching(q *text.Query, rows []uint32) []uint32 {
	m := &r.matches
	m.scores = slices.Grow(m.scores[:0], len(rows))[:len(rows)]
	r.view.Text.Score(q, rows, m.scores)
	kept := rows[:0]
	for i, row := range rows {
		if math.IsNaN(m.scores[i]) {
			kept = append(kept, row)
		}
	}
	return kept
}

func (r *run) admitInIndex(rows []uint32) []uint32 {
	if r.matches.failure != nil {
		return nil
	}
	rows, r.matches.failure = r.admit(rows)
	return rows
}

// matchFeature fills out, with NULL where there is no such score.
func (r *run) matchFeature(f expr.Feature, rows []uint32, out *schema.Batch) {
	scores := out.Floats
	for i := range scores {
		scores[i] = math.NaN()
	}
	relevance := f == expr.FeatureRelevance
	switch {
	case relevance && r.plan.fuses():
		for i, row := range rows {
			byText, _ := r.matches.textRanks.get(row)
			byVector, _ := r.matches.vectorRanks.get(row)
			scores[i] = byText + byVector
		}
	case f != expr.FeatureSimilarity && r.plan.searchesText():
		r.textScores(rows, scores)
	case f != expr.FeatureBM25:
		direction := r.matches.vector
		if r.person.anchored {
			direction = r.view.Rows.Vector(r.person.anchor)
		}
		r.eachCosine(direction, rows, func(i int, cosine float64) { scores[i] = cosine })
	}
	for i, score := range scores {
		if math.IsNaN(score) {
			out.SetNull(i)
		}
	}
}

// textScores also scores the rows that only the vector found.
func (r *run) textScores(rows []uint32, out []float64) {
	m := &r.matches
	m.unscored = m.unscored[:0]
	for _, row := range rows {
		if _, known := m.bm25.get(row); !known {
			m.unscored = append(m.unscored, row)
		}
	}
	if len(m.unscored) > 0 {
		m.scores = slices.Grow(m.scores[:0], len(m.unscored))[:len(m.unscored)]
		r.view.Text.Score(m.query, m.unscored, m.scores)
		for i, row := range m.unscored {
			*m.bm25.at(row) = m.scores[i]
		}
	}
	for i, row := range rows {
		out[i], _ = m.bm25.get(row)
	}
}
