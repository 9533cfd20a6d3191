package rows

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sort"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const maxRunRows = 512

// order is a sorted list of row numbers, cut into runs so that a change moves or copies only one.
type order struct {
	runs  []run // none is empty
	owned paged.Stamp
}

type run struct {
	rows  []uint32
	owned paged.Stamp
}

// Order lists rows in some order, as consecutive runs. It is good until the store's next write.
type Order struct {
	runs []run
}

// Next returns the next run, which the caller must not change, or nothing at the end.
func (o *Order) Next() []uint32 {
	if len(o.runs) == 0 {
		return nil
	}
	rows := o.runs[0].rows
	o.runs = o.runs[1:]
	return rows
}

// ByKey lists the rows from the lowest key up.
func (s *Store) ByKey() Order { return Order{runs: s.byKey.runs} }

// ByAge lists the rows from the newest down, then those of no known age; equals come by key.
func (s *Store) ByAge() Order { return Order{runs: s.byAge.runs} }

// CountSince returns a little more than the number of rows created at or after t: the length of the runs of
// [Store.ByAge] that may hold them.
func (s *Store) CountSince(t schema.Time) (runs, rows int) {
	age := s.age()
	runs = sort.Search(len(s.byAge.runs), func(i int) bool {
		first := s.byAge.runs[i].rows[0]
		return age.nulls.Has(first) || age.numbers.Get(first) < int64(t)
	})
	for _, r := range s.byAge.runs[:runs] {
		rows += len(r.rows)
	}
	return runs, rows
}

// KeysAscend reports whether a higher row number is sure to mean a higher key.
func (s *Store) KeysAscend() bool { return !s.shuffled }

func (s *Store) insertByKey(row uint32) {
	last := s.byKey.insert(s.epoch, row, s.CompareKeys)
	s.shuffled = s.shuffled || !last || row != s.end-1
}

// CompareKeys orders two rows by their keys.
func (s *Store) CompareKeys(a, b uint32) int {
	keys := &s.columns[s.key]
	if keys.form == schema.IntForm {
		return cmp.Compare(keys.numbers.Get(a), keys.numbers.Get(b))
	}
	return strings.Compare(keys.text(a), keys.text(b))
}

// AppendKeyPlaces appends for each row a number that never falls as the key rises.
func (s *Store) AppendKeyPlaces(dst []uint64, rows []uint32) []uint64 {
	keys := &s.columns[s.key]
	s.Prefetch(s.key, rows)
	for _, row := range rows {
		if keys.form == schema.IntForm {
			dst = append(dst, uint64(keys.numbers.Get(row))^1<<63)
			continue
		}
		var start [8]byte
		copy(start[:], keys.text(row))
		dst = append(dst, binary.BigEndian.Uint64(start[:]))
	}
	return dst
}

func (s *Store) compareAges(a, b uint32) int {
	if order := cmp.Compare(s.youth(b), s.youth(a)); order != 0 {
		return order
	}
	return s.CompareKeys(a, b)
}

// youth is greater for a newer row, and least for one of no known age.
func (s *Store) youth(row uint32) int64 {
	age := s.age()
	if age.nulls.Has(row) {
		return -1 << 63
	}
	return age.numbers.Get(row)
}

func (s *Store) sortByKey() {
	rows := slices.AppendSeq(make([]uint32, 0, s.count), s.All())
	slices.SortFunc(rows, s.CompareKeys)
	s.shuffled = !slices.IsSorted(rows)
	s.byKey = newOrder(rows)
}

// sortByAge needs byKey.
func (s *Store) sortByAge() {
	type aged struct {
		youth    int64
		keyPlace uint32
		row      uint32
	}
	all := make([]aged, 0, s.count)
	for _, r := range s.byKey.runs {
		for _, row := range r.rows {
			all = append(all, aged{youth: s.youth(row), keyPlace: uint32(len(all)), row: row})
		}
	}
	slices.SortFunc(all, func(a, b aged) int {
		if a.youth != b.youth {
			return cmp.Compare(b.youth, a.youth)
		}
		return cmp.Compare(a.keyPlace, b.keyPlace)
	})
	rows := make([]uint32, len(all))
	for i := range all {
		rows[i] = all[i].row
	}
	s.byAge = newOrder(rows)
}

func newOrder(sorted []uint32) order {
	var o order
	for rows := range slices.Chunk(sorted, maxRunRows) {
		o.runs = append(o.runs, run{rows: slices.Clone(rows)})
	}
	return o
}

// insert reports whether the row went to the end.
func (o *order) insert(epoch *paged.Epoch, row uint32, compare func(a, b uint32) int) bool {
	last := len(o.runs) - 1
	if last < 0 || compare(o.runs[last].rows[len(o.runs[last].rows)-1], row) < 0 {
		if last < 0 || len(o.runs[last].rows) >= maxRunRows {
			o.own(epoch)
			o.runs = append(o.runs, run{})
			last++
		}
		r := o.edit(epoch, last)
		r.rows = append(r.rows, row)
		return true
	}
	i, at := o.search(row, compare)
	r := o.edit(epoch, i)
	r.rows = slices.Insert(r.rows, at, row)
	if len(r.rows) >= maxRunRows {
		half := len(r.rows) / 2
		upper := run{rows: slices.Clone(r.rows[half:]), owned: r.owned}
		r.rows = r.rows[:half]
		o.runs = slices.Insert(o.runs, i+1, upper)
	}
	return false
}

func (o *order) remove(epoch *paged.Epoch, row uint32, compare func(a, b uint32) int) {
	i, at := o.search(row, compare)
	r := o.edit(epoch, i)
	r.rows = slices.Delete(r.rows, at, at+1)
	if i+1 < len(o.runs) && len(r.rows)+len(o.runs[i+1].rows) <= maxRunRows/2 {
		r.rows = append(r.rows, o.runs[i+1].rows...)
		o.runs = slices.Delete(o.runs, i+1, i+2)
	} else if len(r.rows) == 0 {
		o.runs = slices.Delete(o.runs, i, i+1)
	}
}

// search finds the place of a row that is not beyond the last.
func (o *order) search(row uint32, compare func(a, b uint32) int) (run, at int) {
	run = sort.Search(len(o.runs)-1, func(i int) bool {
		rows := o.runs[i].rows
		return compare(rows[len(rows)-1], row) >= 0
	})
	at, _ = slices.BinarySearchFunc(o.runs[run].rows, row, compare)
	return run, at
}

func (o *order) own(epoch *paged.Epoch) {
	if o.owned != epoch.Now() {
		o.runs = slices.Clone(o.runs)
		o.owned = epoch.Now()
	}
}

func (o *order) edit(epoch *paged.Epoch, i int) *run {
	o.own(epoch)
	r := &o.runs[i]
	if r.owned != epoch.Now() {
		r.rows = slices.Clone(r.rows)
		r.owned = epoch.Now()
	}
	return r
}
