package ledger

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// sweep rebuilds some of a signal's ladders a few entries at a time, while the old ones stay in use.
type sweep struct {
	measures measureSet // being rebuilt; empty between sweeps
	next     uint32     // the first slot not yet visited
	ladders  [schema.Measures]ladder
	// sweptAt is the horizon's minute at the start of each window's last sweep.
	sweptAt [windows]int64
}

type measureSet uint16

func (s measureSet) has(m schema.Measure) bool { return s>>m&1 != 0 }

// driftMinutes is how far each window may move before its ladder is rebuilt: a few percent of its length.
var driftMinutes = [windows]int64{2, minutesPerHour, 6 * minutesPerHour, minutesPerDay}

// A ladder is also rebuilt when it lists rows this many times over.
const (
	maxListingsPerEntry = 4
	spareListings       = 256
)

// loose returns the measures whose ladders are worth rebuilding.
func (s *signal) loose(h *horizon) (measures measureSet) {
	entries := int(s.lastSlot) - len(s.freeSlots)
	for m := range s.ladders {
		listed := s.ladders[m].listed
		drifted := m < windows && listed > 0 && h.minute-s.sweep.sweptAt[m] >= driftMinutes[m]
		if drifted || listed > maxListingsPerEntry*entries+spareListings {
			measures |= 1 << m
		}
	}
	return measures
}

// startSweep reports whether there was anything to start.
func (s *signal) startSweep(h *horizon, measures measureSet) bool {
	if measures == 0 {
		return false
	}
	s.sweep.measures = measures
	s.sweep.next = 1
	for w := range s.sweep.sweptAt {
		if measures.has(schema.Measure(w)) {
			s.sweep.sweptAt[w] = h.minute
		}
	}
	return true
}

// continueSweep returns the steps it did not use.
func (s *signal) continueSweep(h *horizon, steps int) int {
	for ; s.sweep.next <= s.lastSlot; s.sweep.next++ {
		if steps == 0 {
			return 0
		}
		steps--
		if e := s.entries.At(s.sweep.next); e.count > 0 {
			s.sweepWindows(h, s.sweep.next, e)
			if s.sweep.measures>>windows != 0 {
				s.sweepSums(s.sweep.next, e)
			}
		}
	}
	for m := range s.ladders {
		if s.sweep.measures.has(schema.Measure(m)) {
			s.ladders[m] = s.sweep.ladders[m]
		}
	}
	s.sweep = sweep{sweptAt: s.sweep.sweptAt}
	return steps
}

func (s *signal) sweepWindows(h *horizon, slot uint32, e *entry) {
	for w := range schema.CountAll {
		if !s.sweep.measures.has(w) || e.ceilings[w] == 0 {
			continue
		}
		count := s.windowCeiling(h, e, w)
		if count != e.ceilings[w] {
			e = s.entries.Edit(slot)
			e.ceilings[w] = count
			if count == 0 && w == schema.Count30d {
				s.cells.release(&e.older)
			}
		}
		if count > 0 {
			s.sweep.ladders[w].place(s.epoch, tierOf(float64(count)), e.row)
		}
	}
}

func (s *signal) windowCeiling(h *horizon, e *entry, w schema.Measure) uint32 {
	return uint32(min(s.countFrom(e, h.starts[w]), math.MaxUint32))
}

func (s *signal) sweepSums(slot uint32, e *entry) {
	if s.sweep.measures.has(schema.CountAll) {
		s.sweep.ladders[schema.CountAll].place(s.epoch, tierOf(float64(e.count)), e.row)
	}
	if s.sweep.measures.has(schema.Total) && e.total > 0 {
		s.sweep.ladders[schema.Total].place(s.epoch, tierOf(e.total), e.row)
	}
	for i, life := range s.halfLives {
		m := schema.Decay1 + schema.Measure(i)
		if scaled := s.scaledDecay(i, slot, e); s.sweep.measures.has(m) && scaled > 0 {
			s.sweep.ladders[m].place(s.epoch, decayTier(scaled, life.era(e.last)), e.row)
		}
	}
}
