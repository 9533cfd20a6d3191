package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/commit"
	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// CommitOptions say how a commit waits.
type CommitOptions struct {
	// Async returns as soon as a commit of signals alone is queued. See [Tx.Settle].
	Async bool
	// Bulk marks a load, which waits its turn where another commit would be refused.
	Bulk bool
}

// Outcome is what a commit turned out to do.
type Outcome struct {
	// Duplicates is the number of events that [Tx.Signal] reported as counted, or [Tx.DeleteEvents] as deleted, and
	// that were not. It is less by those that were reported as duplicates and counted.
	Duplicates int
}

// Commit makes the staged writes durable and visible, all or none. Once they are queued it waits for the result
// whatever becomes of ctx, so an error means that nothing was written,
// unless it is [schema.OutcomeUnknown]. The Tx is empty afterwards.
func (tx *Tx) Commit(ctx context.Context, opts CommitOptions) (Outcome, error) {
	defer tx.Rollback()
	if tx.Empty() {
		return Outcome{}, nil
	}
	outcome, err := tx.commit(ctx, opts)
	if err != nil && (schema.IsKind(err, schema.RateLimited) || schema.IsKind(err, schema.LimitExceeded)) {
		for id, signals := range tx.sessions {
			tx.db.agents.Reject(id, signals)
		}
	}
	return outcome, err
}

func (tx *Tx) commit(ctx context.Context, opts CommitOptions) (Outcome, error) {
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	done, err := tx.avoidCopies(ctx)
	if err != nil {
		return Outcome{}, err
	}
	defer done()
	data, promised := tx.record, tx.estimateGrowth()
	if tx.Defers() {
		if data, err = tx.mix(&promised); err != nil {
			return Outcome{}, err
		}
	}
	if err := tx.db.memory.Grow(promised, tx.db.state.Spare()); err != nil {
		return Outcome{}, err
	}
	if err := tx.admit(ctx, opts); err != nil {
		tx.db.memory.Grown(promised)
		return Outcome{}, err
	}
	// A session may refuse its signals as they are applied, and its agent must hear of that.
	if opts.Async && !tx.changesRows() && len(tx.sessions) == 0 {
		return Outcome{}, tx.commitAsync(promised)
	}
	tx.ticket.Events, tx.ticket.Growth = tx.events, promised
	if err := tx.db.queue.Send(data, tx.ticket); err != nil {
		return Outcome{}, err
	}
	<-tx.ticket.Done
	return Outcome{Duplicates: tx.ticket.Verdict.Duplicates - tx.repeats}, tx.ticket.Verdict.Err
}

// mix returns the record of the writes with the changes of the schema, and adds the memory that those need.
func (tx *Tx) mix(growth *int64) ([]byte, error) {
	waiting := tx.deferred.waiting()
	_, steps, err := ddl.Plan(tx.db.Catalog(), slices.Concat(waiting.Before, waiting.After))
	if err := cmp.Or(err, tx.account.Take(len(tx.record))); err != nil {
		return nil, err
	}
	data, err := record.Mix(waiting, tx.record)
	if len(data) > record.MaxBytes {
		return nil, tooLargeError()
	}
	*growth += schemaGrowth(tx.db, steps, len(data)-len(tx.record))
	return data, err
}

func (tx *Tx) commitAsync(promised int64) error {
	t := commit.NewTicket()
	t.Async, t.Events, t.Growth = true, tx.events, promised
	if err := tx.db.queue.Send(tx.record, t); err != nil {
		return err
	}
	tx.unsettled = t
	tx.record = make([]byte, 0, min(len(tx.record), keptRecordBytes)) // the log has the old one
	return nil
}

// Settle waits until the Tx's asynchronous commits are visible, or have failed.
func (tx *Tx) Settle(ctx context.Context) error {
	if tx.unsettled == nil {
		return nil
	}
	select {
	case <-tx.unsettled.Done:
		tx.unsettled = nil
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
