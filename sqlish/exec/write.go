package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/write"
)

func (b *binder) writes() *write.Binder { return &write.Binder{Catalog: b.catalog, Params: b.params} }

// writePlan returns the plan of a write, given the outcome of binding it.
func writePlan(s *write.Statement, err error) (*plan, error) {
	if err != nil {
		return nil, err
	}
	p := &plan{command: s.Command, effect: writesRows, table: s.Table, columns: s.Columns, retryable: s.Retryable}
	if s.Signals {
		p.effect = writesSignals
	}
	p.run = func(ctx context.Context, c *Conn) error { return c.writer.Run(ctx, s) }
	return p, nil
}

// modification plans an UPDATE or a DELETE, which warns of whatever can make it change other rows than PostgreSQL would.
func (b *binder) modification(bind func() (*write.Statement, error)) (*plan, error) {
	differences := new(expr.Differences)
	b.params.Differences = differences
	p, err := writePlan(bind())
	b.params.Differences = nil
	if err != nil {
		return nil, err
	}
	run := p.run
	p.run = func(ctx context.Context, c *Conn) error {
		if !c.warned {
			for _, warning := range differences.Warnings(&c.env) {
				c.settings.Warn(warning)
			}
		}
		c.warned = true
		return run(ctx, c)
	}
	return p, nil
}

// signal does not go through writePlan, which would add a call through a pointer to every event.
func (b *binder) signal(tree *sqlish.Signal) (*plan, error) {
	events, err := b.writes().Signal(tree)
	if err != nil {
		return nil, err
	}
	run := func(ctx context.Context, c *Conn) error { return events.Run(ctx, &c.writer) }
	return &plan{command: "SIGNAL", effect: writesSignals, table: events.Table, run: run}, nil
}

// truncate deletes every row as DELETE does, so it needs no rules of its own in a transaction.
func (b *binder) truncate(tree *sqlish.Truncate) (*plan, error) {
	p := &plan{command: "TRUNCATE TABLE", effect: writesRows, followsCatalog: true, retryable: true}
	var deletes []*write.Statement
	for _, name := range tree.Tables {
		s, err := b.writes().Delete(&sqlish.Delete{Table: name})
		if err != nil {
			return nil, err
		}
		deletes, p.table, p.others = append(deletes, s), s.Table, append(p.others, s.Table)
	}
	p.run = func(ctx context.Context, c *Conn) error {
		for _, s := range deletes {
			if err := c.writer.Run(ctx, s); err != nil {
				return err
			}
		}
		if tree.RestartIdentity {
			c.settings.Notice(schema.Errorf(schema.Internal, "generated keys go on from where they were, since none is ever given twice"))
		}
		c.out.Count = result.Count{}
		return nil
	}
	return p, nil
}
