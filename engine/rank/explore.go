package rank

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// fewEvents is the number of events, of any signal, at which an item has had its chance.
	fewEvents = 20
	// glanceRows is how many of the newest rows are tried first, which is enough while items keep arriving.
	glanceRows = 32
)

func (r *run) prepareExplore() error {
	r.exploreSlots = 0
	if r.plan.explore == nil {
		return nil
	}
	share, err := r.plan.explore.Eval(&r.env, nil)
	if err != nil || share.IsNull() {
		return err
	}
	if !(share.Float() >= 0 && share.Float() <= 1) {
		return schema.Errorf(schema.InvalidArgument, "EXPLORE must be from 0 to 1, not %s", share)
	}
	const rounding = 1e-6 // 0.29 × 100 is a hair under 29, and a real is further off
	r.exploreSlots = int((share.Float() + rounding*share.Float()) * float64(r.req.Limit))
	return nil
}

// fillExploring fills the page in its order but for the slots that are kept for exploring. The order gets back any
// that find no row.
func (r *run) fillExploring() error {
	p := &r.page
	p.reserved = r.exploreSlots
	r.listed = r.listed[:0]
	err := r.fillPage()
	if p.reserved = 0; err != nil || r.exploreSlots == 0 {
		return err
	}
	ranked, exhausted := len(p.rows), p.wanted() > r.exploreSlots
	p.reserved = p.wanted() - r.exploreSlots
	if err := r.explore(); err != nil {
		return err
	}
	r.explored = len(p.rows) - ranked
	if p.reserved = 0; !exhausted {
		if err := r.fillPage(); err != nil {
			return err
		}
	}
	r.spread(ranked)
	return nil
}

// explore offers the page the newest rows that have had few events.
func (r *run) explore() error {
	budget := r.budget(Top)
	if err := r.listUntried(min(budget, glanceRows+r.exploreSlots)); err != nil {
		return err
	}
	untouched := 0
	for _, s := range r.untried {
		if s.events == 0 {
			untouched++
		}
	}
	if untouched < r.exploreSlots || r.page.capped() {
		if err := r.listUntried(budget); err != nil {
			return err
		}
	}
	slices.SortStableFunc(r.untried, func(a, b untried) int { return cmp.Compare(a.cost(), b.cost()) })
	for _, u := range r.untried {
		if r.page.done() {
			break
		}
		if r.page.capped() && r.page.atCap(r.view.Rows, u.row) {
			continue
		}
		var err error
		if r.top, err = r.score(r.top[:0], &r.order()[0], append(r.batch[:0], u.row)); err != nil {
			return err
		}
		r.offer(&r.page, r.top)
	}
	return nil
}

// untried is a recent row with few events.
type untried struct {
	row    uint32
	events int
	// newer counts the times of creation after its own, among the rows looked at.
	newer int
}

// cost is lower for a row that is explored sooner. Each event hands the slot on to the next newest.
func (u untried) cost() int { return (1 + u.events) * (1 + u.events) * (1 + u.newer) }

// listUntried fills r.untried from the n newest rows that may be offered. In a search, those are its matches.
func (r *run) listUntried(n int) (err error) {
	newest, scored := &r.shortlist, r.scoredRows
	newest.reset(n)
	if r.plan.search {
		err = r.rankAll(r.plan.newest, newest, r.eachListed)
	} else {
		err = r.rankExactly(r.plan.newest, newest)
	}
	r.scoredRows, r.untried = scored, r.untried[:0]
	r.likely = appendRows(r.likely[:0], newest.rows)
	r.trend.totals = append(r.trend.totals[:0], make([]float64, len(r.likely))...)
	counts := r.trend.totals
	r.trend.read = slices.Grow(r.trend.read[:0], len(counts))[:len(counts)]
	for signal := range r.view.Def.Signals {
		r.Signal(schema.Read{Signal: signal, Measure: schema.CountAll}, r.likely, r.trend.read)
		for i, count := range r.trend.read {
			counts[i] += count
		}
	}
	newer := 0
	for i, s := range newest.rows {
		r.blocked.remove(s.row)
		if i > 0 && s.merit != newest.rows[i-1].merit {
			newer++
		}
		if counts[i] < fewEvents {
			r.untried = append(r.untried, untried{row: s.row, events: int(counts[i]), newer: newer})
		}
	}
	return err
}

// spread moves the explored rows, which start at the given place, to the ends of equal stretches of the page.
func (r *run) spread(first int) {
	rows := r.page.rows
	r.top = append(r.top[:0], rows[first:first+r.explored]...)
	ranked := slices.Delete(rows, first, first+r.explored)
	for i, s := range r.top {
		ranked = slices.Insert(ranked, (i+1)*len(rows)/len(r.top)-1, s)
	}
}
