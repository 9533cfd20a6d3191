package rank

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const skippedDiversityWarning = "diversity enforcement skipped due to load degradation"

// limitPerValue is a compiled [Cap].
type limitPerValue struct {
	count   *expr.Expr
	percent bool
	column  int
}

func compileCaps(caps []Cap, scope expr.Scope) ([]limitPerValue, error) {
	compiled := make([]limitPerValue, len(caps))
	for i, c := range caps {
		column, err := scope.Table.Column(c.Column)
		if err != nil {
			return nil, schema.At(err, c.Position)
		}
		want := schema.Int8
		if c.Percent {
			want = schema.Float8
		}
		count, err := expr.Bind(c.Count, expr.Scope{Params: scope.Params}, want)
		if err != nil {
			return nil, err
		}
		compiled[i] = limitPerValue{count: count, percent: c.Percent, column: column}
	}
	return compiled, nil
}

// rowsOf returns the cap as a number of rows on a page of the given limit.
func (c *limitPerValue) rowsOf(env *expr.Env, limit int) (int, error) {
	count, err := c.count.Eval(env, nil)
	switch {
	case err != nil:
		return 0, err
	case c.percent && (count.IsNull() || !(count.Float() > 0 && count.Float() <= 100)):
		return 0, schema.Errorf(schema.InvalidArgument,
			"a DIVERSITY percentage must be above 0 and at most 100, not %s", count)
	case c.percent:
		return int(math.Ceil(count.Float() * float64(limit) / 100)), nil
	case count.IsNull() || count.Int() < 1:
		return 0, schema.Errorf(schema.InvalidArgument, "a DIVERSITY cap must be at least 1, not %s", count)
	default:
		return int(min(count.Int(), MaxLimit)), nil
	}
}

// page takes rows in order and keeps those that its caps allow. One without caps also serves as a source's shortlist.
type page struct {
	limit int
	rows  []scored
	// reserved is how many places are not to be filled yet.
	reserved int

	tallies []tally
	// enforced is false when the tallies only observe.
	enforced bool
	relaxes  bool
	broken   bool // a row is over a cap
	skips    int
	skipped  []scored // the best of them, if the page relaxes
	// closed means that every value of some column has reached its cap.
	closed bool

	likely []uint32 // to be kept
}

func (p *page) reset(limit int) {
	*p = page{limit: limit, rows: p.rows[:0], tallies: p.tallies[:0], skipped: p.skipped[:0], likely: p.likely}
}

// prepare empties the page and sets its caps, for rows that pass f.
func (p *page) prepare(s *strategy, f *filter) error {
	p.reset(s.limit)
	p.enforced = len(s.plan.caps) > 0 && !s.level.SkipsDiversity()
	p.relaxes = s.plan.relax
	for i, c := range s.plan.caps {
		most, err := c.rowsOf(&f.env, p.limit)
		if err != nil {
			return err
		}
		if !p.enforced && !s.plan.shows.Has(expr.FeatureConstraintsSatisfied) {
			continue
		}
		p.tallies = slices.Grow(p.tallies, 1)[:i+1]
		t := &p.tallies[i]
		if err := t.reset(f.workspace, p.limit); err != nil {
			return err
		}
		t.column, t.most, t.open = c.column, most, f.distinct(c.column)
	}
	return nil
}

func (p *page) capped() bool { return p.enforced }

// wanted returns the number of rows that would fill the page.
func (p *page) wanted() int { return p.limit - p.reserved - len(p.rows) }

// done reports whether no further offer can change the page.
func (p *page) done() bool {
	return p.wanted() <= 0 || p.closed && (!p.relaxes || len(p.skipped) >= p.limit-len(p.rows))
}

// take adds as many of the rows as there is room for, to a page without caps.
func (p *page) take(rows []uint32) {
	for _, row := range rows[:min(len(rows), p.wanted())] {
		p.rows = append(p.rows, scored{row: row})
	}
}

// offer takes the rows in turn, until the page has enough. A row that was offered is blocked from then on.
func (p *page) offer(w *workspace, ranked []scored) {
	began := w.watch.start()
	for i := range p.tallies {
		p.likely = appendRows(p.likely[:0], ranked[:min(len(ranked), p.wanted(), batchRows)])
		w.view.Rows.Prefetch(p.tallies[i].column, p.likely)
	}
	for _, s := range ranked {
		if p.done() || w.pace.failure != nil {
			break
		}
		w.blocked.add(s.row)
		p.keepOrSkip(w.view.Rows, s)
	}
	w.watch.stop(diversifyStage, began, 0)
}

func (p *page) keepOrSkip(store *rows.Store, s scored) {
	if p.atCap(store, s.row) {
		if p.enforced {
			p.skips++
			if p.relaxes && len(p.skipped) < p.limit {
				p.skipped = append(p.skipped, s)
			}
			return
		}
		p.broken = true
	}
	p.rows = append(p.rows, s)
	for i := range p.tallies {
		t := &p.tallies[i]
		if g := t.groupOf(store, s.row); g != nil {
			g.count++
			if g.count == t.most {
				t.open--
				p.closed = p.closed || t.open == 0 && p.enforced
			}
		}
	}
}

func (p *page) atCap(store *rows.Store, row uint32) bool {
	for i := range p.tallies {
		t := &p.tallies[i]
		if g := t.groupOf(store, row); g != nil && g.count >= t.most {
			return true
		}
	}
	return false
}

// dropCapped removes, in place, rows that the page would skip. That saves scoring them, but costs a lookup each, so
// it waits until the page has skipped many; by then it also has all the skipped rows it could relax to.
func (p *page) dropCapped(store *rows.Store, rows []uint32) []uint32 {
	if p.skips < p.limit || p.skips == 0 {
		return rows
	}
	return slices.DeleteFunc(rows, func(row uint32) bool { return p.atCap(store, row) })
}

// relax fills a short page with the best skipped rows, if it is meant to.
func (p *page) relax() {
	n := min(p.wanted(), len(p.skipped))
	p.rows = append(p.rows, p.skipped[:n]...)
	p.skips -= n
	p.broken = p.broken || n > 0
}

// mayContinue reports whether there may be rows for a further page.
func (p *page) mayContinue() bool { return p.wanted() == 0 || p.skips > 0 || p.closed && !p.relaxes }

// placeOf returns where a row is on the page. It must be there, at the place from or after it.
func (p *page) placeOf(row uint32, from int) int {
	for p.rows[from].row != row {
		from++
	}
	return from
}
