package load

import (
	"context"
	"sync"
)

// Backlog counts the events that are on their way to the disk, and keeps more from joining too many. A commit is let
// in whole if it finds the count under the threshold, whatever its own size, so that no commit is too large to pass.
type Backlog struct {
	threshold int

	mu     sync.Mutex
	events int
	room   chan struct{} // closed when the count falls under the threshold; nil if no one waits
}

// NewBacklog returns an empty backlog.
func NewBacklog(threshold int) *Backlog { return &Backlog{threshold: threshold} }

// TryAdd counts events, or reports false if there are too many already.
func (b *Backlog) TryAdd(events int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.events >= b.threshold {
		return false
	}
	b.events += events
	return true
}

// Add counts events as soon as there is room, unless ctx ends first.
func (b *Backlog) Add(ctx context.Context, events int) error {
	for {
		b.mu.Lock()
		if b.events < b.threshold {
			b.events += events
			b.mu.Unlock()
			return nil
		}
		if b.room == nil {
			b.room = make(chan struct{})
		}
		room := b.room
		b.mu.Unlock()
		select {
		case <-room:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Remove takes away events that were counted.
func (b *Backlog) Remove(events int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.events -= events
	if b.room != nil && b.events < b.threshold {
		close(b.room)
		b.room = nil
	}
}

// Len returns the number of events counted.
func (b *Backlog) Len() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.events
}
