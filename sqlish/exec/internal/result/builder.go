// Package result collects what a statement gives back: its rows, and the count in its command tag. A [Builder] reuses
// its memory from one statement to the next, and belongs to one goroutine at a time.
package result

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// Column describes one column of a result or of a relation, for every kind of statement.
type Column = dialect.Column

// Builder is what one statement has produced so far. The zero value is empty.
type Builder struct {
	// Values holds the rows one after another.
	Values []schema.Value
	Rows   int
	Count  Count
	// buffer is the memory that the next statement reuses.
	buffer []schema.Value
}

// Reset empties the result and keeps its memory.
func (b *Builder) Reset() {
	clear(b.buffer) // or its texts would stay in memory
	*b = Builder{buffer: b.buffer[:0]}
}

// Reserve pays for room to add so many values.
func (b *Builder) Reserve(meter expr.Meter, values int) (err error) {
	b.buffer, err = expr.Grow(meter, b.buffer, values)
	return err
}

// Add appends a row.
func (b *Builder) Add(row ...schema.Value) {
	b.buffer = append(b.buffer, row...)
	b.Values = b.buffer
	b.Rows++
}

// Buffer returns the builder's memory, empty, for a query to append its rows to.
func (b *Builder) Buffer() []schema.Value { return b.buffer[:0] }

// Adopt is [Builder.Borrow] for rows that were appended to [Builder.Buffer].
func (b *Builder) Adopt(values []schema.Value, rows int) {
	b.buffer = values
	b.Borrow(values, rows)
}

// Borrow makes the rows of a query the whole result, without copying them.
func (b *Builder) Borrow(values []schema.Value, rows int) {
	b.Values = values
	b.Rows = rows
	b.Count = Count{Verb: Select, Rows: rows}
}
