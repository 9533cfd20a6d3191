package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/sqlish"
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

// signal does not go through writePlan, which would add a call through a pointer to every event.
func (b *binder) signal(tree *sqlish.Signal) (*plan, error) {
	events, err := b.writes().Signal(tree)
	if err != nil {
		return nil, err
	}
	run := func(ctx context.Context, c *Conn) error { return events.Run(ctx, &c.writer) }
	return &plan{command: "SIGNAL", effect: writesSignals, table: events.Table, run: run}, nil
}
