package cursor

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// Cursor is the whole result of a query, and a position in it.
type Cursor struct {
	Columns  []result.Column
	Values   []schema.Value
	Rows     int
	NoScroll bool
	Hold     bool
	Right    schema.Access // that the query needed

	// position is the current row, counted from 1. It is 0 before the first row and Rows+1 after the last.
	position int
	serial   int // how many cursors the connection had declared before it
	bytes    int
}

// Move carries out a FETCH or a MOVE and returns how many rows it passed. A FETCH adds them to out.
func (k *Cursor) Move(tree *sqlish.Fetch, out *result.Builder, meter expr.Meter) (int, error) {
	way := k.passage(tree.Direction, tree.Count)
	rereads := !tree.Move && way.count > 0 && way.first <= k.position
	if k.NoScroll && (way.backward || rereads) {
		return 0, schema.Errorf(schema.WrongState, "cursor can only scan forward").
			WithHint("Declare it with SCROLL option to enable backward scan.")
	}
	if !tree.Move {
		if err := out.Reserve(meter, way.count*len(k.Columns)); err != nil {
			return 0, err
		}
		k.addRows(way, out)
	}
	k.position = way.end
	return way.count, nil
}

func (k *Cursor) addRows(way passage, out *result.Builder) {
	width := len(k.Columns)
	step := 1
	if way.backward {
		step = -1
	}
	for i := range way.count {
		row := way.first + i*step
		out.Add(k.Values[(row-1)*width : row*width]...)
	}
}

// passage is a movement of a cursor: it yields count rows, starting at first, and leaves the cursor at end.
type passage struct {
	first, count, end int
	backward          bool
}

func (k *Cursor) passage(direction sqlish.Direction, count int64) passage {
	// Any longer way leaves the rows just the same, and could overflow.
	reach := int64(k.Rows + 1)
	n := int(max(-reach, min(count, reach)))
	if direction == sqlish.Backward {
		n = -n
	}
	switch {
	case direction == sqlish.Absolute && n < 0:
		return k.jump(k.Rows+1+n, true)
	case direction == sqlish.Absolute:
		return k.jump(n, k.position > 0 && n <= min(k.position, k.Rows))
	case direction == sqlish.Relative || n == 0:
		return k.jump(k.position+n, n < 0)
	case n > 0:
		return passage{first: k.position + 1, count: max(0, min(n, k.Rows-k.position)), end: min(k.position+n, k.Rows+1)}
	default:
		return passage{first: k.position - 1, count: max(0, min(-n, k.position-1)), end: max(k.position+n, 0), backward: true}
	}
}

// jump returns the passage to one row, which yields nothing if there is no such row.
func (k *Cursor) jump(row int, backward bool) passage {
	way := passage{first: row, end: max(0, min(row, k.Rows+1)), backward: backward}
	if row >= 1 && row <= k.Rows {
		way.count = 1
	}
	return way
}

func (k *Cursor) weigh() {
	for _, column := range k.Columns {
		k.bytes += columnBytes + len(column.Name)
	}
	for _, v := range k.Values {
		k.bytes += valueBytes + len(v.Str())
	}
}

// detach gives the cursor memory of its own: a result is reused, and its text may be part of a parameter or of
// something far larger than was weighed.
func (k *Cursor) detach() {
	k.Columns = slices.Clone(k.Columns)
	for i := range k.Columns {
		k.Columns[i].Name = strings.Clone(k.Columns[i].Name)
	}
	k.Values = slices.Clone(k.Values)
	for i, v := range k.Values {
		k.Values[i] = v.Clone()
	}
}
