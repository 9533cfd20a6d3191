package engine

import (
	"context"
	"time"
)

// Tidying takes the lock for tidySteps at a time, well under a millisecond, and at most tidyTurns times in each
// tidyInterval.
const (
	tidyInterval = 100 * time.Millisecond
	tidySteps    = 2048
	tidyTurns    = 128
)

// tidyAWhile does the upkeep that no answer depends on: it tightens the leaders, and frees what has expired.
func (db *DB) tidyAWhile(ctx context.Context) {
	for range tidyTurns {
		if !db.tidy() || ctx.Err() != nil {
			return
		}
	}
}

// tidy reports whether there is more to do.
func (db *DB) tidy() bool {
	db.writer.Lock()
	defer db.writer.Unlock()
	db.mu.Lock()
	defer db.mu.Unlock()
	for _, t := range db.tables {
		if t.Ledger.Tidy(tidySteps, t.Rows.AppendTags) || t.dedup.forget(db.clock, tidySteps) || t.held.forget(db.clock, tidySteps) {
			t.cached = nil
			return true
		}
	}
	return false
}
