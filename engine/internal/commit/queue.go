// Package commit takes records through the log to the state machine, and tells each sender what became of its record.
//
// A record is applied only once it is durable, and answered only once it is applied. Any goroutine may send.
package commit

import (
	"errors"
	"fmt"
	"log/slog"
	"syscall"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/agents"
	"github.com/tidal-pg/tidal-pg/engine/internal/apply"
	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/wal"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
)

// Ticket follows one record through the log. It can be used again once it is done.
type Ticket struct {
	// Done gets one value, after Verdict is set.
	Done    chan struct{}
	Verdict apply.Verdict
	// Async is set if no one will look at the verdict.
	Async bool
	// Events have been counted into the backlog.
	Events int
	// Growth is the memory that has been promised to the record.
	Growth int64
	// Rejections are those that the record carries.
	Rejections map[int64]int64
}

// NewTicket returns a ticket for a record without events.
func NewTicket() *Ticket { return &Ticket{Done: make(chan struct{}, 1)} }

// Queue is the way into the log, and the log's [wal.Consumer].
type Queue struct {
	State   *state.State
	Agents  *agents.Agents
	Machine *apply.Machine
	Backlog *load.Backlog
	Memory  *memory.Budget
	Logger  *slog.Logger
	// Clock and DedupWindow stamp each record.
	Clock       func() time.Time
	DedupWindow time.Duration
	// Applied is told the work of each group of records.
	Applied func(record.Cost)
	// Clustered is set if the log is a cluster's.
	Clustered bool
	// Log is set once it has been opened, with the queue as its consumer.
	Log wal.Log[*Ticket]

	failing bool // the log's last word was a refusal, which has been logged
}

// Send stamps a record and hands it to the log. Unless it fails, the ticket will be done.
func (q *Queue) Send(data []byte, t *Ticket) error {
	record.Stamp(data, schema.TimeOf(q.Clock()), q.DedupWindow)
	if err := q.Log.Append(data, t); err != nil {
		q.release(t)
		q.Agents.LoseRejections(t.Rejections)
		return q.explain(err)
	}
	return nil
}

// Apply implements [wal.Consumer].
func (q *Queue) Apply(batch []wal.Entry[*Ticket]) error { return q.Reach(batch, 0, [32]byte{}) }

// History returns what the state was last given by [Queue.Reach].
func (q *Queue) History() (history [32]byte) {
	q.State.Write(func(w *state.Writer) { history = w.History })
	return history
}

// Predates reports whether a record is newer than all that have been applied.
func (q *Queue) Predates(data []byte) (newer bool) {
	q.State.Write(func(w *state.Writer) {
		commit, _, err := record.Open(data, w.Position, w.Clock)
		newer = err == nil && commit.Clock > w.Clock
	})
	return newer
}

// Reach is Apply for a cluster's log, which also says where the batch leaves it. No checkpoint sees one without the other.
func (q *Queue) Reach(batch []wal.Entry[*Ticket], position wal.Position, history [32]byte) (failure error) {
	if q.failing {
		q.failing = false
		q.Logger.Info("the log takes writes again")
	}
	q.State.Write(func(w *state.Writer) {
		var work record.Cost
		for i := range batch {
			entry := &batch[i]
			verdict := apply.Verdict{Err: failure}
			if failure == nil {
				if verdict, failure = q.Machine.Apply(w, uint64(entry.Position), entry.Record, entry.Ticket != nil); failure != nil {
					failure = fmt.Errorf("log record %d cannot be applied: %w", entry.Position, failure)
					verdict.Err = q.explain(failure)
				}
			}
			work += verdict.Work
			if entry.Ticket != nil {
				entry.Ticket.Verdict = verdict
			}
		}
		if failure == nil {
			w.Position, w.History = max(w.Position, uint64(position)), history
		}
		q.Applied(work)
	})
	for i := range batch {
		if t := batch[i].Ticket; t != nil {
			q.finish(t)
		}
	}
	return failure
}

// Fail implements [wal.Consumer].
func (q *Queue) Fail(t *Ticket, err error) {
	if !q.failing {
		q.failing = true
		q.Logger.Error("the log refuses writes", "error", err)
	}
	q.Agents.LoseRejections(t.Rejections)
	t.Verdict = apply.Verdict{Err: q.explain(err)}
	q.finish(t)
}

func (q *Queue) release(t *Ticket) {
	q.Backlog.Remove(t.Events)
	q.Memory.Grown(t.Growth)
}

func (q *Queue) finish(t *Ticket) {
	q.release(t)
	if t.Async && t.Verdict.Err != nil {
		q.Logger.Warn("an asynchronous commit was dropped", "error", t.Verdict.Err)
	}
	t.Done <- struct{}{}
}

// Err returns why writes are refused, or nil.
func (q *Queue) Err() error {
	if err := q.Log.Err(); err != nil {
		return q.explain(err)
	}
	return nil
}

// doubtfulError is a file log's for a record that it may have kept.
type doubtfulError interface {
	error
	Doubtful()
}

// explain says why the log took no record.
func (q *Queue) explain(err error) error {
	full := errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
	_, doubtful := errors.AsType[doubtfulError](err)
	switch {
	case errors.Is(err, jetstream.ErrOutcomeUnknown):
		return schema.Errorf(schema.OutcomeUnknown, "the cluster did not confirm the commit: %v", err).
			WithHint("It may or may not take effect, whole. Look before you repeat it, or give signals EVENT ids.")
	case errors.Is(err, wal.ErrClosed):
		return schema.Errorf(schema.ShuttingDown, "the database system is shutting down")
	case errors.Is(err, jetstream.ErrNotWritten):
		return schema.Errorf(schema.Unavailable, "the cluster cannot take writes: %v", err).
			WithHint("Nothing was written. Retry later, or on another node.")
	case q.Clustered:
		return schema.Errorf(schema.Unavailable, "this node no longer follows its cluster: %v", err)
	case full && doubtful:
		return schema.Errorf(schema.OutcomeUnknown, "could not write to the log, nor take the write back: %v", err).
			WithHint("It takes effect, whole, only if the server stops before the disk has room again. Free some space.")
	case full:
		return schema.Errorf(schema.DiskFull, "could not write to the log: %v", err).
			WithHint("Nothing was written, and reads go on. Free some space, and writes resume without a restart.")
	default:
		return schema.Errorf(schema.IOFailure, "could not write to the log: %v", err).
			WithHint("Reads go on. Check the disk and restart the server to accept writes again.")
	}
}
