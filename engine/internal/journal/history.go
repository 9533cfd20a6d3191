package journal

import (
	"encoding/binary"
	"iter"
	"math"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// History is a table's events in order of arrival, each as the operation that the log had. Between them it notes when
// a key that had events left its item, and when held events were released, so that a reader can tell which item has
// counted an event.
//
// An event that is taken back stays in its chunk, and its place is remembered for as long as it would have been kept.
// That is what makes taking it back twice harmless, on every node and in every replay.
type History struct {
	Journal
	// Retractions holds each place in retracted as two varints.
	Retractions Journal

	retracted sorted.List[record.Place]
	epoch     *paged.Epoch
	// lastNoted is one more than the last chunk that a note has been added to.
	lastNoted uint64
	// index is shared by all its versions.
	index *index
}

// NewHistory returns a history that has the stored chunks of two extents.
func NewHistory(epoch *paged.Epoch, events, retractions Extent) History {
	if events.Fine == nil {
		events.Fine = new(events.Saved)
	}
	return History{Journal: Journal{Extent: events}, Retractions: Journal{Extent: retractions}, epoch: epoch, index: new(index)}
}

// Add appends an encoded event of the commit.
func (h *History) Add(retention time.Duration, encoded []byte, holding record.Holding, c *record.Commit) {
	if retention != schema.RetainNone {
		h.appendOp(encoded, holding, c, retention)
	}
}

// Note appends a [record.Delete], a [record.MoveHides] or a [record.Released] of the commit.
func (h *History) Note(retention time.Duration, encoded []byte, c *record.Commit) {
	h.Add(retention, encoded, 0, c)
	h.lastNoted = h.end() + 1
	h.index.rekeyed.CompareAndSwap(false, record.OpKind(encoded[0]) == record.MoveHides)
}

// Anonymize takes a user's id out of the events so far.
func (h *History) Anonymize(user string) { h.erase(user) }

// oldest returns the time after which an event must have arrived to be retained.
func (h *History) oldest(retention time.Duration, now schema.Time) schema.Time {
	oldest := schema.Time(math.MinInt64)
	if retention != schema.RetainForever {
		oldest = now.Add(-retention)
	}
	if h.Since != 0 {
		oldest = max(oldest, h.Since)
	}
	return oldest
}

// Retain changes how long the events so far are kept. Those that have expired do not come back, whether or not the
// store has let go of them.
func (h *History) Retain(old, next time.Duration, clock schema.Time) {
	if old != schema.RetainForever && old != schema.RetainNone {
		h.Since = h.oldest(old, clock)
	}
	if next != schema.RetainForever {
		h.Since = h.oldest(next, clock)
	}
	h.retain(old, next, clock)
	h.Retractions.retain(old, next, clock)
}

// Retract takes an event back, and reports false if it has been already or has expired.
func (h *History) Retract(retention time.Duration, e *record.Retracted, c *record.Commit) bool {
	if e.Arrival <= h.oldest(retention, c.Clock) || h.retracted.Has(e.Place, record.Place.Compare) {
		return false
	}
	h.retracted.Insert(h.epoch, e.Place, record.Place.Compare)
	j := &h.Retractions
	j.makeRoom(expiryTime(c.Clock, retention))
	j.open = binary.AppendUvarint(binary.AppendVarint(j.open, int64(e.Place.Clock)), e.Place.Ordinal)
	return true
}

// Retracted iterates over the places of the events that were taken back and would still be kept.
func (h *History) Retracted(retention time.Duration, clock schema.Time) iter.Seq[record.Place] {
	return h.retracted.From(record.Place{Clock: h.oldest(retention, clock) + 1}, record.Place.Compare)
}

// Expire frees up to n places whose events have expired, and reports whether there may be more. When it runs makes no
// difference to any answer.
func (h *History) Expire(retention time.Duration, clock schema.Time, n int) bool {
	for oldest := h.oldest(retention, clock); h.retracted.Len() > 0 && h.retracted.Run(0)[0].Clock <= oldest; n-- {
		if n == 0 {
			return true
		}
		h.retracted.Remove(h.epoch, h.retracted.Run(0)[0], record.Place.Compare)
	}
	return false
}

// LoadRetractions restores a stored chunk of those.
func (h *History) LoadRetractions(chunk []byte) error {
	d := schema.NewDecoder(chunk)
	for d.More() {
		h.retracted.Insert(h.epoch, record.Place{Clock: schema.Time(d.Varint()), Ordinal: d.Uvarint()}, record.Place.Compare)
	}
	return d.Err()
}

// end returns the number of the open chunk.
func (h *History) end() uint64 { return h.Saved + uint64(len(h.sealed)) }
