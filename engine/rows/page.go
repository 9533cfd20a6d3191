package rows

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// SavePages calls save with each page of rows that changed after the snapshot that since names. The data is good
// during the call only.
//
// A page is the number of columns, then its rows in use, each as: its place in the page (one byte), the positions of
// its insertion and last change, its time of insertion (zero under a CREATED column), and its values. Columns added
// since a page was saved are NULL in it.
func (s *Store) SavePages(since paged.Stamp, save func(page uint32, data []byte) error) error {
	var data []byte
	for p, page := range s.history.Changed(since) {
		data = binary.AppendUvarint(data[:0], uint64(len(s.columns)))
		for i, h := range page {
			row := p*paged.PageSize + uint32(i)
			if !s.live.Has(row) {
				continue
			}
			data = append(data, byte(i))
			data = binary.AppendUvarint(data, h.born)
			data = binary.AppendUvarint(data, h.version)
			data = binary.AppendVarint(data, s.inserted.numbers.Get(row))
			for c := range s.columns {
				data = schema.AppendValue(data, s.columns[c].value(row))
			}
		}
		if err := save(p, data); err != nil {
			return err
		}
	}
	return nil
}

// LoadPage restores a page that [Store.SavePages] gave. Call [Store.FinishLoad] after the last.
func (s *Store) LoadPage(page uint32, data []byte) error {
	d := schema.NewDecoder(data)
	stored := d.Uvarint()
	if stored > uint64(len(s.columns)) {
		return schema.ErrMalformed
	}
	values := make([]schema.Value, len(s.columns))
	for c := range values {
		values[c] = schema.Null(s.columns[c].typ)
	}
	for d.More() {
		row := page*paged.PageSize + uint32(d.Byte())
		h := history{born: d.Uvarint(), version: d.Uvarint()}
		inserted := schema.Time(d.Varint())
		for c := range stored {
			values[c] = d.Value(s.columns[c].typ)
		}
		if d.Err() == nil {
			s.put(row, values, h, inserted)
		}
	}
	return d.Err()
}

// FinishLoad builds what is not stored.
func (s *Store) FinishLoad() {
	s.sortByKey()
	s.sortByAge()
}
