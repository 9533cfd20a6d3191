package exec

import (
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// passage is a movement of a cursor: it yields count rows, starting at first, and leaves the cursor at end.
type passage struct {
	first, count, end int
	backward          bool
}

// fetch binds FETCH or MOVE. The cursor is looked up at each use, because its name may be declared anew.
func (b *binder) fetch(tree *sqlish.Fetch) *plan {
	if tree.Move {
		return connectionPlan("MOVE", func(c *Conn) error { return c.fetch(tree, "MOVE", verbMove) })
	}
	p := connectionPlan("FETCH", func(c *Conn) error { return c.fetch(tree, "FETCH", verbFetch) })
	conn := b.conn
	p.currentColumns = func() []Column { return conn.CursorColumns(tree.Name.Text) }
	return p
}

func (c *Conn) fetch(tree *sqlish.Fetch, command string, tag *verb) error {
	k, err := c.cursors.find(tree.Name.Text)
	if err != nil {
		return err
	}
	if err := c.require(k.right, command); err != nil {
		return err
	}
	way := k.passage(tree.Direction, tree.Count)
	rereads := !tree.Move && way.count > 0 && way.first <= k.position
	if k.noScroll && (way.backward || rereads) {
		return schema.Errorf(schema.WrongState, "cursor can only scan forward").
			WithHint("Declare it with SCROLL option to enable backward scan.")
	}
	k.position = way.end
	c.count = rowCount{verb: tag, rows: way.count}
	if !tree.Move {
		c.addPassage(k, way)
	}
	return nil
}

func (c *Conn) addPassage(k *cursor, way passage) {
	c.result.Columns = k.columns
	c.result.CursorRight = k.right
	width := len(k.columns)
	step := 1
	if way.backward {
		step = -1
	}
	for i := range way.count {
		row := way.first + i*step
		c.addRow(k.values[(row-1)*width : row*width]...)
	}
}

// AuthorizeFetched says why the connection may not go on handing out the rows of a result, given its
// [Result.CursorRight].
func (c *Conn) AuthorizeFetched(right schema.Access) error { return c.require(right, "FETCH") }

func (k *cursor) passage(direction sqlish.Direction, count int64) passage {
	// Any longer way leaves the rows just the same, and could overflow.
	reach := int64(k.rows + 1)
	n := int(max(-reach, min(count, reach)))
	if direction == sqlish.Backward {
		n = -n
	}
	switch {
	case direction == sqlish.Absolute && n < 0:
		return k.jump(k.rows+1+n, true)
	case direction == sqlish.Absolute:
		return k.jump(n, k.position > 0 && n <= min(k.position, k.rows))
	case direction == sqlish.Relative || n == 0:
		return k.jump(k.position+n, n < 0)
	case n > 0:
		return passage{first: k.position + 1, count: max(0, min(n, k.rows-k.position)), end: min(k.position+n, k.rows+1)}
	default:
		return passage{first: k.position - 1, count: max(0, min(-n, k.position-1)), end: max(k.position+n, 0), backward: true}
	}
}

// jump returns the passage to one row, which yields nothing if there is no such row.
func (k *cursor) jump(row int, backward bool) passage {
	way := passage{first: row, end: max(0, min(row, k.rows+1)), backward: backward}
	if row >= 1 && row <= k.rows {
		way.count = 1
	}
	return way
}
