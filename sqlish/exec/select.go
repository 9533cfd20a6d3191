package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/selection"
)

func (b *binder) selectRows(tree *sqlish.Select) (*plan, error) {
	q, err := b.conn.executor.templates.Bind(b.ctx, b.conn.db, tree, b.catalog, b.params)
	if err != nil {
		return nil, err
	}
	columns := q.Columns()
	p := selectionPlan("SELECT", q, func(ctx context.Context, c *Conn) error {
		values, answered, err := q.LookUp(ctx, c.tx, &c.env, c.out.Buffer())
		if err != nil {
			return err
		}
		if rows := len(values) / len(columns); answered && c.executor.runner.Admits(values, rows) {
			c.out.Adopt(values, rows)
			return nil
		}
		return c.compute(ctx, q)
	})
	p.columns = columns
	p.constant = q.Constant
	return p, nil
}

func (c *Conn) compute(ctx context.Context, q *selection.Query) error {
	values, rows, err := c.collect(ctx, q) // which gives up its snapshots, since an action may wait for any time
	if err == nil && q.Action() != "" {
		values, err = q.Act(ctx, c.reader(), values)
	}
	if err == nil {
		c.out.Adopt(values, rows)
	}
	return err
}

func (c *Conn) collect(ctx context.Context, q *selection.Query) (values []schema.Value, rows int, err error) {
	statement, done, err := q.Open(ctx, c.reader())
	defer done()
	if err != nil {
		return nil, 0, err
	}
	return c.executor.runner.Collect(ctx, statement, c.out.Buffer())
}

// selectionPlan does not count a SELECT without relations as a read, so a health check waits for no write.
func selectionPlan(command string, q *selection.Query, run func(context.Context, *Conn) error) *plan {
	p := &plan{command: command, followsCatalog: true, others: q.Tables(), run: run}
	p.ranks, p.counts = q.Scored()
	if !q.Constant {
		p.effect = readsData
	}
	return p
}
