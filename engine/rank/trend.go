package rank

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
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
	*workspace
	decay, total float64 // of the positive signals, over all items
	ordinary     float64 // the worth of their mean event
	ready        bool

	read, decays, totals []float64
}

func (t *trend) release() { t.ready = false }

// measureTable does its work once in a run.
func (t *trend) measureTable() {
	if t.ready {
		return
	}
	t.decay, t.total, t.ordinary, t.ready = 0, 0, 1, true
	var events int64
	for i := range t.view.Def.Signals {
		if value := t.view.Def.Signals[i].Value; value > 0 {
			decay, total, count := t.view.Ledger.Overall(i, t.env.Now)
			t.decay += value * decay
			t.total += value * total
			events += count
		}
	}
	if t.total > 0 {
		t.ordinary = t.total / float64(events)
	}
}

// sumSignals returns in dst, for each row, the sum of a measure over the signals, each times its value. Decay1 stands
// for each signal's default decay.
func (t *trend) sumSignals(dst []float64, m schema.Measure, positiveOnly bool, rows []uint32) []float64 {
	t.read = slices.Grow(t.read[:0], len(rows))[:len(rows)]
	dst = append(dst[:0], make([]float64, len(rows))...)
	for i := range t.view.Def.Signals {
		signal := &t.view.Def.Signals[i]
		if signal.Value == 0 || signal.Value < 0 && positiveOnly {
			continue
		}
		read := schema.Read{Signal: i, Measure: m}
		if m == schema.Decay1 {
			read.Measure = signal.Decay()
		}
		t.readSignal(read, rows, t.read)
		for j, x := range t.read {
			dst[j] += signal.Value * x
		}
	}
	return dst
}

// popularity is an item's share of the table's engagement. Below zero it falls towards nothing and never gets there,
// so that multiplying it by a lift never turns the lift around.
func (t *trend) popularity(rows []uint32, out []float64) {
	t.measureTable()
	t.decays = t.sumSignals(t.decays, schema.Decay1, false, rows)
	prior, whole := popularityPrior*t.ordinary, t.decay+tablePrior*t.ordinary
	for i, decay := range t.decays {
		if decay < 0 {
			out[i] = prior * prior / (prior - decay) / whole
		} else {
			out[i] = (decay + prior) / whole
		}
	}
}

// freshness is what is left of an item's positive events, over what would be left had they faded like the table's.
func (t *trend) freshness(rows []uint32, out []float64) {
	t.measureTable()
	t.decays = t.sumSignals(t.decays, schema.Decay1, true, rows)
	t.totals = t.sumSignals(t.totals, schema.Total, true, rows)
	prior, remaining := freshnessPrior*t.ordinary, 0.0
	if t.total > 0 {
		remaining = t.decay / t.total
	}
	for i, decay := range t.decays {
		out[i] = (decay + prior) / (remaining*t.totals[i] + prior)
	}
}
