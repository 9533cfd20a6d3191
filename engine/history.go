package engine

import (
	"context"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// history is a table's events in order of arrival, each as the operation that the log had. No score depends on it.
type history struct {
	journal
}

func (h *history) add(retention time.Duration, event []byte, c *commit) {
	if retention != schema.RetainNone {
		h.appendOp(event, c, retention)
	}
}

// ScanEvents calls visit with every event that the table retains, in order of arrival. The event's strings are good
// during the call only.
func (db *DB) ScanEvents(ctx context.Context, t *schema.Table, visit func(e *Event) error) error {
	s, err := db.snapshot(t)
	if err != nil {
		return err
	}
	oldest := oldestRetained(t, db.Now())
	scanChunk := s.history.eraser(t).scrubbing(func(_ uint64, data []byte) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return eachEvent(t, data, oldest, visit)
	})
	if err := db.store.History(t.ID, s.history.First, s.history.Saved, scanChunk); err != nil {
		return err
	}
	for i, data := range append(slices.Clip(s.history.sealed), s.history.open) {
		if err := scanChunk(s.history.Saved+uint64(i), data); err != nil {
			return err
		}
	}
	return nil
}

// oldestRetained returns the time after which an event must have arrived to be in the table's history now.
func oldestRetained(t *schema.Table, now schema.Time) schema.Time {
	if t.Retention == schema.RetainForever {
		return firstTime
	}
	return now.Add(-t.Retention)
}

// eachEvent visits a chunk's events that arrived after oldest and whose signal still exists.
func eachEvent(t *schema.Table, chunk []byte, oldest schema.Time, visit func(e *Event) error) error {
	r := newOpReader(chunk, t.KeyType())
	for r.next() {
		if r.op.kind != opEvent || r.op.arrival <= oldest {
			continue
		}
		position := t.SignalByID(r.op.signal)
		if position < 0 {
			continue
		}
		e := &r.op.event
		e.Signal, e.At, e.HasAt = t.Signals[position].Name, e.effectiveTime(r.op.arrival), true
		if err := visit(e); err != nil {
			return err
		}
	}
	return r.err()
}
