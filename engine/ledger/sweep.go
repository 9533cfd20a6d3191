package ledger

import (
	"math"
	"math/bits"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// sweep rebuilds some of a signal's ladders a few entries at a time, while the old ones stay in use.
type sweep struct {
	measures measureSet // being rebuilt; empty between sweeps
	next     uint32     // the first slot not yet visited
	ladders  [schema.Measures]ladder
	starts   [windows]int64 // of the windows when it began
}

type measureSet uint16

func (s measureSet) has(m schema.Measure) bool { return s>>m&1 != 0 }

// A ladder is rebuilt when its window moves, or when it lists rows this many times over.
const (
	maxListingsPerEntry = 4
	spareListings       = 256
)

// loose returns the measures whose ladders are worth rebuilding.
func (s *signal) loose(h *horizon) (measures measureSet) {
	entries := int(s.lastSlot) - len(s.freeSlots)
	for m := range s.ladders {
		listed := s.ladders[m].listed
		moved := m < windows && listed > 0 && h.starts[m] != s.exactFrom[m]
		if moved || listed > maxListingsPerEntry*entries+spareListings {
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
	s.sweep = sweep{measures: measures, next: 1, starts: h.starts}
	return true
}

// continueSweep returns the steps it did not use.
func (s *signal) continueSweep(h *horizon, steps int) int {
	for ; s.sweep.next <= s.lastSlot; s.sweep.next++ {
		if steps == 0 {
			return 0
		}
		steps--
		s.sweepEntry(h, s.sweep.next)
	}
	for m := range s.ladders {
		if s.sweep.measures.has(schema.Measure(m)) {
			s.ladders[m] = s.sweep.ladders[m]
			if m < windows {
				s.exactFrom[m] = s.sweep.starts[m]
			}
		}
	}
	s.sweep = sweep{}
	return steps
}

func (s *signal) sweepEntry(h *horizon, slot uint32) {
	for rest := s.sweep.measures; rest != 0; rest &= rest - 1 {
		m := schema.Measure(bits.TrailingZeros16(uint16(rest)))
		if m < schema.CountAll {
			s.lowerCeiling(h, slot, m)
		}
		if t, listed := s.tierFor(m, slot); listed {
			s.sweep.ladders[m].place(s.epoch, t, s.entries.At(slot).row)
		}
	}
}

func (s *signal) lowerCeiling(h *horizon, slot uint32, w schema.Measure) {
	e := s.entries.At(slot)
	count := uint32(min(s.countFrom(e, w, h.starts[w]), math.MaxUint32))
	if count == e.ceilings[w] {
		return
	}
	e = s.entries.Edit(slot)
	e.ceilings[w] = count
	if count == 0 && w == schema.Count30d {
		s.cells.release(&e.older)
	}
}

// tierFor returns the tier in which the entry belongs, or false if it is at zero.
func (s *signal) tierFor(m schema.Measure, slot uint32) (tier, bool) {
	e := s.entries.At(slot)
	switch i := int(m) - int(schema.Decay1); {
	case m < schema.CountAll:
		return tierOf(float64(e.ceilings[m])), e.ceilings[m] > 0
	case m == schema.CountAll:
		return tierOf(float64(e.count)), e.count > 0
	case m == schema.Total:
		return tierOf(e.total), e.total > 0
	case i < len(s.halfLives):
		scaled := s.scaledDecay(i, slot, e)
		return decayTier(scaled, s.halfLives[i].era(s.base(e))), scaled > 0
	default:
		return 0, false
	}
}
