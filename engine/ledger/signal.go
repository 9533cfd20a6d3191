package ledger

import (
	"math"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// signal is the state of one signal. Most items have no events of most signals, so a row points at an entry only once
// it has one.
type signal struct {
	halfLives []halfLife
	// since is when a new half-life last carried something over, or [Never].
	since  schema.Time
	newest schema.Time
	sums   Sums

	slots   slotTable
	entries paged.Array[entry] // by slot, from 1
	// further holds the decays at the second and third half-lives by slot, which few signals have.
	further   paged.Array[[schema.MaxHalfLives - 1]float64]
	lastSlot  uint32
	freeSlots []uint32
	cells     cellArena

	// exactFrom is the start of each window for which the ceilings are the very counts, as they are from one sweep
	// until the window next moves.
	exactFrom [windows]int64

	ladders [schema.Measures]ladder
	sweep   sweep
	// walked is the measureSet that any walk has used, in any snapshot. Only those ladders are worth trimming.
	walked *atomic.Uint32
	epoch  *paged.Epoch
}

// entry is one item's state for one signal. It fills one cache line.
type entry struct {
	decay float64 // at the first half-life, scaled to the era of [signal.base]
	total float64
	count int64 // zero in a free slot
	last  schema.Time
	// ceilings are at or above the window counts, now and later: events raise them, and only a sweep lowers them.
	ceilings [windows]uint32
	head     uint32   // events in the minute of last
	older    cellList // the events before that minute
	row      uint32
}

var inexact = [windows]int64{math.MinInt64, math.MinInt64, math.MinInt64, math.MinInt64}

func newSignal(epoch *paged.Epoch, def *schema.Signal, slots slotTable) signal {
	s := signal{
		halfLives: halfLivesOf(def),
		since:     Never,
		newest:    Never,
		exactFrom: inexact,
		walked:    new(atomic.Uint32),
		slots:     slots,
		entries:   paged.NewArray[entry](epoch),
		further:   paged.NewArray[[schema.MaxHalfLives - 1]float64](epoch),
		cells:     cellArena{cells: paged.NewArray[cell](epoch)},
		epoch:     epoch,
	}
	s.entries.EditPage(0)
	return s
}

func halfLivesOf(def *schema.Signal) (lives []halfLife) {
	for _, d := range def.HalfLives {
		lives = append(lives, halfLife(d.Microseconds()))
	}
	return lives
}

// base returns the time to whose era an entry's decays are scaled. What a new half-life has carried over may be too
// great for the era of an event long past.
func (s *signal) base(e *entry) schema.Time { return max(e.last, s.since) }

func (s *signal) add(h *horizon, row uint32, weight float64, at schema.Time) {
	slot := s.slots.get(row)
	if slot == 0 {
		slot = s.newSlot(row, at)
	}
	e := s.entries.Edit(slot)
	s.newest = max(s.newest, at)
	s.sums.Total += weight
	s.sums.Count++

	if len(s.halfLives) > 0 {
		e.decay = s.addDecay(0, e.decay, slot, e, weight, at)
	}
	for i := 1; i < len(s.halfLives); i++ {
		scaled := &s.further.Edit(slot)[i-1]
		*scaled = s.addDecay(i, *scaled, slot, e, weight, at)
	}

	minute := minuteOf(at)
	for w := range e.ceilings {
		if minute >= h.starts[w] {
			e.ceilings[w]++
			if opensTier(uint64(e.ceilings[w])) {
				s.promote(schema.Measure(w), tierOf(float64(e.ceilings[w])), slot, row)
			}
		}
	}
	s.countMinute(h, e, minute)
	e.last = max(e.last, at)

	e.count++
	if opensTier(uint64(e.count)) {
		s.promote(schema.CountAll, tierOf(float64(e.count)), slot, row)
	}
	before := e.total
	e.total += weight
	if tierOf(e.total) != tierOf(before) || before == 0 && weight > 0 {
		s.promote(schema.Total, tierOf(e.total), slot, row)
	}
}

// addDecay returns the entry's scaled decay at half-life i with one more event in it.
func (s *signal) addDecay(i int, scaled float64, slot uint32, e *entry, weight float64, at schema.Time) float64 {
	life := s.halfLives[i]
	before := life.era(s.base(e))
	eventEra, growth := life.split(at)
	if i == 0 {
		s.sums.addDecay(weight*growth, eventEra)
	}
	era := max(before, eventEra)
	sum := timesPowerOfTwo(scaled, before-era) + timesPowerOfTwo(weight*growth, eventEra-era)
	if tier := decayTier(sum, era); sum > 0 && (scaled == 0 || tier != decayTier(scaled, before)) {
		s.promote(schema.Decay1+schema.Measure(i), tier, slot, e.row)
	}
	return sum
}

func (s *signal) countMinute(h *horizon, e *entry, minute int64) {
	switch headMinute := minuteOf(e.last); {
	case minute == headMinute:
		e.head++
	case minute > headMinute:
		s.cells.add(&e.older, h, headMinute, e.head)
		e.head = 1
	default:
		s.cells.add(&e.older, h, minute, 1)
	}
}

func (s *signal) promote(m schema.Measure, t tier, slot, row uint32) {
	s.ladders[m].place(s.epoch, t, row)
	if slot < s.sweep.next && s.sweep.measures.has(m) {
		s.sweep.ladders[m].place(s.epoch, t, row)
	}
}

func (s *signal) newSlot(row uint32, at schema.Time) uint32 {
	var slot uint32
	if n := len(s.freeSlots); n > 0 {
		slot = s.freeSlots[n-1]
		s.freeSlots = s.freeSlots[:n-1]
	} else {
		s.lastSlot++
		slot = s.lastSlot
	}
	s.slots.set(row, slot)
	s.entries.Set(slot, entry{row: row, last: at})
	return slot
}

func (s *signal) remove(row uint32) {
	slot := s.slots.get(row)
	if slot == 0 {
		return
	}
	e := s.entries.Edit(slot)
	s.cells.release(&e.older)
	*e = entry{}
	if len(s.halfLives) > 1 {
		clear(s.further.Edit(slot)[:])
	}
	s.slots.set(row, 0)
	s.freeSlots = append(s.freeSlots, slot)
}

// scaledDecay returns the stored decay of the entry in slot at half-life i.
func (s *signal) scaledDecay(i int, slot uint32, e *entry) float64 {
	if i == 0 {
		return e.decay
	}
	return s.further.Get(slot)[i-1]
}
