package state

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// MaxCatchUp is how long a statement waits for a position.
const MaxCatchUp = 10 * time.Second

// progress shows the position of the last record applied to those who hold no lock.
type progress struct {
	position atomic.Uint64
	// moved is closed at the next change. It is nil while no one waits.
	moved atomic.Pointer[chan struct{}]
}

func (p *progress) set(position uint64) {
	p.position.Store(position)
	if moved := p.moved.Swap(nil); moved != nil {
		close(*moved)
	}
}

// nextMove must come before the look at the position.
func (p *progress) nextMove() <-chan struct{} {
	for {
		if moved := p.moved.Load(); moved != nil {
			return *moved
		}
		p.moved.CompareAndSwap(nil, new(make(chan struct{})))
	}
}

// Position returns how far this node has applied the log. It is the same number on every node for the same state.
func (s *State) Position() uint64 { return s.progress.position.Load() }

// AwaitPosition returns once this node has applied the log that far, or fails after ten seconds.
func (s *State) AwaitPosition(ctx context.Context, position uint64) error {
	if s.Position() >= position {
		return nil
	}
	timeout := time.After(MaxCatchUp)
	for moved := s.progress.nextMove(); s.Position() < position; moved = s.progress.nextMove() {
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		case <-timeout:
			return schema.Errorf(schema.WrongState, "this node has not reached position %d within %s", position, MaxCatchUp).
				WithDetail("It is at position %d.", s.Position()).
				WithHint("Try another node, or check that the position came from this cluster.")
		}
	}
	return nil
}
