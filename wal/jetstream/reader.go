package jetstream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	// Past these limits, live messages are dropped, and fetched later.
	liveMessages = 1 << 16
	liveBytes    = 32 << 20

	// liveWait is how long a message that is known to exist gets to arrive by itself.
	liveWait = 50 * time.Millisecond

	// replayPatience is how long a replay may stand still once Open's context has ended.
	replayPatience = 2 * time.Second
)

// reader is the state of the goroutine that applies the stream.
//
// It takes messages as the stream repeats them, and fetches those it misses. A JetStream consumer would do both, but
// it lives on one server, and replacing it needs a second election and can pick the dead server again.
type reader[T any] struct {
	log   *Log[T]
	live  *nats.Subscription
	batch []wal.Entry[T]
	run   run
}

// run is a chunked record that is being fetched. Chunks are not kept as they pass, so an abandoned run costs nothing,
// and a node that starts in the middle of one does what every other does.
type run struct {
	record []byte
	next   uint64 // the sequence from which to look for its next chunk
}

// start replays through the sequence last.
func (r *reader[T]) start(ctx context.Context, last uint64) (err error) {
	l := r.log
	for {
		if err = l.vouch(l.ctx); err == nil && l.currentProgress().next > last {
			break
		}
		if err == nil {
			err = r.catchUp()
		}
		if err == nil {
			continue
		}
		if isPermanent(err) {
			return err
		}
		if ctx.Err() != nil && time.Since(l.currentProgress().advanced) > replayPatience {
			return fmt.Errorf("gave up waiting for NATS (%w): %w", ctx.Err(), err)
		}
		time.Sleep(retryPause)
	}
	if r.live, err = l.cluster.conn.SubscribeSync(l.cluster.liveSubjects(l.id)); err != nil {
		return err
	}
	return r.live.SetPendingLimits(liveMessages, liveBytes)
}

func (r *reader[T]) follow() {
	l := r.log
	defer func() { _ = r.live.Unsubscribe() }() // fails only if the connection is closed
	for l.ctx.Err() == nil {
		err := r.takeLive()
		if l.currentProgress().behind() > 0 {
			l.doubt() // the node may have missed more than messages
		}
		if err == nil {
			err = l.vouch(l.ctx)
		}
		for err == nil && l.ctx.Err() == nil && l.currentProgress().behind() > 0 {
			err = r.catchUp()
		}
		if isPermanent(err) {
			l.stop(err)
		} else if err != nil {
			pause(l.ctx, retryPause)
		}
	}
}

// takeLive applies messages until they stop coming, or one is out of turn.
func (r *reader[T]) takeLive() error {
	l := r.log
	for {
		ctx, cancel := context.WithTimeout(l.ctx, liveWait)
		msg, err := r.live.NextMsgWithContext(ctx)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			return nil
		}
		if err != nil {
			return err
		}
		stored, err := storedFrom(msg)
		if err != nil {
			return err
		}
		l.mu.Lock()
		l.progress.last = max(l.progress.last, stored.sequence)
		next := l.progress.next
		l.mu.Unlock()
		if stored.sequence > next {
			return nil
		}
		if stored.sequence == next {
			if err := r.apply(stored); err != nil {
				return err
			}
		} else if applied, known := l.recall(stored.sequence); known && applied.mark != markOf(stored) {
			l.doubt()
		}
	}
}

// catchUp fetches and applies at least one message, or says why not.
func (r *reader[T]) catchUp() error {
	l := r.log
	next := l.currentProgress().next
	first := next
	for _, stored := range l.cluster.getBatch(l.ctx, l.cluster.logSubject(l.id, "*"), next) {
		if stored.sequence != next || !intact(l.id, stored.data) {
			break
		}
		if err := r.apply(stored); err != nil {
			return err
		}
		next++
	}
	if next > first {
		return nil
	}
	stored, err := l.cluster.message(l.ctx, l.id, next)
	if errors.Is(err, errTrimmed) {
		return gap(next)
	}
	if err != nil {
		return err
	}
	return r.apply(stored)
}

// fetch returns messages on the subject from a sequence onwards, the first of which fits.
func (r *reader[T]) fetch(subject string, from uint64, fits func(storedMessage) bool) ([]storedMessage, error) {
	l := r.log
	if batch := l.cluster.getBatch(l.ctx, subject, from); len(batch) > 0 && fits(batch[0]) {
		return batch, nil
	}
	stored, err := l.cluster.find(l.ctx, l.id, query{Sequence: from, NextOn: subject}, fits)
	if errors.Is(err, errTrimmed) {
		err = gap(from)
	}
	return []storedMessage{stored}, err
}

// apply takes the stream's next message.
func (r *reader[T]) apply(stored storedMessage) error {
	l := r.log
	m, err := decode(l.id, stored)
	if err != nil {
		return err
	}
	if err := l.vouch(l.ctx); err != nil {
		return err
	}
	if err := l.checkWitness(m.witness, stored.sequence); err != nil {
		return err
	}
	var own []queuedRecord[T]
	if m.kind == kindGroup || m.kind == kindChunk && m.chunk.completes() {
		own = l.claim(m, stored.sequence)
		defer l.tickets.Add(-len(own))
	}
	if m.kind == kindChunk && m.chunk.completes() {
		record, err := r.assemble(m, own)
		if err != nil {
			return err
		}
		m.records = [][]byte{record}
	}
	return r.deliver(l.head().then(stored), m.records, own)
}

func (r *reader[T]) deliver(reached point, records [][]byte, own []queuedRecord[T]) error {
	l := r.log
	position := l.currentProgress().position
	r.batch = r.batch[:0]
	for i, record := range records {
		entry := wal.Entry[T]{Position: l.id.position(reached.sequence, i, len(records)), Record: record}
		if i < len(own) {
			entry.Ticket = own[i].ticket
		}
		if entry.Position > position {
			r.batch = append(r.batch, entry)
		}
	}
	defer clear(r.batch)
	l.delivering.Lock()
	defer l.delivering.Unlock()
	var err error
	switch {
	case l.historian != nil:
		position = l.id.end(reached.sequence)
		err = l.historian.Reach(r.batch, position, reached.history())
	case len(r.batch) > 0:
		position = l.id.end(reached.sequence)
		err = l.consumer.Apply(r.batch)
	}
	if err != nil {
		return permanentf("apply message %d of the stream: %w", reached.sequence, err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recent[reached.sequence%recentPoints] = reached
	l.progress.advance(position)
	return nil
}

// assemble returns the record that the chunk in last completes. After a passing error it goes on where it was.
func (r *reader[T]) assemble(last message, own []queuedRecord[T]) ([]byte, error) {
	l := r.log
	if own != nil {
		return own[0].record, nil
	}
	if r.run.record == nil {
		r.run = run{record: make([]byte, 0, last.chunk.total), next: last.chunk.first}
	}
	var part message
	fits := func(stored storedMessage) bool {
		var err error
		part, err = decode(l.id, stored)
		return err == nil && part.kind == kindChunk && part.group == last.group && part.chunk.offset == uint64(len(r.run.record))
	}
	for uint64(len(r.run.record)) < last.chunk.offset {
		batch, err := r.fetch(l.cluster.logSubject(l.id, last.writer.String()), r.run.next, fits)
		if err = errors.Join(err, l.ctx.Err()); err != nil {
			return nil, fmt.Errorf("fetch a chunk of a large commit: %w", err)
		}
		for _, stored := range batch {
			if !fits(stored) || part.chunk.completes() {
				break
			}
			r.run.record = append(r.run.record, part.chunk.data...)
			r.run.next = stored.sequence + 1
		}
		l.mu.Lock()
		l.progress.advanced = time.Now()
		l.mu.Unlock()
	}
	record := r.run.record
	r.run = run{}
	return append(record, last.chunk.data...), nil
}
