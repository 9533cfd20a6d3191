package exec

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// maxSavepoints is high because some drivers set one before every statement and release none.
const maxSavepoints = 1_000_000

// block is the state between BEGIN and COMMIT or ROLLBACK. Outside one, writes are staged in the same way and the
// end of the pipeline commits them, so BEGIN adopts them by doing nothing.
type block struct {
	open       bool
	failed     bool
	lasting    lastingChanges
	savepoints []savepoint
}

// lastingChanges counts the statements run in a block that no rollback can undo.
type lastingChanges struct{ schema, sessions int }

type savepoint struct {
	name     string
	writes   engine.Mark
	settings int
	declared int
	locks    int
	lasting  lastingChanges
}

// Status returns the transaction status of the protocol: 'I' outside a block, 'T' in one and 'E' in a failed one.
func (c *Conn) Status() byte {
	switch {
	case c.block.failed:
		return 'E'
	case c.block.open:
		return 'T'
	default:
		return 'I'
	}
}

// IdleTimeout returns how long the client may now take to send its next message. Zero is no limit.
func (c *Conn) IdleTimeout() time.Duration {
	if !c.block.open {
		return 0
	}
	return c.settings.IdleTimeout
}

// Sync ends a pipeline, committing what it staged outside a transaction block.
func (c *Conn) Sync(ctx context.Context) error {
	if c.block.open || c.tx.Empty() {
		return c.endPipeline(ctx) // nothing is written, so it cannot fail
	}
	began := c.beginStatement(nil)
	return c.endStatement(ctx, KindCommit, &c.commits, began, c.endPipeline(ctx))
}

// Fail records that the client was sent an error: it fails the transaction block or, outside one, drops the
// staged writes.
func (c *Conn) Fail() {
	if c.block.open {
		c.block.failed = true
		c.releaseDoomedLocks()
	} else {
		c.abandon()
	}
	c.backend.End(c.Status()) // the error may have come between statements, or from a panic in one
}

// releaseDoomedLocks spares others the wait for the locks that any way out of a failed block will release.
func (c *Conn) releaseDoomedLocks() {
	mark := 0
	if points := c.block.savepoints; len(points) > 0 {
		mark = points[len(points)-1].locks
	}
	c.locks.RollbackTo(mark)
}

func (c *Conn) endPipeline(ctx context.Context) error {
	if c.block.open {
		return nil
	}
	if _, err := c.commit(ctx); err != nil {
		return err
	}
	c.settings.Commit()
	c.declared.Commit()
	c.locks.RollbackTo(0)
	return nil
}

func (c *Conn) commit(ctx context.Context) (engine.Outcome, error) {
	options := engine.CommitOptions{Async: c.settings.Async, Bulk: c.bulk}
	c.bulk = false
	if c.tx.Empty() {
		c.writer.ForOthers = false
		return engine.Outcome{}, nil
	}
	if err := c.authorizeCommit(); err != nil {
		c.abandon()
		return engine.Outcome{}, err
	}
	c.writer.ForOthers = false
	return c.tx.Commit(ctx, options)
}

func (c *Conn) abandon() {
	c.tx.Rollback()
	c.bulk = false
	c.writer.ForOthers = false
	c.settings.RollbackTo(0)
	c.declared.Rollback()
	c.locks.RollbackTo(0)
}

// admit refuses all but the ways out of a failed block.
func (c *Conn) admit(s *Statement) error {
	if !c.block.failed {
		return nil
	}
	switch s.tree.(type) {
	case nil, *sqlish.Commit, *sqlish.Rollback, *sqlish.RollbackTo:
		return nil
	default:
		return schema.Errorf(schema.TransactionAborted,
			"current transaction is aborted, commands ignored until end of transaction block")
	}
}

// clearWay puts p in order with the connection's earlier writes, or says why it cannot run now.
func (c *Conn) clearWay(ctx context.Context, p *plan) error {
	if p.effect == touchesConnection {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if p.effect != readsData && c.settings.ReadOnly {
		return schema.Errorf(schema.ReadOnlyTransaction, "cannot execute %s in a read-only transaction", p.command)
	}
	defers := c.tx.Defers()
	if defers {
		if err := c.ready(ctx, p); err != nil {
			return err
		}
	}
	for _, query := range p.queries {
		if err := c.clearWayWithin(ctx, p, query); err != nil {
			return err
		}
	}
	switch {
	case p.effect == writesSignals:
		return nil
	case p.effect != readsData && !p.commitsFirst:
	case !c.block.open && (!defers || p.commitsFirst || slices.ContainsFunc(slices.Concat(p.ranks, p.counts), c.hasWritten)):
		if _, err := c.commit(ctx); err != nil {
			return err
		}
	default:
		if err := c.checkPending(p); err != nil {
			return err
		}
	}
	return c.tx.Settle(ctx)
}

// clearWayWithin is clearWay for a query within p. Within a write it commits nothing, or DELETE …; INSERT … SELECT … would
// not fail as a whole.
func (c *Conn) clearWayWithin(ctx context.Context, p, query *plan) error {
	if p.effect == readsData {
		return c.clearWay(ctx, query)
	}
	if c.tx.Defers() {
		if err := c.ready(ctx, query); err != nil {
			return err
		}
	}
	if err := c.checkPending(query); err != nil {
		return err
	}
	return c.tx.Settle(ctx)
}

// ready is [engine.Tx.Ready] for each table of a plan.
func (c *Conn) ready(ctx context.Context, p *plan) error {
	for _, t := range p.tables() {
		err := c.tx.Ready(ctx, t)
		if errors.Is(err, engine.ErrSchemaChanged) && c.block.open {
			c.block.lasting.schema++
		}
		if !c.block.open && schema.IsKind(err, schema.Unsupported) { // as for a read, the statements so far are committed
			_, err = c.commit(ctx)
			return cmp.Or(err, engine.ErrSchemaChanged)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Conn) hasWritten(t *schema.Table) bool {
	signals, rows := c.tx.Pending(t)
	return signals || rows
}

// checkPending tells a reader of the block's own writes that it will not see.
func (c *Conn) checkPending(p *plan) error {
	if c.tx.Empty() {
		return nil
	}
	for _, t := range p.ranks {
		if _, rows := c.tx.Pending(t); rows {
			return schema.Errorf(schema.Unsupported, `cannot read "%s" while this transaction has uncommitted changes to its rows`,
				t.Name).WithHint("RETRIEVE and SEARCH see committed data only. COMMIT first, or use SELECT.")
		}
	}
	for _, t := range slices.Concat(p.ranks, p.counts) {
		if signals, _ := c.tx.Pending(t); signals {
			c.settings.Warn(schema.Errorf(schema.Internal, `this read does not see the transaction's uncommitted signals on "%s"`,
				t.Name).WithHint("Signals count once they are committed. COMMIT first."))
		}
	}
	return nil
}

func beginPlan(tree *sqlish.Begin) *plan {
	command := "BEGIN"
	if tree.Start {
		command = "START TRANSACTION"
	}
	return connectionPlan(command, func(c *Conn) error {
		if c.block.open {
			c.settings.Warn(schema.Errorf(schema.TransactionActive, "there is already a transaction in progress"))
		}
		c.block.open = true
		return c.settings.SetModes(tree.Modes)
	})
}

func commitBlock(ctx context.Context, c *Conn) error {
	if c.block.failed {
		c.result.Tag = "ROLLBACK"
		return rollbackBlock(c)
	}
	c.leaveBlock()
	return c.endPipeline(ctx)
}

func rollbackBlock(c *Conn) error {
	c.warnOfLastingChanges(lastingChanges{})
	c.leaveBlock()
	c.abandon()
	return nil
}

func (c *Conn) leaveBlock() {
	if !c.block.open {
		c.settings.Warn(schema.Errorf(schema.NoTransaction, "there is no transaction in progress"))
	}
	c.block = block{}
}

func (c *Conn) warnOfLastingChanges(since lastingChanges) {
	if c.block.lasting.schema > since.schema {
		c.settings.Warn(schema.Errorf(schema.Internal, "schema changes made in this transaction were not rolled back").
			WithHint("Schema statements take effect at once, but for a DROP and what builds on it."))
	}
	if c.block.lasting.sessions > since.sessions {
		c.settings.Warn(schema.Errorf(schema.Internal, "changes to sessions and their policies in this transaction were not rolled back").
			WithHint("Session statements take effect at once."))
	}
}

func (c *Conn) savepoint(name string) error {
	if !c.block.open {
		return outsideBlock("SAVEPOINT")
	}
	if len(c.block.savepoints) >= maxSavepoints {
		return schema.Errorf(schema.LimitExceeded, "a transaction can keep at most %d savepoints", maxSavepoints).
			WithHint("RELEASE those that are no longer needed.")
	}
	if err := c.account.Keep(savepointBytes); err != nil {
		return err
	}
	c.block.savepoints = append(c.block.savepoints, savepoint{
		name:     strings.Clone(name), // or it would keep the whole query in memory
		writes:   c.tx.Mark(),
		settings: c.settings.Mark(),
		declared: c.declared.Mark(),
		locks:    c.locks.Mark(),
		lasting:  c.block.lasting,
	})
	return nil
}

func (c *Conn) release(name string) error {
	i, err := c.findSavepoint("RELEASE SAVEPOINT", name)
	if err != nil {
		return err
	}
	c.block.savepoints = c.block.savepoints[:i]
	return nil
}

func (c *Conn) rollbackTo(name string) error {
	i, err := c.findSavepoint("ROLLBACK TO SAVEPOINT", name)
	if err != nil {
		return err
	}
	point := c.block.savepoints[i]
	c.warnOfLastingChanges(point.lasting)
	c.tx.RollbackTo(point.writes)
	c.settings.RollbackTo(point.settings)
	c.declared.RollbackTo(point.declared)
	c.locks.RollbackTo(point.locks)
	c.block.savepoints = c.block.savepoints[:i+1]
	c.block.failed = false
	return nil
}

func (c *Conn) findSavepoint(command, name string) (int, error) {
	if !c.block.open {
		return 0, outsideBlock(command)
	}
	for i, point := range slices.Backward(c.block.savepoints) {
		if point.name == name {
			return i, nil
		}
	}
	return 0, schema.Errorf(schema.UndefinedSavepoint, `savepoint "%s" does not exist`, name)
}

func outsideBlock(command string) *schema.Error {
	return schema.Errorf(schema.NoTransaction, "%s can only be used in transaction blocks", command)
}
