package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/cursor"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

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
		if err := c.declared.CheckVacancy(tree.Name.Text); err != nil {
			return err
		}
		if err := query.run(ctx, c); err != nil {
			return err
		}
		opened := &cursor.Cursor{
			Columns: query.columns, Values: c.out.Values, Rows: c.out.Rows,
			NoScroll: tree.NoScroll, Hold: tree.Hold, Right: p.right,
		}
		err := c.declared.Add(tree.Name.Text, opened, c.meter)
		c.out.Reset()
		return err
	}
	return &p, nil
}

func closeCursorPlan(tree *sqlish.CloseCursor) *plan {
	return connectionPlan("CLOSE CURSOR", func(c *Conn) error {
		_, err := c.declared.Find(tree.Name.Text)
		c.CloseCursor(tree.Name.Text)
		return err
	})
}

// fetch binds FETCH or MOVE. The cursor is looked up at each use, because its name may be declared anew.
func (b *binder) fetch(tree *sqlish.Fetch) *plan {
	if tree.Move {
		return connectionPlan("MOVE", func(c *Conn) error { return c.fetch(tree, "MOVE", result.Move) })
	}
	p := connectionPlan("FETCH", func(c *Conn) error { return c.fetch(tree, "FETCH", result.Fetch) })
	conn := b.conn
	p.currentColumns = func() []Column { return conn.CursorColumns(tree.Name.Text) }
	return p
}

func (c *Conn) fetch(tree *sqlish.Fetch, command string, verb *result.Verb) error {
	k, err := c.declared.Find(tree.Name.Text)
	if err != nil {
		return err
	}
	if err := c.identity.Require(k.Right, command); err != nil {
		return err
	}
	rows, err := k.Move(tree, &c.out, c.meter)
	if err != nil {
		return err
	}
	c.out.Count = result.Count{Verb: verb, Rows: rows}
	if !tree.Move {
		c.result.Columns = describe(k.Columns)
		c.result.CursorRight = k.Right
	}
	return nil
}

func closeAllCursors(c *Conn) error {
	c.declared.CloseAll()
	return nil
}

// CloseCursor closes the cursor of that name, if there is one.
func (c *Conn) CloseCursor(name string) { c.declared.Close(name) }

// CursorColumns returns the columns of the cursor of that name, or nil if there is none.
func (c *Conn) CursorColumns(name string) []Column { return describe(c.declared.Columns(name)) }
