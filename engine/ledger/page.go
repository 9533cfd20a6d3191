package ledger

import (
	"encoding/binary"
	"math"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// SavePages calls save with each page of a signal's entries that changed after the snapshot that since names. The
// data is good during the call only.
//
// A page is its entries in use, each as: its place in the page (one byte), row, count, last time, total, one scaled
// decay for each half-life, the count of the last minute, and the number of older cells followed by each one's minute
// (as a difference from the one before) and count.
func (l *Ledger) SavePages(signal int, since paged.Stamp, save func(page uint32, data []byte) error) error {
	s := &l.signals[signal]
	var data []byte
	for p, page := range s.entries.Changed(since) {
		data = data[:0]
		for i := range page {
			if page[i].count > 0 {
				data = s.appendEntry(append(data, byte(i)), p*paged.PageSize+uint32(i), &page[i])
			}
		}
		if err := save(p, data); err != nil {
			return err
		}
	}
	return nil
}

func (s *signal) appendEntry(data []byte, slot uint32, e *entry) []byte {
	data = binary.AppendUvarint(data, uint64(e.row))
	data = binary.AppendUvarint(data, uint64(e.count))
	data = binary.AppendVarint(data, int64(e.last))
	data = schema.AppendFloat(data, e.total)
	for i := range s.halfLives {
		data = schema.AppendFloat(data, s.scaledDecay(i, slot, e))
	}
	data = binary.AppendUvarint(data, uint64(e.head))
	data = binary.AppendUvarint(data, uint64(e.older.length))
	previous := minuteOf(e.last)
	for _, c := range s.cells.view(e.older) {
		data = binary.AppendVarint(data, int64(c.minute)-previous)
		data = binary.AppendUvarint(data, uint64(c.count))
		previous = int64(c.minute)
	}
	return data
}

// LoadPage restores a page that [Ledger.SavePages] gave. Call [Ledger.FinishLoad] after the last.
func (l *Ledger) LoadPage(signal int, page uint32, data []byte) error {
	s := &l.signals[signal]
	s.entries.EditPage(page)
	var cells [paged.PageSize]cell
	d := schema.NewDecoder(data)
	for d.More() {
		slot := page*paged.PageSize + uint32(d.Byte())
		e := s.entries.Edit(slot)
		e.row = uint32(d.Uvarint())
		e.count = int64(d.Uvarint())
		e.last = schema.Time(d.Varint())
		e.total = d.Float()
		for i := range s.halfLives {
			if i == 0 {
				e.decay = d.Float()
			} else {
				s.further.Edit(slot)[i-1] = d.Float()
			}
		}
		e.head = uint32(d.Uvarint())
		if older := decodeCells(&d, cells[:], minuteOf(e.last)); len(older) > 0 {
			e.older = s.cells.store(older, len(older))
		}
		for w := range e.ceilings {
			e.ceilings[w] = math.MaxUint32 // until FinishLoad sweeps
		}
		s.slots.set(e.row, slot)
		s.lastSlot = max(s.lastSlot, slot)
		s.newest = max(s.newest, e.last)
	}
	return d.Err()
}

func decodeCells(d *schema.Decoder, room []cell, minute int64) []cell {
	n := d.Uvarint()
	if n > uint64(len(room)) {
		d.Fail()
		return nil
	}
	for i := range room[:n] {
		minute += d.Varint()
		room[i] = cell{minute: int32(minute), count: uint32(d.Uvarint())}
	}
	return room[:n]
}

// FinishLoad builds what is not stored.
func (l *Ledger) FinishLoad() {
	for i := range l.signals {
		s := &l.signals[i]
		for slot := s.lastSlot; slot > 0; slot-- {
			if s.entries.At(slot).count == 0 {
				s.freeSlots = append(s.freeSlots, slot)
			}
		}
		s.startSweep(&l.horizon, 1<<schema.Measures-1)
		s.continueSweep(&l.horizon, math.MaxInt)
	}
}
