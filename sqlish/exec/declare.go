package exec

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

const (
	// maxCursors and maxCursorBytes bound a connection's cursors, and the rows that they hold between them.
	maxCursors     = 1000
	maxCursorBytes = 256 << 20
	valueBytes     = 32 // a schema.Value, without its text
	columnBytes    = 48 // a Column, without its name

	hintCloseCursors = "CLOSE the cursors that are no longer needed."
)

// cursor is the whole result of a query, and a position in it.
type cursor struct {
	columns []Column
	values  []schema.Value
	rows    int
	// position is the current row, counted from 1. It is 0 before the first row and rows+1 after the last.
	position int
	noScroll bool
	hold     bool
	right    schema.Access // that the query needed
	serial   int           // how many cursors the connection had declared before it
	bytes    int
}

// cursors holds a connection's open cursors.
type cursors struct {
	byName map[string]*cursor
	// declared counts every cursor so far, and committed those of transactions that have ended.
	declared  int
	committed int
}

func (b *binder) declare(tree *sqlish.Declare) (*plan, error) {
	query, err := b.dataStatement(tree.Query)
	if err != nil {
		return nil, err
	}
	batched := b.statement.batched
	p := *query
	p.command = "DECLARE CURSOR"
	p.columns = nil
	p.run = func(ctx context.Context, c *Conn) error {
		if !tree.Hold && !c.block.open && !batched {
			return outsideBlock(p.command)
		}
		if err := c.cursors.checkVacancy(tree.Name.Text); err != nil {
			return err
		}
		if err := query.run(ctx, c); err != nil {
			return err
		}
		opened := &cursor{
			columns: query.columns, values: c.result.Values, rows: c.result.Rows,
			noScroll: tree.NoScroll, hold: tree.Hold, right: p.right,
		}
		c.result = Result{Tag: p.command}
		c.count = rowCount{}
		return c.cursors.add(tree.Name.Text, opened)
	}
	return &p, nil
}

func closeCursorPlan(tree *sqlish.CloseCursor) *plan {
	return connectionPlan("CLOSE CURSOR", func(c *Conn) error {
		_, err := c.cursors.find(tree.Name.Text)
		c.CloseCursor(tree.Name.Text)
		return err
	})
}

func closeAllCursors(c *Conn) error {
	clear(c.cursors.byName)
	return nil
}

// CloseCursor closes the cursor of that name, if there is one.
func (c *Conn) CloseCursor(name string) { delete(c.cursors.byName, name) }

// CursorColumns returns the columns of the cursor of that name, or nil if there is none.
func (c *Conn) CursorColumns(name string) []Column {
	if open := c.cursors.byName[name]; open != nil {
		return open.columns
	}
	return nil
}

func (cs *cursors) find(name string) (*cursor, error) {
	if open := cs.byName[name]; open != nil {
		return open, nil
	}
	return nil, schema.Errorf(schema.UndefinedCursor, `cursor "%s" does not exist`, name)
}

func (cs *cursors) checkVacancy(name string) error {
	if cs.byName[name] != nil {
		return schema.Errorf(schema.DuplicateCursor, `cursor "%s" already exists`, name)
	}
	if len(cs.byName) >= maxCursors {
		return schema.Errorf(schema.LimitExceeded, "a connection can keep at most %d cursors", maxCursors).
			WithHint(hintCloseCursors)
	}
	return nil
}

func (cs *cursors) add(name string, opened *cursor) error {
	opened.weigh()
	total := opened.bytes
	for _, open := range cs.byName {
		total += open.bytes
	}
	if total > maxCursorBytes {
		return schema.Errorf(schema.LimitExceeded, "a connection's cursors can hold at most %d bytes", maxCursorBytes).
			WithDetail("This one needs %d, and the others hold %d.", opened.bytes, total-opened.bytes).
			WithHint(hintCloseCursors + " COPY (query) TO STDOUT streams a result of any size.")
	}
	opened.detach()
	opened.serial = cs.declared
	cs.declared++
	if cs.byName == nil {
		cs.byName = make(map[string]*cursor)
	}
	cs.byName[strings.Clone(name)] = opened
	return nil
}

// commit closes the cursors that were not declared WITH HOLD, and puts the others out of a rollback's reach.
func (cs *cursors) commit() {
	if cs.committed < cs.declared {
		maps.DeleteFunc(cs.byName, func(_ string, open *cursor) bool { return !open.hold })
		cs.committed = cs.declared
	}
}

// rollbackTo closes the cursors declared since the count stood at declared. The others keep their positions.
func (cs *cursors) rollbackTo(declared int) {
	maps.DeleteFunc(cs.byName, func(_ string, open *cursor) bool { return open.serial >= declared })
}

func (k *cursor) weigh() {
	for _, column := range k.columns {
		k.bytes += columnBytes + len(column.Name)
	}
	for _, v := range k.values {
		k.bytes += valueBytes + len(v.Str())
	}
}

// detach gives the cursor memory of its own: a result is reused, and its text may be part of a parameter or of
// something far larger than was weighed.
func (k *cursor) detach() {
	k.columns = slices.Clone(k.columns)
	for i := range k.columns {
		k.columns[i].Name = strings.Clone(k.columns[i].Name)
	}
	k.values = slices.Clone(k.values)
	for i, v := range k.values {
		k.values[i] = v.Clone()
	}
}
