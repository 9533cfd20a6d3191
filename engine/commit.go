package engine

import (
	"context"
	"encoding/json"
	"errors"
	"syscall"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/wal"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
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
	// Duplicates is the number of events that [Tx.Signal] reported as counted and that were not.
	Duplicates int
}

// ticket follows one record through the log.
type ticket struct {
	done       chan struct{} // gets one value, after verdict is set
	verdict    verdict
	async      bool
	events     int             // counted in the backlog
	rejections map[int64]int64 // that the record carries
}

// verdict is the state machine's answer to a record.
type verdict struct {
	err        error
	duplicates int
	session    int64 // that it started or closed
}

func newTicket() *ticket { return &ticket{done: make(chan struct{}, 1)} }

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
			tx.db.rejections.add(id, signals)
		}
	}
	return outcome, err
}

func (tx *Tx) commit(ctx context.Context, opts CommitOptions) (Outcome, error) {
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	if err := tx.admit(ctx, opts); err != nil {
		return Outcome{}, err
	}
	// A session may refuse its signals as they are applied, and its agent must hear of that.
	if opts.Async && !tx.changesRows() && len(tx.sessions) == 0 {
		return Outcome{}, tx.commitAsync()
	}
	tx.ticket.events = tx.events
	if err := tx.db.queue(tx.record, tx.ticket); err != nil {
		return Outcome{}, err
	}
	<-tx.ticket.done
	return Outcome{Duplicates: tx.ticket.verdict.duplicates}, tx.ticket.verdict.err
}

func (tx *Tx) commitAsync() error {
	t := newTicket()
	t.async, t.events = true, tx.events
	if err := tx.db.queue(tx.record, t); err != nil {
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
	case <-tx.unsettled.done:
		tx.unsettled = nil
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// queue stamps a record and hands it to the log. Unless it fails, the ticket will be finished.
func (db *DB) queue(record []byte, t *ticket) error {
	stampRecord(record, db.Now(), db.opts.DedupWindow)
	if err := db.log.Append(record, t); err != nil {
		db.backlog.Remove(t.events)
		db.rejections.lost(t.rejections)
		return db.logError(err)
	}
	return nil
}

func queueJSON[T any](db *DB, kind byte, change T, t *ticket) error {
	body, err := json.Marshal(change)
	if err != nil {
		return err
	}
	return db.queue(append(newRecord(nil, kind), body...), t)
}

func (db *DB) finish(t *ticket) {
	db.backlog.Remove(t.events)
	if t.async && t.verdict.err != nil {
		db.opts.Logger.Warn("an asynchronous commit was dropped", "error", t.verdict.err)
	}
	t.done <- struct{}{}
}

// logError explains why the log took no record.
func (db *DB) logError(err error) error {
	switch {
	case errors.Is(err, jetstream.ErrOutcomeUnknown):
		return schema.Errorf(schema.OutcomeUnknown, "the cluster did not confirm the commit: %v", err).
			WithHint("It may or may not take effect, whole. Look before you repeat it, or give signals EVENT ids.")
	case errors.Is(err, wal.ErrClosed):
		return schema.Errorf(schema.ShuttingDown, "the database system is shutting down")
	case errors.Is(err, jetstream.ErrNotWritten):
		return schema.Errorf(schema.Unavailable, "the cluster cannot take writes: %v", err).
			WithHint("Nothing was written. Retry later, or on another node.")
	case db.replica != nil:
		return schema.Errorf(schema.Unavailable, "this node no longer follows its cluster: %v", err)
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return schema.Errorf(schema.DiskFull, "could not write to the log: %v", err).
			WithHint("Reads go on. Free some space and restart the server to accept writes again.")
	default:
		return schema.Errorf(schema.IOFailure, "could not write to the log: %v", err).
			WithHint("Reads go on. Check the disk and restart the server to accept writes again.")
	}
}
