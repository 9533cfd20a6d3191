package ledger

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Leaders walks the rows of one measure from the top down, a tier at a time. Rows come in no order within a tier, may
// come twice, and may have been removed since.
type Leaders struct {
	tiers  []listing // those not yet taken; the last is not empty
	base   tier
	whole  bool // the measure is a count
	era    int64
	growth float64
}

// Leaders starts a walk of the measure as it stands at the time t. It is good until the ledger's next write.
func (l *Ledger) Leaders(read schema.Read, t schema.Time) Leaders {
	s := &l.signals[read.Signal]
	ladder := &s.ladders[read.Measure]
	if !measureSet(s.walked.Load()).has(read.Measure) {
		s.walked.Or(1 << read.Measure)
	}
	w := Leaders{tiers: ladder.tiers, base: ladder.base, whole: read.Measure <= schema.CountAll, growth: 1}
	switch {
	case read.Measure >= schema.Decay1:
		w.era, w.growth = s.halfLives[read.Measure-schema.Decay1].split(t)
	case read.Measure < schema.CountAll && minuteOf(s.newest) < readStart(read, minuteOf(t)):
		w.tiers = nil
	}
	w.skipEmpty()
	return w
}

// Bound returns a value that no row yet to come exceeds. Rows that never come are at zero.
func (w *Leaders) Bound() float64 {
	if len(w.tiers) == 0 {
		return 0
	}
	mantissa, exponent := (w.base + tier(len(w.tiers)-1)).ceiling()
	bound := timesPowerOfTwo(mantissa/w.growth, exponent-w.era)
	if w.whole {
		return math.Ceil(bound) - 1
	}
	return bound
}

// Next returns the next tier's rows and the tags of the first of them, or nothing at the end. The caller must not
// change them. A row whose tag is out of date also comes without one.
func (w *Leaders) Next() (rows []uint32, tags []uint64) {
	if len(w.tiers) == 0 {
		return nil, nil
	}
	next := w.tiers[len(w.tiers)-1]
	w.tiers = w.tiers[:len(w.tiers)-1]
	w.skipEmpty()
	return next.rows, next.tags
}

func (w *Leaders) skipEmpty() {
	for len(w.tiers) > 0 && len(w.tiers[len(w.tiers)-1].rows) == 0 {
		w.tiers = w.tiers[:len(w.tiers)-1]
	}
}
