package rank

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// fewEvents is the number of events, of any signal, at which an item has had its chance.
	fewEvents = 20
	// glanceRows is how many of the newest rows are tried first, which is enough while items keep arriving.
	glanceRows = 32
)

// explorer gives some places of the page to recent rows that have had few events.
type explorer struct {
	*workspace
	strategy   *strategy
	candidates *candidates
	scorer     *scorer
	page       *page

	// explored is how many places it has filled.
	explored int

	newest       page
	untried      []untried
	rows         []uint32
	counts, read []float64
	scores       []scored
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

// exploreSlots returns how many places the plan keeps for exploring, on a page of the given limit.
func (p *Plan) exploreSlots(env *expr.Env, limit int) (int, error) {
	if p.explore == nil {
		return 0, nil
	}
	share, err := p.explore.Eval(env, nil)
	if err != nil || share.IsNull() {
		return 0, err
	}
	if !(share.Float() >= 0 && share.Float() <= 1) {
		return 0, schema.Errorf(schema.InvalidArgument, "EXPLORE must be from 0 to 1, not %s", share)
	}
	const rounding = 1e-6 // 0.29 × 100 is a hair under 29, and a real is further off
	return int((share.Float() + rounding*share.Float()) * float64(limit)), nil
}

func (e *explorer) release() { e.explored = 0 }

// fill has the candidates fill the page but for the slots that are kept for exploring. They get back any that find no
// row.
func (e *explorer) fill() error {
	p, slots := e.page, e.strategy.exploreSlots
	p.reserved = slots
	err := e.candidates.fill()
	p.reserved = 0
	if err != nil || slots == 0 {
		return err
	}
	ranked, exhausted := len(p.rows), p.wanted() > slots
	p.reserved = p.wanted() - slots
	if err := e.explore(); err != nil {
		return err
	}
	e.explored, p.reserved = len(p.rows)-ranked, 0
	if !exhausted {
		if err := e.candidates.fill(); err != nil {
			return err
		}
	}
	e.spread(ranked)
	return nil
}

// explore offers the page the newest rows that have had few events.
func (e *explorer) explore() (err error) {
	budget, slots := e.strategy.budget(Top), e.strategy.exploreSlots
	if err := e.listUntried(min(budget, glanceRows+slots)); err != nil {
		return err
	}
	untouched := 0
	for _, u := range e.untried {
		if u.events == 0 {
			untouched++
		}
	}
	if untouched < slots || e.page.capped() {
		if err := e.listUntried(budget); err != nil {
			return err
		}
	}
	slices.SortStableFunc(e.untried, func(a, b untried) int { return cmp.Compare(a.cost(), b.cost()) })
	for _, u := range e.untried {
		if e.page.done() {
			break
		}
		if e.page.capped() && e.page.atCap(e.view.Rows, u.row) {
			continue
		}
		e.rows = append(e.rows[:0], u.row)
		if e.scores, err = e.scorer.score(e.scores[:0], &e.strategy.order()[0], e.rows); err != nil {
			return err
		}
		e.page.offer(e.workspace, e.scores)
	}
	return nil
}

// listUntried fills e.untried from the n newest rows that may be offered.
func (e *explorer) listUntried(n int) error {
	newest, err := e.listDue(n)
	if err != nil {
		return err
	}
	e.rows = appendRows(e.rows[:0], newest)
	counts := e.countEvents(e.rows)
	e.untried = e.untried[:0]
	newer := 0
	for i, s := range newest {
		if i > 0 && s.merit != newest[i-1].merit {
			newer++
		}
		if counts[i] < fewEvents {
			e.untried = append(e.untried, untried{row: s.row, events: int(counts[i]), newer: newer})
		}
	}
	return nil
}

// countEvents returns how many events each row has had, of all signals.
func (e *explorer) countEvents(rows []uint32) []float64 {
	e.counts = append(e.counts[:0], make([]float64, len(rows))...)
	e.read = slices.Grow(e.read[:0], len(rows))[:len(rows)]
	for signal := range e.view.Def.Signals {
		e.readSignal(schema.Read{Signal: signal, Measure: schema.CountAll}, rows, e.read)
		for i, count := range e.read {
			e.counts[i] += count
		}
	}
	return e.counts
}

// spread moves the explored rows, which start at the given place, to the ends of equal stretches of the page.
func (e *explorer) spread(first int) {
	rows := e.page.rows
	e.scores = append(e.scores[:0], rows[first:first+e.explored]...)
	ranked := slices.Delete(rows, first, first+e.explored)
	for i, s := range e.scores {
		ranked = slices.Insert(ranked, (i+1)*len(rows)/len(e.scores)-1, s)
	}
}

// listDue returns the newest rows but for those that are dated ahead, unless there are too many of those to look past.
func (e *explorer) listDue(n int) ([]scored, error) {
	const mostAhead = 1 << 16
	latest := e.env.Now.Add(maxAhead)
	for room := 0; ; {
		e.newest.reset(n + room)
		if err := e.candidates.listNewest(&e.newest); err != nil {
			return nil, err
		}
		rows, ahead := e.newest.rows, 0
		for ahead < len(rows) && e.view.Rows.CreatedAt(rows[ahead].row).Time() > latest {
			ahead++
		}
		if ahead <= room || len(rows) < n+room || room >= mostAhead {
			return rows[ahead:min(ahead+n, len(rows))], nil
		}
		room = budgetGrowth * ahead
	}
}
