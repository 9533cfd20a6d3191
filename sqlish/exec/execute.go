package exec

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
)

// Execute runs s with args, which have the types of [Statement.Params]. With last, nothing follows in the pipeline
// or query, so outside a transaction block its writes are committed before Execute returns. The next call reuses
// the result, but not the memory of its strings.
func (c *Conn) Execute(ctx context.Context, s *Statement, args []schema.Value, last bool) (*Result, error) {
	ctx, cancel := c.withTimeout(ctx)
	defer cancel()
	if c.spent {
		c.ReleaseResult()
	}
	c.running.ctx, c.spent = ctx, last || !s.batched
	began := c.beginStatement(s.shown())
	err := c.execute(ctx, s, args, last)
	if err := c.endStatement(ctx, s.kind(), s.counted(), began, err); err != nil {
		return nil, err
	}
	c.result.Values = c.out.Values
	c.result.Rows = c.out.Rows
	if c.out.Count.Verb != nil {
		c.result.Tag = c.out.Count.Tag()
	}
	return &c.result, nil
}

// beginStatement and endStatement enclose every statement once, however often it is bound or tried again, and also the
// commit that ends a pipeline. Whatever must know of each running statement belongs in these two.
func (c *Conn) beginStatement(q *activity.Query) (began time.Duration) {
	// A read that fails before the gate must not be reported with the level of the one before it.
	c.ranker.Result.Level = load.Full
	c.ranker.Result.Waited = 0
	c.ranker.Scored = 0
	return c.backend.Begin(q)
}

// endStatement fails the transaction if the statement has failed, and returns what the client is told.
func (c *Conn) endStatement(ctx context.Context, kind StatementKind, counted *record, began time.Duration, err error) error {
	if err != nil {
		c.Fail()
		err = clientError(ctx, err)
	}
	ranked := &c.ranker.Result
	o := Observation{Kind: kind, Level: ranked.Level, Waited: ranked.Waited, Took: c.backend.End(c.Status()) - began, Err: err}
	if counted != nil {
		c.count(counted, &o)
	}
	if observer := c.executor.observer; observer != nil {
		observer.ObserveStatement(o)
	}
	return err
}

func (c *Conn) execute(ctx context.Context, s *Statement, args []schema.Value, last bool) error {
	c.settings.ShowAdmin(c.identity.IsAdmin())
	if err := c.admit(s); err != nil {
		return err
	}
	if err := c.catchUp(ctx, s); err != nil {
		return err
	}
	if err := c.refresh(ctx, s); err != nil {
		return err
	}
	if len(args) != len(s.params) {
		return schema.Errorf(schema.ProtocolViolation, "%d parameters were given, but the statement requires %d",
			len(args), len(s.params))
	}
	c.last, c.warned = last, false
	if last && !c.block.open && s.plan.effect.stages() && c.tx.Empty() {
		return c.runAlone(ctx, s, args)
	}
	if err := c.run(ctx, s, args); err != nil {
		return err
	}
	if last {
		return c.endPipeline(ctx)
	}
	return nil
}

// catchUp waits for tidal.min_position. It comes before binding, since the schema may be what is awaited, and spares
// the statements by which a client finds out or gives up.
func (c *Conn) catchUp(ctx context.Context, s *Statement) error {
	if c.settings.MinPosition == 0 {
		return nil
	}
	switch tree := s.tree.(type) {
	case nil, *sqlish.Set, *sqlish.Reset, *sqlish.Show, *sqlish.Discard, *sqlish.Commit, *sqlish.Rollback, *sqlish.RollbackTo:
		return nil
	case *sqlish.ShowList:
		if tree.What == sqlish.ListCluster || tree.What == sqlish.ListLoad || tree.What == sqlish.ListActivity {
			return nil
		}
	}
	return c.db.AwaitPosition(ctx, c.settings.MinPosition)
}

// run carries out a bound statement, binding it again if its table changes under it.
func (c *Conn) run(ctx context.Context, s *Statement, args []schema.Value) error {
	for {
		if err := c.Authorize(s); err != nil {
			return err
		}
		err := c.clearWay(ctx, s.plan)
		if err == nil {
			c.startAttempt(s.plan, args)
			err = c.runPlan(ctx, s.plan)
		}
		if err == nil || !errors.Is(err, engine.ErrSchemaChanged) {
			return err
		}
		if err := c.refresh(ctx, s); err != nil {
			return err
		}
	}
}

// startAttempt clears what the last statement, or the last try of this one, has left.
func (c *Conn) startAttempt(p *plan, args []schema.Value) {
	c.dropResult()
	c.env = expr.Env{Args: args, Now: c.db.Now(), Zone: c.settings.Zone, Seed: rand.Uint64(), Meter: c.meter}
	c.result = Result{Columns: p.described, Tag: p.command}
}

func (c *Conn) runPlan(ctx context.Context, p *plan) error {
	if !p.effect.stages() {
		return p.run(ctx, c)
	}
	mark := c.tx.Mark()
	err := p.run(ctx, c)
	if err == nil {
		err = c.settings.Encoding.Check(c.out.Values) // or the client would hear of a failure after the commit
	}
	if err != nil {
		c.tx.RollbackTo(mark)
	}
	return err
}

func (c *Conn) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	if c.settings.Timeout == 0 {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, c.settings.Timeout, errTimeout)
}
