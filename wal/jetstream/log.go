package jetstream

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/wal"
)

// Log is a wal.Log in a stream. Other nodes' records reach Apply with a zero ticket. Fail gets an error that wraps
// ErrNotWritten or ErrOutcomeUnknown, neither of which stops the log.
//
// Four goroutines run it: one publishes groups, one reads and applies, one fails the groups that will not be applied
// in time, and one watches the stream's state.
type Log[T any] struct {
	cluster   *Cluster
	id        Identity
	writer    writerID
	consumer  wal.Consumer[T]
	historian historian[T]  // the consumer, if it is one
	full      chan struct{} // tells the keeper that NATS had no room
	audited   string        // what audit last found; only Open and then watch use it

	ctx       context.Context // ends on a stop, or once Close has drained the log
	cancel    context.CancelFunc
	stopped   chan struct{}
	running   sync.WaitGroup
	tickets   sync.WaitGroup // those that the consumer has yet to get back
	closeOnce func()

	delivering sync.Mutex // held while the consumer is called; taken before mu

	mu       sync.Mutex
	queued   sync.Cond
	queue    []queuedRecord[T]
	flights  []*flight[T] // oldest first
	failed   error
	closed   bool
	progress progress
	recent   [recentPoints]point // by sequence
	doubts   uint64
	trusted  trust // as of the last check of the history
}

var _ wal.Log[struct{}] = (*Log[struct{}])(nil)

// Open replays the records that follow position after into consumer, up to the stream's end, and returns a log that
// accepts appends. It never creates the stream. ctx bounds waiting for NATS, but not a replay that advances.
func Open[T any](ctx context.Context, c *Cluster, id Identity, after wal.Position, consumer wal.Consumer[T]) (*Log[T], error) {
	asked := time.Now()
	info, err := c.awaitLogInfo(ctx, id)
	if err != nil {
		return nil, err
	}
	if after < id.Base {
		return nil, fmt.Errorf("the stream starts after position %d, and this node is at %d", id.Base, after)
	}
	next := id.sequenceAfter(after)
	if next > info.State.LastSeq+1 {
		return nil, lostMessages(info.State.LastSeq, next-1)
	}
	l := &Log[T]{cluster: c, id: id, consumer: consumer, stopped: make(chan struct{}), full: make(chan struct{}, 1), doubts: 1}
	rand.Read(l.writer[:])
	l.queued.L = &l.mu
	l.ctx, l.cancel = context.WithCancel(context.WithoutCancel(ctx))
	l.closeOnce = sync.OnceFunc(l.drainAndClose)
	l.progress = progress{next: next, position: after, advanced: asked, complete: asked, server: c.conn.ConnectedAddr()}
	l.progress.observe(info, asked)
	head := point{sequence: next - 1}
	l.historian, _ = consumer.(historian[T])
	if l.historian != nil && head.sequence > 0 { // before the first message, a history is that of an earlier stream
		head = pointAt(head.sequence, l.historian.History())
	}
	l.recent[head.sequence%recentPoints] = head
	l.audit(info.Config)

	reader := &reader[T]{log: l}
	if err := reader.start(ctx, info.State.LastSeq); err != nil {
		l.cancel()
		return nil, err
	}
	l.running.Go(reader.follow)
	l.running.Go(l.publishGroups)
	l.running.Go(l.expireFlights)
	l.running.Go(l.watch)
	return l, nil
}

// Append implements wal.Log.
func (l *Log[T]) Append(record []byte, ticket T) error {
	if len(record) > wal.MaxRecordBytes {
		return fmt.Errorf("a log record of %d bytes is over the limit of %d", len(record), wal.MaxRecordBytes)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.errLocked(); err != nil {
		return err
	}
	l.tickets.Add(1)
	l.queue = append(l.queue, queuedRecord[T]{record: record, ticket: ticket, appended: time.Now()})
	l.queued.Signal()
	return nil
}

// Trim implements wal.Log. It lets nothing go, since other nodes may need it: KeepSnapshots trims the stream.
func (l *Log[T]) Trim(wal.Position) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return wal.ErrClosed
	}
	return nil
}

// Err implements wal.Log. It reports a permanent stop or Close, never an outage.
func (l *Log[T]) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.errLocked()
}

// Stopped is closed when the log stops for good: on a gap, another stream or history, a damaged message or a
// failed Apply.
func (l *Log[T]) Stopped() <-chan struct{} {
	return l.stopped
}

// Close implements wal.Log. During an outage it waits for queued records to time out. It leaves the Cluster open.
func (l *Log[T]) Close() error {
	l.closeOnce()
	return nil
}

func (l *Log[T]) drainAndClose() {
	l.mu.Lock()
	l.closed = true
	l.queued.Signal()
	l.mu.Unlock()
	l.tickets.Wait()
	l.cancel()
	l.running.Wait()
}

func (l *Log[T]) errLocked() error {
	if l.failed == nil && l.closed {
		return wal.ErrClosed
	}
	return l.failed
}

func (l *Log[T]) stop(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopLocked(cause)
}

func (l *Log[T]) stopLocked(cause error) {
	if l.ctx.Err() != nil {
		return
	}
	l.failed = cause
	l.cancel()
	l.queued.Signal()
	close(l.stopped)
}

// gapError is the sequence of a message that this node needs, and no server has.
type gapError uint64

func gap(needed uint64) error { return permanentError{gapError(needed)} }

func (g gapError) Error() string {
	return fmt.Sprintf("the stream has a gap: no NATS server holds message %d, which this node needs. "+
		"Start the node again: once the stream is trimmed past the gap, it goes on from a snapshot", uint64(g))
}

// Gap lets the engine tell this error from others.
func (gapError) Gap() {}
