package ledger

import (
	"iter"
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// recount is what an entry's decays become under new half-lives.
type recount struct {
	// scaled is for the events that are kept, of which there are so many.
	scaled [schema.MaxHalfLives]float64
	events int64
	// carried is what the other events are worth now, at the default half-life so far.
	carried float64
}

// scaledTo returns what an event's weight is at the start of the era of base, which is no earlier than the event.
func (h halfLife) scaledTo(base schema.Time, e Event) float64 {
	era, growth := h.split(e.At)
	return timesPowerOfTwo(e.Weight*growth, era-h.era(base))
}

// at returns at the time t a sum that is scaled to the era of base, which is no later.
func (h halfLife) at(t schema.Time, scaled float64, base schema.Time) float64 {
	era, growth := h.split(t)
	return timesPowerOfTwo(scaled/growth, h.era(base)-era)
}

// worth returns an entry's default decay.
func (s *signal) worth(e *entry, t schema.Time) float64 {
	if len(s.halfLives) == 0 {
		return e.total
	}
	return s.halfLives[0].at(t, e.decay, s.base(e))
}

// SetHalfLives gives a signal those of def. One that it had keeps its sums. A new one is exact for the kept events of
// that signal, which come last first, and the other events carry over what they are worth now.
//
// Events are kept by key, so some may be of an earlier item that had it. A row takes only as many as it has counted.
func (l *Ledger) SetHalfLives(position int, def *schema.Signal, now schema.Time, kept iter.Seq[Event]) {
	s, lives := &l.signals[position], halfLivesOf(def)
	now = max(now, l.Newest())
	recounts, old := s.recount(lives, now, kept), *s
	s.halfLives, s.further = lives, paged.NewArray[[schema.MaxHalfLives - 1]float64](s.epoch)
	if slices.ContainsFunc(recounts, func(r recount) bool { return r.carried > 0 }) {
		s.since, s.sums.Since = now, now
	}
	// The overall sum also has the events of rows that are gone. Those carry over.
	latest := max(s.since, l.Newest())
	gone := old.overall(latest)
	s.sums.Decay, s.sums.Era = 0, 0
	for slot := uint32(1); slot <= s.lastSlot; slot++ {
		e, r := s.entries.Edit(slot), &recounts[slot]
		if e.count == 0 {
			continue
		}
		gone -= old.worth(e, latest)
		for i, life := range lives {
			_, growth := life.split(now)
			carried := float64(r.carried * growth)
			if had := slices.Index(old.halfLives, life); had >= 0 {
				r.scaled[i], carried = old.scaledDecay(had, slot, e), 0
			}
			r.scaled[i] = timesPowerOfTwo(r.scaled[i], life.era(old.base(e))-life.era(s.base(e))) + carried
		}
		e.decay = r.scaled[0]
		if len(lives) > 0 {
			s.sums.addDecay(e.decay, lives[0].era(s.base(e)))
		}
		if len(lives) > 1 {
			copy(s.further.Edit(slot)[:], r.scaled[1:])
		}
	}
	if len(lives) > 0 && gone > 0 {
		era, growth := lives[0].split(latest)
		s.sums.addDecay(float64(gone*growth), era)
	}
	s.startSweep(&l.horizon, 1<<schema.Measures-1)
	s.continueSweep(&l.horizon, math.MaxInt)
}

// recount returns a recount for each slot.
func (s *signal) recount(lives []halfLife, now schema.Time, kept iter.Seq[Event]) []recount {
	recounts := make([]recount, s.lastSlot+1)
	if !slices.ContainsFunc(lives, func(life halfLife) bool { return !slices.Contains(s.halfLives, life) }) {
		return recounts
	}
	for event := range kept {
		slot := s.slots.get(event.Row)
		e, r := s.entries.At(slot), &recounts[slot]
		if r.events == e.count || event.At > e.last {
			continue
		}
		r.events++
		if len(s.halfLives) == 0 {
			r.carried -= event.Weight
		} else {
			r.carried -= s.halfLives[0].at(now, s.halfLives[0].scaledTo(event.At, event), event.At)
		}
		for i, life := range lives {
			r.scaled[i] += life.scaledTo(s.base(e), event)
		}
	}
	for slot := range recounts {
		if e, r := s.entries.At(uint32(slot)), &recounts[slot]; r.events < e.count {
			r.carried = max(r.carried+s.worth(e, now), 0)
		} else {
			r.carried = 0
		}
	}
	return recounts
}

// WithSignals returns the ledger, for reading only, as it is for a definition that has gained or lost signals.
func (l *Ledger) WithSignals(old, def *schema.Table) *Ledger {
	shown, unused := *l, new(paged.Epoch)
	shown.signals = make([]signal, len(def.Signals))
	for i := range def.Signals {
		if had := old.SignalByID(def.Signals[i].ID); had >= 0 {
			shown.signals[i] = l.signals[had]
		} else {
			shown.signals[i] = newSignal(unused, &def.Signals[i], slotTable{directory: new(paged.NewArray[[lanes]uint32](unused))})
		}
	}
	return &shown
}
