package rank

import (
	"fmt"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// project computes the result's values for the rows of the page.
func (r *run) project() error {
	began := r.watch.start()
	r.prepareCursor()
	r.listed = appendRows(r.listed[:0], r.page.rows)
	width := len(r.plan.outputs)
	r.out.Rows = len(r.listed)
	r.out.Values = slices.Grow(r.out.Values, width*len(r.listed))[:width*len(r.listed)]
	if len(r.listed) == 0 {
		return nil
	}
	for _, column := range r.plan.columns {
		if column.Source >= 0 {
			r.view.Rows.Prefetch(column.Source, r.listed[:min(len(r.listed), batchRows)])
		}
	}
	for c, output := range r.plan.outputs {
		if source := r.plan.columns[c].Source; source >= 0 {
			for i, row := range r.listed {
				value := r.view.Rows.Value(source, row)
				if r.out.Values[i*width+c] = value; value.Str() != "" {
					paged.PrefetchString(value.Str()) // for whoever sends it
				}
			}
		} else {
			batch, err := r.frame.Eval(output, r.listed)
			if err != nil {
				return err
			}
			for i := range r.listed {
				r.out.Values[i*width+c] = batch.Value(i)
			}
		}
		if err := r.worked(len(r.listed)); err != nil {
			return err
		}
	}
	r.watch.stop(pageStage, began, len(r.listed))
	return nil
}

func (r *run) prepareCursor() {
	r.next = ""
	switch {
	case !r.plan.shows.Has(expr.FeatureNextCursor) || !r.page.mayContinue():
	case r.served.depth+len(r.page.rows) < maxCursorDepth:
		r.next = r.served.encodeAfter(r.page.rows, r.view)
	default:
		r.warn(fmt.Sprintf("paging ends here: a cursor reaches %d rows deep", maxCursorDepth))
	}
}

// pageFeature fills out for rows of the page, which come in the page's order.
func (r *run) pageFeature(f expr.Feature, rows []uint32, out *schema.Batch) {
	common := r.commonFeature(f)
	first := &r.order()[0]
	place := 0
	for i, row := range rows {
		for r.page.rows[place].row != row {
			place++
		}
		switch {
		case f == expr.FeatureRank:
			out.Ints[i] = int64(r.served.depth + place + 1)
		case f == expr.FeatureScore:
			out.Set(i, first.score(r.page.rows[place].merit))
		case f == expr.FeatureNextCursor && place == len(r.page.rows)-1 && r.next != "":
			out.Strings[i] = r.next
		default:
			out.Set(i, common)
		}
	}
}

// commonFeature returns a feature that is the same on every row of the page, or NULL.
func (r *run) commonFeature(f expr.Feature) schema.Value {
	switch f {
	case expr.FeatureLevel:
		return schema.NewText(r.level.String())
	case expr.FeatureSession:
		return r.session
	case expr.FeatureTotalCandidates:
		return schema.NewInt(schema.Int8, int64(r.scoredRows))
	case expr.FeatureConstraintsSatisfied:
		return schema.NewBool(!r.page.broken)
	case expr.FeatureWarnings:
		warnings := make([]schema.Value, len(r.out.Warnings))
		for i, warning := range r.out.Warnings {
			warnings[i] = schema.NewText(warning)
		}
		return schema.NewArray(schema.Text, warnings)
	default:
		return schema.Null(f.Type())
	}
}
