package journal

import (
	"bytes"
	"math"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
)

// History is a table's events in order of arrival, each as the operation that the log had. No score depends on it.
type History struct {
	Journal
}

// Add appends an event of the commit.
func (h *History) Add(retention time.Duration, o *record.Op, c *record.Commit) {
	if retention != schema.RetainNone {
		h.appendOp(o.Encoded, c, retention)
	}
}

// Anonymize takes a user's id out of the events so far.
func (h *History) Anonymize(user string) { h.erase(user) }

// Reader is the one way to read a history. It gives the events in parts, from the store and from memory, without the
// ids of forgotten users. Any number of goroutines may use it.
type Reader struct {
	history *History
	def     *schema.Table
	store   *store.Store
	eraser  eraser
	// oldest is the time after which an event must have arrived to be retained.
	oldest schema.Time
}

// Reader returns a reader of what the history retains at the time now. The history must no longer change.
func (h *History) Reader(def *schema.Table, st *store.Store, now schema.Time) Reader {
	r := Reader{history: h, def: def, store: st, eraser: h.eraser(def.KeyType()), oldest: math.MinInt64}
	if def.Retention != schema.RetainForever {
		r.oldest = now.Add(-def.Retention)
	}
	if h.Since != 0 {
		r.oldest = max(r.oldest, h.Since)
	}
	return r
}

// Retain changes how long the events so far are kept. Those that have expired do not come back, whether or not the
// store has let go of them.
func (h *History) Retain(old, next time.Duration, clock schema.Time) {
	if old != schema.RetainForever && old != schema.RetainNone {
		h.Since = max(h.Since, clock.Add(-old))
	}
	if next != schema.RetainForever {
		h.Since = max(h.Since, clock.Add(-next))
	}
	h.Seal()
	h.Expiries = slices.Clone(h.Expiries)
	for i := range h.Expiries {
		switch at := &h.Expiries[i].At; {
		case next == schema.RetainForever:
			*at = never
		case *at == never: // when it arrived is not known
			*at = expiryTime(clock, next)
		default:
			*at = min(at.Add(next-max(old, 0)), expiryTime(clock, next))
		}
	}
}

// Parts returns the number of parts.
func (r *Reader) Parts() int { return r.storedParts() + len(r.history.sealed) + 1 }

func (r *Reader) storedParts() int {
	return int(max(r.history.Saved, r.history.First) - r.history.First)
}

// Estimate returns roughly how many events there are.
func (r *Reader) Estimate() int {
	const eventBytes = 20
	return ((r.Parts()-1)*chunkBytes + len(r.history.open)) / eventBytes
}

// Read calls visit with the events of one part whose signals still exist, in order of arrival. visit may keep an
// event's strings, but not the pointer. found is false if the store no longer has the part, because it has expired or
// the table was dropped.
func (r *Reader) Read(part int, visit func(*record.Event) error) (found bool, err error) {
	chunk := r.history.Saved - uint64(r.storedParts()) + uint64(part)
	data, found, err := r.load(chunk)
	if err == nil {
		data, _, err = r.eraser.scrub(chunk, data)
	}
	if err != nil {
		return found, err
	}
	ops := record.NewReader(data, r.def.KeyType())
	for ops.Next() {
		o := &ops.Op
		if o.Kind != record.Signal || o.Arrival <= r.oldest {
			continue
		}
		position := r.def.SignalByID(o.SignalID)
		if position < 0 {
			continue
		}
		e := &o.Event
		e.Signal, e.At, e.HasAt = r.def.Signals[position].Name, e.EffectiveTime(o.Arrival), true
		if err := visit(e); err != nil {
			return found, err
		}
	}
	return found, ops.Err()
}

func (r *Reader) load(chunk uint64) (data []byte, found bool, err error) {
	switch h := r.history; {
	case chunk == h.Saved+uint64(len(h.sealed)):
		return h.open, true, nil
	case chunk >= h.Saved:
		return h.sealed[chunk-h.Saved], true, nil
	}
	err = r.store.History(r.def.ID, chunk, chunk+1, func(_ uint64, stored []byte) error {
		data, found = bytes.Clone(stored), true
		return nil
	})
	return data, found, err
}
