// Package rows holds a table's items as columns over dense row numbers, with the indexes that need no declaration: by
// key, in key order, in order of age, and by value for the columns that filters are likely to name.
//
// A new item takes the lowest free row number, so the same history gives the same numbers on every replay. Strings
// that a read returns point into memory that is never overwritten, and may be kept.
//
// One goroutine writes. Any number may read while it does not, or read a [Store.Snapshot] at any time.
//
// Its exported names serve the engine and are not meant for users; they stay only for compatibility.
package rows

import (
	"iter"
	"slices"
	"unsafe"

	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Store holds the rows of one table.
type Store struct {
	epoch   *paged.Epoch
	columns []column
	key     int
	created int // the CREATED column, or -1
	vector  int // the vector column, or -1
	// inserted stands in for a CREATED column.
	inserted column

	live      paged.Bitset
	count     int
	end       uint32 // above every row number ever used
	firstFree uint32 // at or below the lowest free number
	history   paged.Array[history]

	tags  paged.Array[uint64]
	keys  paged.Lookup
	byKey sorted.List[uint32]
	byAge sorted.List[uint32]
	// shuffled is set once key order may differ from the order of row numbers.
	shuffled bool
	// loose lists the pages that have lost values since [Store.Tighten], some more than once.
	loose []uint32
}

// history holds the log positions of the commits that inserted a row and that last changed it.
type history struct {
	born    uint64
	version uint64
}

// Commit identifies the commit that a write belongs to.
type Commit struct {
	Position uint64
	Time     schema.Time
}

// New returns an empty store for the table.
func New(epoch *paged.Epoch, def *schema.Table) *Store {
	s := &Store{
		epoch:    epoch,
		key:      def.Key(),
		created:  def.Created(),
		vector:   def.Vector(),
		inserted: newColumn(epoch, &schema.Column{Type: schema.Timestamptz}),
		live:     paged.NewBitset(epoch),
		history:  paged.NewArray[history](epoch),
		tags:     paged.NewArray[uint64](epoch),
		keys:     paged.NewLookup(epoch),
	}
	for i := range def.Columns {
		s.columns = append(s.columns, newColumn(epoch, &def.Columns[i]))
	}
	return s
}

// Snapshot returns a copy. Once the caller has advanced the epoch, one of the two may be written.
func (s *Store) Snapshot() *Store {
	frozen := *s
	frozen.columns = slices.Clone(s.columns)
	return &frozen
}

// Len returns the number of rows.
func (s *Store) Len() int { return s.count }

// End returns a number above every row's.
func (s *Store) End() uint32 { return s.end }

// Live returns the set of row numbers in use, for reading only.
func (s *Store) Live() *paged.Bitset { return &s.live }

// Born returns the position of the commit that inserted the row. It tells a reused number from its earlier row.
func (s *Store) Born(row uint32) uint64 { return s.history.Get(row).born }

// Version returns the position of the commit that last wrote the row.
func (s *Store) Version(row uint32) uint64 { return s.history.Get(row).version }

// Find returns the row that has the given key.
func (s *Store) Find(key schema.Value) (uint32, bool) {
	keys := &s.columns[s.key]
	if keys.form == schema.IntForm {
		n := key.Int()
		return s.keys.Find(hashInt(n), func(row uint32) bool { return keys.numbers.Get(row) == n })
	}
	text := key.Str()
	return s.keys.Find(hashString(text), func(row uint32) bool { return keys.text(row) == text })
}

// Missing stands for the row of a key that is not there.
const Missing = ^uint32(0)

// FindAll sets each element of rows to the row of a key, or to [Missing]. It overlaps the cache misses, so give it
// some dozens at a time.
func (s *Store) FindAll(keys []schema.Value, rows []uint32) {
	for i, key := range keys {
		rows[i] = hashValue(key)
		s.keys.Prefetch(rows[i])
	}
	for _, hash := range rows[:len(keys)] {
		s.columns[s.key].numbers.Prefetch(s.keys.Likely(hash))
	}
	for i, key := range keys {
		row, found := s.Find(key)
		rows[i] = row
		if !found {
			rows[i] = Missing
		}
	}
}

// Prefetch starts to bring one column of the rows into the cache.
func (s *Store) Prefetch(column int, rows []uint32) {
	c := &s.columns[column]
	for _, row := range rows {
		c.numbers.Prefetch(row)
		if c.form == schema.StringForm {
			c.buffers.Prefetch(row / paged.PageSize)
		}
	}
}

// Key returns a row's key.
func (s *Store) Key(row uint32) schema.Value { return s.columns[s.key].value(row) }

// Value returns one value of a row.
func (s *Store) Value(column int, row uint32) schema.Value { return s.columns[column].value(row) }

// Vector returns a row's vector, which must not be changed, or nil if it has none or there is no such row.
func (s *Store) Vector(row uint32) []float32 {
	if s.vector < 0 {
		return nil
	}
	stored := s.columns[s.vector].text(row)
	if stored == "" {
		return nil
	}
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.StringData(stored))), len(stored)/4)
}

// AppendValues appends all the values of a row.
func (s *Store) AppendValues(dst []schema.Value, row uint32) []schema.Value {
	for i := range s.columns {
		dst = append(dst, s.columns[i].value(row))
	}
	return dst
}

// Column fills out with one column of the rows.
func (s *Store) Column(column int, rows []uint32, out *schema.Batch) {
	s.columns[column].fill(rows, out)
}

// Created fills out with when each row was created: its CREATED column, or without one, when it was inserted.
func (s *Store) Created(rows []uint32, out *schema.Batch) {
	s.age().fill(rows, out)
	out.Type = schema.Timestamptz
}

// CreatedAt is [Store.Created] for one row.
func (s *Store) CreatedAt(row uint32) schema.Value { return s.age().value(row) }

func (s *Store) age() *column {
	if s.created < 0 {
		return &s.inserted
	}
	return &s.columns[s.created]
}

// Insert adds a row, whose key must be new, and returns its number. It copies the values.
func (s *Store) Insert(values []schema.Value, commit Commit) uint32 {
	row := s.live.FirstAbsent(s.firstFree)
	s.firstFree = row + 1
	for i := range s.columns {
		s.columns[i].set(row, values[i])
	}
	s.enter(row, values, history{born: commit.Position, version: commit.Position}, commit.Time)
	s.insertByKey(row)
	s.byAge.Insert(s.epoch, row, s.compareAges)
	return row
}

// enter takes a free row whose columns have been set, and enters it everywhere but in the orders.
func (s *Store) enter(row uint32, values []schema.Value, h history, inserted schema.Time) {
	s.end = max(s.end, row+1)
	s.count++
	s.live.Add(row)
	s.history.Set(row, h)
	if s.created < 0 {
		s.inserted.set(row, schema.NewTime(inserted))
	}
	for i := range s.columns {
		s.columns[i].index.add(row, values[i], s.count)
	}
	s.tags.Set(row, s.tagOf(values))
	s.keys.Insert(hashValue(values[s.key]), row)
}

// Update replaces a row's values. If its key changes, the new one must be unused.
func (s *Store) Update(row uint32, values []schema.Value, commit Commit) {
	s.history.Edit(row).version = commit.Position
	s.loosen(row)
	rekeyed := values[s.key] != s.Key(row)
	aged := rekeyed || s.created >= 0 && values[s.created] != s.Value(s.created, row)
	if aged {
		s.byAge.Remove(s.epoch, row, s.compareAges)
	}
	if rekeyed {
		s.byKey.Remove(s.epoch, row, s.CompareKeys)
		s.keys.Delete(hashValue(s.Key(row)), row)
	}
	for i := range s.columns {
		c := &s.columns[i]
		if old := c.value(row); old != values[i] {
			c.index.remove(row, old)
			c.set(row, values[i])
			c.index.add(row, values[i], s.count)
		}
	}
	s.tags.Set(row, s.tagOf(values))
	if rekeyed {
		s.keys.Insert(hashValue(values[s.key]), row)
		s.insertByKey(row)
	}
	if aged {
		s.byAge.Insert(s.epoch, row, s.compareAges)
	}
}

// Delete removes a row and frees its number.
func (s *Store) Delete(row uint32) {
	s.byAge.Remove(s.epoch, row, s.compareAges)
	s.byKey.Remove(s.epoch, row, s.CompareKeys)
	s.keys.Delete(hashValue(s.Key(row)), row)
	for i := range s.columns {
		c := &s.columns[i]
		c.index.remove(row, c.value(row))
		c.clear(row)
	}
	s.loosen(row)
	s.history.Set(row, history{})
	s.live.Remove(row)
	s.count--
	s.firstFree = min(s.firstFree, row)
}

func (s *Store) loosen(row uint32) {
	if page, n := row/paged.PageSize, len(s.loose); n == 0 || s.loose[n-1] != page {
		s.loose = append(s.loose, page)
	}
}

// Tighten frees the memory of the strings and vectors that updates and deletions have left behind. Call it after a
// commit's last write, so that each page is moved once at most.
func (s *Store) Tighten() {
	slices.Sort(s.loose)
	for _, page := range slices.Compact(s.loose) {
		for i := range s.columns {
			s.columns[i].tighten(page)
		}
	}
	s.loose = nil
}

// All iterates over the row numbers in use, in ascending order.
func (s *Store) All() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for row := range s.end {
			if s.live.Has(row) && !yield(row) {
				return
			}
		}
	}
}
