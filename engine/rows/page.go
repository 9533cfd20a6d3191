package rows

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// WritePages writes each page of rows that changed after the snapshot that since names.
//
// A page is the number of columns, then its rows in use, each as: its place in the page (one byte), the positions of
// its insertion and last change, its time of insertion (zero under a CREATED column), and its values. Columns added
// since a page was saved are NULL in it.
func (s *Store) WritePages(since paged.Stamp, w *pieces.Writer) error {
	for p, page := range s.history.Changed(since) {
		if err := w.Page(p, func() { s.writePage(w, p, page) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) writePage(w *pieces.Writer, p uint32, page *[paged.PageSize]history) {
	w.Data = binary.AppendUvarint(w.Data, uint64(len(s.columns)))
	for i, h := range page {
		row := p*paged.PageSize + uint32(i)
		if !s.live.Has(row) {
			continue
		}
		w.Data = append(w.Data, byte(i))
		w.Data = binary.AppendUvarint(w.Data, h.born)
		w.Data = binary.AppendUvarint(w.Data, h.version)
		w.Data = binary.AppendVarint(w.Data, s.inserted.numbers.Get(row))
		for c := range s.columns {
			w.Value(s.columns[c].value(row))
		}
	}
}

// ReadPage restores a page that [Store.WritePages] wrote. Call [Store.FinishLoad] after the last.
func (s *Store) ReadPage(page uint32, r *pieces.Reader) error {
	stored := r.Uvarint()
	if stored > uint64(len(s.columns)) && r.More() { // a page without rows may be older than a dropped column
		return schema.ErrMalformed
	}
	var values []schema.Value
	for r.More() {
		row := page*paged.PageSize + uint32(r.Byte())
		h := history{born: r.Uvarint(), version: r.Uvarint()}
		inserted := schema.Time(r.Varint())
		for i := range s.columns {
			c := &s.columns[i]
			v := schema.Null(c.typ)
			if i < int(stored) {
				v = r.Value(c.typ)
			}
			if len(v.Str()) > longBytes {
				c.keepLong(row, v.Str())
			} else {
				c.set(row, v)
			}
		}
		if r.Err() == nil {
			values = s.AppendValues(values[:0], row)
			s.enter(row, values, h, inserted)
		}
	}
	for i := range s.columns {
		s.columns[i].trim(page)
	}
	return r.Err()
}

// SavePages is [Store.WritePages] for whole pages, whose data is good during the call only.
func (s *Store) SavePages(since paged.Stamp, save func(page uint32, data []byte) error) error {
	return s.WritePages(since, pieces.Whole(save))
}

// LoadPage is [Store.ReadPage] for a whole page.
func (s *Store) LoadPage(page uint32, data []byte) error {
	return s.ReadPage(page, pieces.NewReader(data, nil))
}

// FinishLoad builds what is not stored.
func (s *Store) FinishLoad() {
	s.sortByKey()
	s.sortByAge()
}
