// Package growth estimates, before a commit is logged, how much memory the state will take for it.
//
// An estimate errs upward: it takes each word, user and item that the commit names for a new one, though only once. It
// need not be exact, since the memory budget measures again soon after. The package keeps no state between calls.
package growth

import (
	"hash/maphash"
	"math"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// What things take, in bytes, with the slack of growing slices and hash tables.
const (
	rowBytes    = 128 // in the orders, the key's index and the arrays that go by row
	cellBytes   = 9   // of one column of a row
	listedBytes = 8   // of a row in a column's index
	valueBytes  = 144 // of a value in a column's index
	nodeBytes   = 320 // of a vector in the graph, besides its code

	postingBytes = 12
	wordBytes    = 64  // that go when the word does
	slotBytes    = 224 // of a word in the dictionary, which stay for the next

	eventBytes  = 96 // in the ledger's buckets, or while it is held
	entryBytes  = 192
	idBytes     = 128
	lessonBytes = 112 // of an event with a user
	linkBytes   = 128 // of its pairs
	userBytes   = 320
	pairBytes   = 96

	// TableBytes is for an empty table, or a change to its definition.
	TableBytes = 64 << 10
	// SessionBytes is for a session and its bucket, besides its names.
	SessionBytes = 1 << 10
)

// alwaysIndexed is how many values a column's index may have however few rows repeat them.
const alwaysIndexed = 1 << 16

// Ceiling is an upper bound that takes no time to find, for a record of that length with so many events, whose tables'
// vectors have at most dims components.
func Ceiling(length, events, dims int) int64 {
	const mostPerByte = 128
	return int64(length)*mostPerByte + int64(events)*4*int64(dims)
}

// Table is what an estimate needs to know of a table.
type Table struct {
	def  *schema.Table
	rows int64
	// What deletions have left for the next writes to use.
	spareRows, spareWords, spareLinkBytes int64
}

// Of takes a look at a table.
func Of(view *rank.View) Table {
	t := Table{def: view.Def, rows: int64(view.Rows.Len()), spareLinkBytes: int64(view.Users.SpareBytes())}
	t.spareRows = int64(view.Rows.End()) - t.rows
	if view.Text != nil {
		t.spareWords = int64(view.Text.SpareWords())
	}
	return t
}

// Empty stands for a table that has no data under the definition.
func Empty(def *schema.Table) Table { return Table{def: def} }

// Spare returns about the memory that is kept for the next writes.
func (t Table) Spare() int64 {
	return t.spareRows*(rowBytes/2+cellBytes*int64(len(t.def.Columns))) + t.spareWords*slotBytes*3/4 + t.spareLinkBytes
}

// Writes estimates a run of operations.
func Writes(body []byte, tableOf func(id uint32) Table) (bytes int64) {
	tallies := map[uint32]*tally{}
	var t *tally
	var values []schema.Value
	for r := record.NewReader(body, schema.Unknown); r.Next(); {
		switch o := &r.Op; o.Kind {
		case record.UseTable:
			id := uint32(o.Number)
			if tallies[id] == nil {
				tallies[id] = newTally(tableOf(id))
			}
			t = tallies[id]
			r.KeyType = t.def.KeyType()
		case record.Signal:
			t.addEvent(o)
		case record.Insert, record.Update:
			if o.Kind == record.Insert {
				t.inserted++
			}
			values, _ = o.Row(values[:0], t.def)
			values = record.WithDefaults(values, t.def, 0)
			for i, value := range values {
				t.addValue(&t.def.Columns[i], &t.values[i], value)
			}
		case record.Relate:
			p, _ := o.Pair(t.def)
			t.bytes += pairBytes + int64(len(o.Encoded))
			t.users.add(maphash.String(seed, p.User))
		case record.Delete, record.Unrelate, record.Forget, record.MoveHides, record.Retract, record.Cancel:
		case record.ExpectNew, record.ExpectAbsent, record.ExpectVersion, record.Arrival, record.Released:
		}
	}
	for _, t := range tallies {
		bytes += t.sum()
	}
	return bytes
}

// Column estimates adding a column, with its default in every row.
func Column(table Table, c *schema.Column) int64 {
	t := newTally(table)
	t.addValue(c, &t.values[0], c.DefaultValue(0))
	t.bytes = (t.bytes + cellBytes) * t.rows
	return t.sum()
}

// Conversion estimates, from a sample, giving a column's values a new type or a place in the text index.
func Conversion(view *rank.View, position int, c *schema.Column) int64 {
	const sampled = 4096
	t, step, seen := newTally(Of(view)), view.Rows.End()/sampled+1, int64(0)
	for row := uint32(0); row < view.Rows.End(); row += step {
		if !view.Rows.Live().Has(row) {
			continue
		}
		seen++
		if v, err := schema.Cast(view.Rows.Value(position, row), c.Type, time.UTC); err == nil {
			t.addValue(c, &t.values[0], v)
		}
	}
	t.bytes = t.bytes*t.rows/max(seen, 1) + cellBytes*t.rows
	return t.sum() + t.words.count()*int64(math.Sqrt(float64(step)))*(wordBytes+slotBytes) // as vocabularies tend to grow
}
