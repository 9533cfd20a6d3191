package rows

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sort"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Order lists rows in some order, as consecutive runs. It is good until the store's next write.
type Order struct {
	list *sorted.List[uint32]
	next int
}

// Next returns the next run, which the caller must not change, or nothing at the end.
func (o *Order) Next() []uint32 {
	if o.list == nil || o.next == o.list.Runs() {
		return nil
	}
	o.next++
	return o.list.Run(o.next - 1)
}

// ByKey lists the rows from the lowest key up.
func (s *Store) ByKey() Order { return Order{list: &s.byKey} }

// ByAge lists the rows from the newest down, then those of no known age; equals come by key.
func (s *Store) ByAge() Order { return Order{list: &s.byAge} }

// CountSince returns a little more than the number of rows created at or after t: the length of the runs of
// [Store.ByAge] that may hold them.
func (s *Store) CountSince(t schema.Time) (runs, rows int) {
	age := s.age()
	runs = sort.Search(s.byAge.Runs(), func(i int) bool {
		first := s.byAge.Run(i)[0]
		return age.nulls.Has(first) || age.numbers.Get(first) < int64(t)
	})
	for i := range runs {
		rows += len(s.byAge.Run(i))
	}
	return runs, rows
}

// KeysAscend reports whether a higher row number is sure to mean a higher key.
func (s *Store) KeysAscend() bool { return !s.shuffled }

func (s *Store) insertByKey(row uint32) {
	last := s.byKey.Insert(s.epoch, row, s.CompareKeys)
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
	s.byKey = sorted.Of(rows)
}

// sortByAge needs byKey.
func (s *Store) sortByAge() {
	type aged struct {
		youth    int64
		keyPlace uint32
		row      uint32
	}
	all := make([]aged, 0, s.count)
	for row := range s.byKey.All() {
		all = append(all, aged{youth: s.youth(row), keyPlace: uint32(len(all)), row: row})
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
	s.byAge = sorted.Of(rows)
}
