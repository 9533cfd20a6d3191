package rank

import (
	"fmt"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// projection computes the result's values for the rows of a finished page, and gives the features of that page. It is
// asked for those in the page's order.
type projection struct {
	*workspace
	strategy *strategy
	page     *page
	served   *cursor

	out            *Result
	sessionSummary schema.Value
	next           string // the cursor after this page
	rows           []uint32
}

func (p *projection) release() { p.out = nil }

// prepare names the result to fill.
func (p *projection) prepare(out *Result, c Conditions) (err error) {
	p.out, p.sessionSummary = out, schema.Null(schema.JSONB)
	if c.Session != nil && p.strategy.plan.shows.Has(expr.FeatureSession) {
		p.sessionSummary, err = c.Session.Summary(c.Now)
	}
	return err
}

func (p *projection) project() error {
	began := p.watch.start()
	p.prepareCursor()
	p.rows = appendRows(p.rows[:0], p.page.rows)
	plan := p.strategy.plan
	size := len(plan.outputs) * len(p.rows)
	values, err := expr.Grow(p.env.Meter, p.out.Values, size)
	if err != nil {
		return err
	}
	p.out.Rows, p.out.Values = len(p.rows), values[:size]
	if len(p.rows) == 0 {
		return nil
	}
	for _, column := range plan.columns {
		if column.Source >= 0 {
			p.view.Rows.Prefetch(column.Source, p.rows[:min(len(p.rows), batchRows)])
		}
	}
	for c := range plan.outputs {
		if err := p.fillColumn(c); err != nil {
			return err
		}
		if err := p.pace.worked(len(p.rows)); err != nil {
			return err
		}
	}
	p.watch.stop(pageStage, began, len(p.rows))
	return nil
}

func (p *projection) fillColumn(c int) error {
	plan, store, values := p.strategy.plan, p.view.Rows, p.out.Values
	width := len(plan.outputs)
	if source := plan.columns[c].Source; source >= 0 {
		for i, row := range p.rows {
			value := store.Value(source, row)
			values[i*width+c] = value
			if value.Str() != "" {
				paged.PrefetchString(value.Str()) // for whoever sends it
			}
		}
		return nil
	}
	batch, err := p.frame.Eval(plan.outputs[c], p.rows)
	if err != nil {
		return err
	}
	for i := range p.rows {
		values[i*width+c] = batch.Value(i)
	}
	return nil
}

func (p *projection) prepareCursor() {
	p.next = ""
	switch {
	case !p.strategy.plan.shows.Has(expr.FeatureNextCursor) || !p.page.mayContinue():
	case p.served.depth+len(p.page.rows) < maxCursorDepth:
		p.next = p.served.encodeAfter(p.page.rows, p.view)
	default:
		p.out.warn(fmt.Sprintf("paging ends here: a cursor reaches %d rows deep", maxCursorDepth))
	}
}

func (p *projection) ranks(rows []uint32, out []int64) {
	place := 0
	for i, row := range rows {
		place = p.page.placeOf(row, place)
		out[i] = int64(p.served.depth + place + 1)
	}
}

func (p *projection) scores(rows []uint32, out *schema.Batch) {
	first, place := &p.strategy.order()[0], 0
	for i, row := range rows {
		place = p.page.placeOf(row, place)
		out.Set(i, first.score(p.page.rows[place].merit))
	}
}

// cursors gives the next cursor to the last row of the page, and NULL to the others.
func (p *projection) cursors(rows []uint32, out *schema.Batch) {
	last := p.page.rows[len(p.page.rows)-1].row
	for i, row := range rows {
		if row == last && p.next != "" {
			out.Strings[i] = p.next
		} else {
			out.Set(i, schema.Null(schema.Text))
		}
	}
}

func (p *projection) warnings() schema.Value {
	warnings := make([]schema.Value, len(p.out.Warnings))
	for i, warning := range p.out.Warnings {
		warnings[i] = schema.NewText(warning)
	}
	return schema.NewArray(schema.Text, warnings)
}
