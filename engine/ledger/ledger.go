// Package ledger keeps what a table's events add up to for each item: decayed sums, window counts and totals. For
// each of those it also keeps the items in rough order, so that the top can be found without a scan.
//
// Events may arrive in any order and give the same reads. The ledger has no clock: the time of a read is an argument,
// which must not be before [Ledger.Newest], and buckets expire only as newer events arrive.
//
// One goroutine writes. Any number may read while it does not, or read a [Ledger.Snapshot] at any time.
//
// Its exported names are not meant for users: they were exported by accident, and stay only for compatibility.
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
	epoch       *paged.Epoch
	signals     []signal
	directories []*directory
	horizon     horizon
	met         []uint64 // by row, during a trim
}

// New returns a ledger without signals whose newest event was at newest, or [Never].
func New(epoch *paged.Epoch, newest schema.Time) *Ledger {
	return &Ledger{epoch: epoch, horizon: newHorizon(newest)}
}

// Snapshot returns a copy. Once the caller has advanced the epoch, one of the two may be written.
func (l *Ledger) Snapshot() *Ledger {
	frozen := *l
	frozen.signals = slices.Clone(l.signals)
	frozen.directories = make([]*directory, len(l.directories))
	for i, d := range l.directories {
		frozen.directories[i] = new(*d)
	}
	for i := range frozen.signals {
		slots := &frozen.signals[i].slots
		slots.directory = frozen.directories[slots.number/lanes]
	}
	return &frozen
}

// AddSignal adds a signal after the others.
func (l *Ledger) AddSignal(def *schema.Signal) {
	l.signals = append(l.signals, newSignal(l.epoch, def, l.freeLane()))
}

// DropSignal removes a signal; those after it move up.
func (l *Ledger) DropSignal(position int) {
	s := &l.signals[position]
	for slot := range s.lastSlot {
		if e := s.entries.At(slot + 1); e.count > 0 {
			s.slots.set(e.row, 0)
		}
	}
	l.signals = slices.Delete(l.signals, position, position+1)
}

// Newest returns the time of the newest event, or [Never].
func (l *Ledger) Newest() schema.Time { return l.horizon.newest }

// Event is one event of one row.
type Event struct {
	Signal int
	Row    uint32
	Weight float64
	At     schema.Time
}

// Add counts events.
func (l *Ledger) Add(events ...Event) {
	for pass := range slices.Chunk(events, passRows) {
		if len(pass) > 1 {
			l.prefetch(pass)
		}
		for i := range pass {
			e := &pass[i]
			l.horizon.advance(e.At)
			l.signals[e.Signal].add(&l.horizon, e.Row, e.Weight, e.At)
		}
	}
}

func (l *Ledger) prefetch(events []Event) {
	var slots [passRows]uint32
	for i := range events {
		slots[i] = l.signals[events[i].Signal].slots.get(events[i].Row)
	}
	for i := range events {
		l.signals[events[i].Signal].entries.Prefetch(slots[i])
	}
	for i := range events {
		s := &l.signals[events[i].Signal]
		s.cells.prefetchLast(s.entries.At(slots[i]).older)
	}
}

// Remove forgets every event of a row.
func (l *Ledger) Remove(row uint32) {
	for i := range l.signals {
		l.signals[i].remove(row)
	}
}

// Last returns the time of a row's newest event of a signal, if it has one.
func (l *Ledger) Last(signal int, row uint32) (schema.Time, bool) {
	s := &l.signals[signal]
	slot := s.slots.get(row)
	if slot == 0 {
		return 0, false
	}
	return s.entries.At(slot).last, true
}

// Tidy spends about steps entries' worth of work on tightening the leaders, and reports whether more is wanted.
// It changes no read, only how soon a walk of the leaders can stop.
func (l *Ledger) Tidy(steps int, tag Tagger) bool {
	for i := range l.signals {
		s := &l.signals[i]
		for s.sweep.measures != 0 || s.startSweep(&l.horizon, s.loose(&l.horizon)) {
			if steps <= 0 {
				return true
			}
			steps = s.continueSweep(&l.horizon, steps)
		}
		for m := range s.ladders {
			if !s.ladders[m].wantsTrim() || !measureSet(s.walked.Load()).has(schema.Measure(m)) {
				continue
			}
			if steps <= 0 {
				return true
			}
			steps -= l.trim(&s.ladders[m], tag)
		}
	}
	return false
}
