package rank

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Column implements [expr.Source].
func (r *run) Column(column int, rows []uint32, out *schema.Batch) {
	r.view.Rows.Column(column, rows, out)
}

// Signal implements [expr.Source].
func (r *run) Signal(read schema.Read, rows []uint32, out []float64) {
	r.view.Ledger.Read(read, r.env.Now, rows, out)
}

// Feature implements [expr.Source].
func (r *run) Feature(f expr.Feature, rows []uint32, out *schema.Batch) {
	if f == expr.FeatureCreated {
		r.view.Rows.Created(rows, out)
		return
	}
	out.Reset(f.Type(), len(rows))
	switch {
	case matchFeatures.Has(f):
		r.matchFeature(f, rows, out)
	case personFeatures.Has(f):
		r.personFeature(f, rows, out)
	case trendFeatures.Has(f):
		r.trendFeature(f, rows, out.Floats)
	default:
		r.pageFeature(f, rows, out)
	}
}
