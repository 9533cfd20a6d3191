package exec

import (
	"context"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// retryQueues is how many queues the tables share.
const retryQueues = 16

// retryQueue lines up the statements that lost a write conflict on a table.
//
// Retrying all at once would let one of n win each round, at n² cost, so they take turns. That alone can starve the
// one whose turn it is: a client that keeps winning always has a commit in flight ahead of it. So when it loses
// again, new statements join the queue too, until it has won.
type retryQueue struct {
	turn   chan struct{}
	closed atomic.Bool
}

// runAlone runs and commits a write that is the whole of its transaction. The client has seen nothing of it, so
// after a conflict it can be run again.
func (c *Conn) runAlone(ctx context.Context, s *Statement, args []schema.Value) error {
	if !s.plan.retryable {
		err := c.runAndCommit(ctx, s, args)
		for ; err != nil && schema.IsKind(err, schema.WriteConflict) && !s.CopiesIn(); err = c.runAndCommit(ctx, s, args) {
			if err := c.refresh(ctx, s); err != nil { // its table's columns have changed
				return err
			}
		}
		return err
	}
	queue := &c.executor.retries[s.plan.table.ID%retryQueues]
	if !queue.closed.Load() {
		if err := c.runAndCommit(ctx, s, args); !schema.IsKind(err, schema.WriteConflict) {
			return err
		}
	}
	select {
	case queue.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() {
		queue.closed.Store(false)
		<-queue.turn
	}()
	for {
		if err := c.refresh(ctx, s); err != nil {
			return err
		}
		if err := c.runAndCommit(ctx, s, args); !schema.IsKind(err, schema.WriteConflict) {
			return err
		}
		queue.closed.Store(true)
	}
}

func (c *Conn) runAndCommit(ctx context.Context, s *Statement, args []schema.Value) error {
	if err := c.run(ctx, s, args); err != nil {
		return err
	}
	outcome, err := c.commit(ctx)
	if err != nil {
		return err
	}
	c.out.Count.Rows -= outcome.Duplicates
	c.settings.Commit()
	c.declared.Commit()
	return nil
}
