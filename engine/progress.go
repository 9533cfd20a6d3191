package engine

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxCatchUp is how long a statement waits for a position.
const maxCatchUp = 10 * time.Second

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
func (db *DB) Position() uint64 { return db.progress.position.Load() }

// AwaitPosition returns once this node has applied the log that far, or fails after ten seconds.
func (db *DB) AwaitPosition(ctx context.Context, position uint64) error {
	if db.Position() >= position {
		return nil
	}
	timeout := time.After(maxCatchUp)
	for moved := db.progress.nextMove(); db.Position() < position; moved = db.progress.nextMove() {
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		case <-timeout:
			return schema.Errorf(schema.WrongState, "this node has not reached position %d within %s", position, maxCatchUp).
				WithDetail("It is at position %d.", db.Position()).
				WithHint("Try another node, or check that the position came from this cluster.")
		}
	}
	return nil
}

// awaitCursor waits until this node has what the node that made a cursor had.
func (db *DB) awaitCursor(ctx context.Context, cursor string) error {
	if db.replica == nil || cursor == "" {
		return nil
	}
	err := db.AwaitPosition(ctx, rank.CursorPosition(cursor))
	if schema.IsKind(err, schema.WrongState) && db.replica.log.Status().Lag < maxCatchUp {
		return nil // the cluster never had that position, so the read will find the cursor expired
	}
	return err
}
