package ledger

import "github.com/tidal-pg/tidal-pg/engine/schema"

// passRows is how many rows a read or write takes through each step before the next, so that their cache misses
// overlap.
const passRows = 64

// Read writes to out the measure of each row at the time t.
func (l *Ledger) Read(read schema.Read, t schema.Time, rows []uint32, out []float64) {
	s := &l.signals[read.Signal]
	var room [passRows]uint32
	for len(rows) > 0 {
		n := min(len(rows), passRows)
		slots := s.findSlots(room[:n], rows[:n])
		switch {
		case read.Measure >= schema.Decay1:
			s.readDecay(int(read.Measure-schema.Decay1), t, slots, out)
		case read.Measure < schema.CountAll:
			s.readWindow(read.Measure, readStart(read, minuteOf(t)), slots, out)
		default:
			s.readSum(read.Measure, slots, out)
		}
		rows, out = rows[n:], out[n:]
	}
}

// findSlots gives a row without events the slot 0, whose entry is empty, so that reading it takes no branch.
func (s *signal) findSlots(slots, rows []uint32) []uint32 {
	for i, row := range rows {
		slots[i] = s.slots.get(row)
	}
	for _, slot := range slots {
		s.entries.Prefetch(slot)
	}
	return slots
}

func (s *signal) readDecay(i int, t schema.Time, slots []uint32, out []float64) {
	life := s.halfLives[i]
	era, growth := life.split(t)
	for j, slot := range slots {
		e := s.entries.At(slot)
		doublings := min(life.era(s.base(e))-era, exponentBias) // a read may be earlier than a new half-life
		if slot == 0 {
			doublings = 0
		}
		out[j] = timesPowerOfTwo(s.scaledDecay(i, slot, e)/growth, doublings)
	}
}

func (s *signal) readWindow(w schema.Measure, start int64, slots []uint32, out []float64) {
	if start == s.exactFrom[w] {
		for j, slot := range slots {
			out[j] = float64(s.entries.At(slot).ceilings[w])
		}
		return
	}
	for _, slot := range slots {
		if e := s.entries.At(slot); e.ceilings[w] > 1 {
			s.cells.prefetchLast(e.older)
		}
	}
	for j, slot := range slots {
		out[j] = float64(s.countFrom(s.entries.At(slot), w, start))
	}
}

// countFrom returns the number of the entry's events from the minute start on, where window w starts now or later.
func (s *signal) countFrom(e *entry, w schema.Measure, start int64) uint64 {
	switch {
	case e.ceilings[w] == 0 || e.last < schema.Time(start*microsPerMinute):
		return 0
	case e.ceilings[w] == e.head:
		return uint64(e.head)
	default:
		return uint64(e.head) + s.cells.sumFrom(e.older, start)
	}
}

func (s *signal) readSum(m schema.Measure, slots []uint32, out []float64) {
	for j, slot := range slots {
		e := s.entries.At(slot)
		if m == schema.Total {
			out[j] = e.total
		} else {
			out[j] = float64(e.count)
		}
	}
}
