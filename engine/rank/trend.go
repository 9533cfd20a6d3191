package rank

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// Priors, in ordinary positive events.
const (
	// popularityPrior is what an item has before its first event, so that a lift can raise it.
	popularityPrior = 0.5
	// tablePrior keeps the first few events of a quiet table from looking like a trend.
	tablePrior = 5
	// freshnessPrior is how much recent engagement an item must lack before it is taken for stale.
	freshnessPrior = 2
)

// trend compares items with the whole table.
type trend struct {
	decay, total float64 // of the positive signals, over all items
	ordinary     float64 // the worth of their mean event
	ready        bool

	read, decays, totals []float64
}

func (r *run) prepareTrend() *trend {
	t := &r.trend
	if t.ready {
		return t
	}
	t.decay, t.total, t.ordinary, t.ready = 0, 0, 1, true
	var events int64
	for i := range r.view.Def.Signals {
		if value := r.view.Def.Signals[i].Value; value > 0 {
			decay, total, count := r.view.Ledger.Overall(i, r.env.Now)
			t.decay += value * decay
			t.total += value * total
			events += count
		}
	}
	if t.total > 0 {
		t.ordinary = t.total / float64(events)
	}
	return t
}

// sumSignals returns in dst, for each row, the sum of a measure over the signals, each times its value. Decay1 stands
// for each signal's default decay.
func (r *run) sumSignals(dst []float64, m schema.Measure, positiveOnly bool, rows []uint32) []float64 {
	t := &r.trend
	t.read = slices.Grow(t.read[:0], len(rows))[:len(rows)]
	dst = append(dst[:0], make([]float64, len(rows))...)
	for i := range r.view.Def.Signals {
		signal := &r.view.Def.Signals[i]
		if signal.Value == 0 || signal.Value < 0 && positiveOnly {
			continue
		}
		read := schema.Read{Signal: i, Measure: m}
		if m == schema.Decay1 {
			read.Measure = signal.Decay()
		}
		r.Signal(read, rows, t.read)
		for j, x := range t.read {
			dst[j] += signal.Value * x
		}
	}
	return dst
}

var trusted = map[expr.Feature]users.Evidence{
	expr.FeatureCoEngagementTrust: users.ByCoEngagement,
	expr.FeatureCreatorTrust:      users.ByCreator,
	expr.FeaturePreferenceTrust:   users.ByTaste,
}

func (r *run) trendFeature(f expr.Feature, rows []uint32, out []float64) {
	if evidence, isTrust := trusted[f]; isTrust {
		trust := r.view.Users.Trust(evidence)
		for i := range out {
			out[i] = trust
		}
		return
	}
	t := r.prepareTrend()
	t.decays = r.sumSignals(t.decays, schema.Decay1, f == expr.FeatureFreshness, rows)
	if f == expr.FeaturePopularity {
		prior, whole := popularityPrior*t.ordinary, t.decay+tablePrior*t.ordinary
		for i, decay := range t.decays {
			if out[i] = (decay + prior) / whole; decay < 0 {
				out[i] = prior * prior / (prior - decay) / whole
			}
		}
		return
	}
	t.totals = r.sumSignals(t.totals, schema.Total, true, rows)
	prior, remaining := freshnessPrior*t.ordinary, 0.0
	if t.total > 0 {
		remaining = t.decay / t.total
	}
	for i, decay := range t.decays {
		out[i] = (decay + prior) / (remaining*t.totals[i] + prior)
	}
}
