// Package ledger keeps what a table's events add up to for each item: decayed sums, window counts and totals. For
// each of those it also keeps the items in rough order, so that the top can be found without a scan.
//
// Events may arrive in any order and give the same reads. The ledger has no clock: the time of a read is an argument,
// which must not be before [Ledger.Newest], and buckets expire only as newer events arrive.
//
// One goroutine writes. Any number may read while it does not, or read a [Ledger.Snapshot] at any time.
package ledger

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Never is the time of the newest event in a ledger that has had none.
const Never schema.Time = math.MinInt64 / 2

// Ledger holds the signal state of one table. Signals are named by their position in the table's definition.
type Ledger struct {
	epoch   *paged.Epoch
	signals []signal
	horizon horizon
}

// New returns a ledger without signals whose newest event was at newest, or [Never].
func New(epoch *paged.Epoch, newest schema.Time) *Ledger {
	return &Ledger{epoch: epoch, horizon: newHorizon(newest)}
}

// Snapshot returns a read-only copy. The caller advances the epoch before the next write.
func (l *Ledger) Snapshot() *Ledger {
	frozen := *l
	frozen.signals = slices.Clone(l.signals)
	return &frozen
}

// AddSignal adds a signal after the others.
func (l *Ledger) AddSignal(def *schema.Signal) {
	l.signals = append(l.signals, newSignal(l.epoch, def))
}

// DropSignal removes a signal; those after it move up.
func (l *Ledger) DropSignal(position int) {
	l.signals = slices.Delete(l.signals, position, position+1)
}

// Newest returns the time of the newest event, or [Never].
func (l *Ledger) Newest() schema.Time { return l.horizon.newest }

// Add counts one event.
func (l *Ledger) Add(signal int, row uint32, weight float64, at schema.Time) {
	l.horizon.advance(at)
	l.signals[signal].add(&l.horizon, row, weight, at)
}

// Remove forgets every event of a row.
func (l *Ledger) Remove(row uint32) {
	for i := range l.signals {
		l.signals[i].remove(row)
	}
}

// Read writes to out the measure of each row at the time t.
func (l *Ledger) Read(read schema.Read, t schema.Time, rows []uint32, out []float64) {
	s := &l.signals[read.Signal]
	out = out[:len(rows)]
	switch {
	case read.Measure >= schema.Decay1:
		s.readDecay(int(read.Measure-schema.Decay1), t, rows, out)
	case read.Measure < schema.CountAll:
		s.readWindow(read.Measure, t, rows, out)
	default:
		s.readSum(read.Measure, rows, out)
	}
}

// Last returns the time of a row's newest event of a signal, if it has one.
func (l *Ledger) Last(signal int, row uint32) (schema.Time, bool) {
	s := &l.signals[signal]
	slot := s.slots.Get(row)
	if slot == 0 {
		return 0, false
	}
	return s.entries.At(slot).last, true
}

// Tidy spends about steps entries' worth of work on tightening the leaders, and reports whether more is wanted.
// It changes no read, only how soon a walk of the leaders can stop.
func (l *Ledger) Tidy(steps int) bool {
	for i := range l.signals {
		s := &l.signals[i]
		for s.sweep.measures != 0 || s.startSweep(&l.horizon, s.loose(&l.horizon)) {
			if steps <= 0 {
				return true
			}
			steps = s.continueSweep(&l.horizon, steps)
		}
	}
	return false
}
