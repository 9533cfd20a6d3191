package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/selection"
)

func (b *binder) selectRows(tree *sqlish.Select) (*plan, error) {
	q, err := selection.Bind(b.ctx, b.conn.db, tree, b.catalog, b.params)
	if err != nil {
		return nil, err
	}
	p := selectionPlan("SELECT", q, func(ctx context.Context, c *Conn) error {
		statement, done, err := q.Open(ctx, c.reader())
		defer done()
		if err != nil {
			return err
		}
		values, rows, err := c.executor.runner.Collect(ctx, statement, c.out.Buffer())
		if err == nil && q.Stops() {
			err = q.Stop(ctx, c.reader(), values)
		}
		if err == nil {
			c.out.Adopt(values, rows)
		}
		return err
	})
	p.columns = q.Columns()
	p.constant = q.Constant
	return p, nil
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
