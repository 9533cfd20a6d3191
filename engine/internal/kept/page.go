package kept

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// WritePages writes each page of users that changed after the snapshot that since names, without the sightings that
// have run out by the time newest.
//
// A page is its users, each as: place in the page (one byte), name, the count of all that they sent, then two lists that
// start with their lengths: standing events (row gap, packed, time, weight with its bytes reversed, event id, session)
// and sightings (row, born, until).
func (s *Store) WritePages(since paged.Stamp, newest schema.Time, w *pieces.Writer) error {
	for number, page := range s.people.Changed(since) {
		err := w.Page(number, func() {
			for i := range page {
				if page[i].name != "" {
					w.Data = append(w.Data, byte(i))
					s.writePerson(w, &page[i], newest)
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// EachPerson calls visit with each user as a page has them, in no particular order. The data is good during the call only.
func (s *Store) EachPerson(newest schema.Time, visit func(data []byte)) {
	w := pieces.Whole(func(_ uint32, data []byte) error {
		visit(data)
		return nil
	})
	for page := range s.Pages() {
		for p := range s.Page(page) {
			_ = w.Page(0, func() { s.writePerson(w, p, newest) }) // visit cannot fail
		}
	}
}

func appendNumbers(data []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		data = binary.AppendUvarint(data, n)
	}
	return data
}

func (s *Store) writePerson(w *pieces.Writer, p *Person, newest schema.Time) {
	w.Data = appendNumbers(schema.AppendString(w.Data, p.name), uint64(p.sent), uint64(p.entries.Len()))
	previous := uint32(0)
	for e := range p.entries.All() {
		event := s.event(p, e)
		w.Data = binary.AppendVarint(appendNumbers(w.Data, uint64(e.row-previous), uint64(e.packed)), int64(e.at))
		w.Data = appendNumbers(w.Data, bits.ReverseBytes64(math.Float64bits(e.weight))) // which makes a round one short
		w.Data, previous = binary.AppendVarint(schema.AppendString(w.Data, event.ID), event.Session), e.row
		w.Spill()
	}
	var sightings []sighting
	if p.rest != nil {
		sightings = p.rest.lasting(newest)
	}
	w.Data = appendNumbers(w.Data, uint64(len(sightings)))
	for _, seen := range sightings {
		w.Data = binary.AppendVarint(appendNumbers(w.Data, uint64(seen.row), uint64(seen.born)), int64(seen.until))
		w.Spill()
	}
}

// ReadPage restores a page that [Store.WritePages] wrote. Call [Store.FinishLoad] after the last.
func (s *Store) ReadPage(page uint32, r *pieces.Reader) error {
	s.people.EditPage(page)
	for r.More() {
		number := page*paged.PageSize + uint32(r.Byte())
		p := s.people.Edit(number)
		p.name, p.sent = strings.Clone(r.Str()), uint32(r.Uvarint())
		s.readPerson(r, p)
		s.names.Insert(hashName(p.name), number)
		s.count = max(s.count, number+1)
	}
	return r.Err()
}

func (s *Store) readPerson(r *pieces.Reader, p *Person) {
	var entries []entry
	var origins []origin
	var sightings []sighting
	for n, row := r.Uvarint(), uint32(0); n > 0 && r.Err() == nil; n-- {
		row += uint32(r.Uvarint())
		e := entry{row: row, packed: uint32(r.Uvarint()), at: schema.Time(r.Varint())}
		e.weight = math.Float64frombits(bits.ReverseBytes64(r.Uvarint()))
		if int(e.packed&slotMask) >= len(s.Slots) {
			r.Fail()
		}
		entries = append(entries, e)
		if o := (origin{entry: e, id: strings.Clone(r.Str()), session: r.Varint()}); o.id != "" || o.session != 0 {
			origins = append(origins, o)
		}
	}
	for n := r.Uvarint(); n > 0 && r.Err() == nil; n-- {
		sightings = append(sightings, sighting{row: uint32(r.Uvarint()), born: uint32(r.Uvarint()), until: schema.Time(r.Varint())})
	}
	p.entries = sorted.Of(entries)
	if len(origins)+len(sightings) > 0 {
		p.rest = &rest{origins: sorted.Of(origins), sightings: sorted.Of(sightings), swept: len(sightings)}
	}
}

// FinishLoad builds what is not stored.
func (s *Store) FinishLoad() {
	var holders []uint64
	for number := range s.count {
		person := s.people.Get(number)
		for e := range person.entries.All() {
			holders = append(holders, uint64(e.row)<<32|uint64(number))
		}
	}
	slices.Sort(holders)
	s.holders = sorted.Of(slices.Compact(holders))
}
