package jetstream

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

const expiryInterval = 50 * time.Millisecond

var errNotApplied = errors.New("NATS has stored it, but this node could not read it back in time")

type queuedRecord[T any] struct {
	record   []byte
	ticket   T
	appended time.Time
}

// flight is a group between the queue and the consumer. Whoever removes it from Log.flights finishes its tickets.
// It is not failed before the publisher has set sequence or err, because until then the publisher reads its records.
type flight[T any] struct {
	group   uint64
	records []queuedRecord[T]

	// Guarded by Log.mu.
	sequence uint64 // of the message that completes it, once known
	err      error  // why the publisher gave up
}

// claim returns this node's records that the message completes, or nil if it has none or they have been failed.
func (l *Log[T]) claim(m message, sequence uint64) []queuedRecord[T] {
	if m.writer != l.writer {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.IndexFunc(l.flights, func(f *flight[T]) bool { return f.group == m.group })
	if i < 0 {
		return nil
	}
	f := l.flights[i]
	f.sequence = sequence
	l.flights = slices.Delete(l.flights, i, i+1)
	return f.records
}

func (l *Log[T]) expireFlights() {
	ticker := time.NewTicker(expiryInterval)
	defer ticker.Stop()
	for l.failOverdue() {
		select {
		case <-ticker.C:
		case <-l.ctx.Done():
			time.Sleep(time.Millisecond) // the publisher is giving up what is left
		}
	}
}

// failOverdue reports whether there may be more to fail later. It waits for Apply, so a long one times nothing out.
func (l *Log[T]) failOverdue() bool {
	l.delivering.Lock()
	defer l.delivering.Unlock()
	var overdue []*flight[T]
	l.mu.Lock()
	l.flights = slices.DeleteFunc(l.flights, func(f *flight[T]) bool {
		if f.err = l.verdictLocked(f); f.err != nil {
			overdue = append(overdue, f)
		}
		return f.err != nil
	})
	more := l.ctx.Err() == nil || len(l.flights)+len(l.queue) > 0
	l.mu.Unlock()
	for _, f := range overdue {
		for _, queued := range f.records {
			l.consumer.Fail(queued.ticket, f.err)
		}
		l.tickets.Add(-len(f.records))
	}
	return more
}

func (l *Log[T]) verdictLocked(f *flight[T]) error {
	switch {
	case f.err != nil || f.sequence == 0:
		return f.err
	case l.failed != nil:
		return fmt.Errorf("%w: %w", ErrOutcomeUnknown, l.failed)
	case time.Now().After(l.deadline(f, l.progress.advanced)):
		return fmt.Errorf("%w: %w", ErrOutcomeUnknown, errNotApplied)
	}
	return nil
}

// deadline is a write timeout after the group's first Append, or after the last progress if that is later.
func (l *Log[T]) deadline(f *flight[T], progressed time.Time) time.Time {
	start := f.records[0].appended
	if progressed.After(start) {
		start = progressed
	}
	return start.Add(l.cluster.options.WriteTimeout)
}
