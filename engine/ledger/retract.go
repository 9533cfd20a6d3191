package ledger

// Retract takes back an event that was counted. A row that is left with none reads exactly zero. Otherwise
// [Ledger.Last] stays as it was, and so does the row's place among the leaders, which is only a bound.
func (l *Ledger) Retract(event Event) {
	s := &l.signals[event.Signal]
	slot := s.slots.get(event.Row)
	if slot == 0 || event.At > s.entries.At(slot).last {
		return // it was not, after all
	}
	e := s.entries.Edit(slot)
	s.sums.Total, s.sums.Count = max(s.sums.Total-event.Weight, 0), s.sums.Count-1
	if len(s.halfLives) > 0 {
		era, growth := s.halfLives[0].split(event.At)
		s.sums.addDecay(-event.Weight*growth, era)
		s.sums.Decay = max(s.sums.Decay, 0)
	}
	if s.sums.Count == 0 {
		s.sums.Total, s.sums.Decay = 0, 0
	}
	if e.count == 1 {
		s.remove(event.Row)
		return
	}
	e.count--
	e.total = max(e.total-event.Weight, 0)
	for i, life := range s.halfLives {
		scaled := &e.decay
		if i > 0 {
			scaled = &s.further.Edit(slot)[i-1]
		}
		*scaled = max(*scaled-life.scaledTo(s.base(e), event), 0)
	}
	s.uncountMinute(&l.horizon, e, minuteOf(event.At))
	for w, start := range l.horizon.starts {
		count := s.cells.sumFrom(e.older, start)
		if minuteOf(e.last) >= start {
			count += uint64(e.head)
		}
		e.ceilings[w] = uint32(count)
	}
}

// uncountMinute takes one from any of the entry's counts that the windows cannot tell from that minute's.
func (s *signal) uncountMinute(h *horizon, e *entry, minute int64) {
	bucket, covered := h.bucket(minute)
	alike := func(minute int64) bool {
		other, _ := h.bucket(minute)
		return other == bucket
	}
	if e.head > 0 && alike(minuteOf(e.last)) {
		e.head--
		return
	}
	if !covered {
		return
	}
	cells := s.cells.edit(e.older)
	for i := int(e.older.length) - 1; i >= 0; i-- {
		if cells[i].count > 0 && alike(int64(cells[i].minute)) {
			cells[i].count--
			return
		}
	}
}
