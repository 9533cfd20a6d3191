package journal

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"maps"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// EventID is a hash of what makes two events the same.
type EventID [16]byte

// Unstamped stands for the time of a commit that has none yet.
const Unstamped = never

// Identify returns the identity of an event that arrives at the given time, if it has one.
func Identify(signal *schema.Signal, e *record.Event, arrival schema.Time) (id EventID, identified bool) {
	if e.ID == "" && (!signal.Deduplicate || signal.Once) {
		return id, false
	}
	var room [128]byte
	content := append(append(room[:0], 0), e.ID...)
	if e.ID == "" {
		at := arrival
		if e.HasAt {
			at = e.At
		}
		content = binary.AppendUvarint(append(room[:0], 1), uint64(signal.ID))
		content = schema.AppendString(schema.AppendValue(content, e.Item), e.User)
		content = binary.AppendVarint(schema.AppendFloat(content, e.Weight), int64(at))
	}
	sum := sha256.Sum256(content)
	return EventID(sum[:len(id)]), true
}

// Dedup remembers a table's recent events. Its journal holds each id followed by its expiry, as eight bytes. An
// expiry of zero forgets the id.
type Dedup struct {
	Journal
	expiry map[EventID]schema.Time
	queue  []EventID // in order of arrival
}

// Admit remembers an event, or reports false if it already does.
func (d *Dedup) Admit(id EventID, c *record.Commit) bool {
	if d.Remembers(id, c.Clock) {
		return false
	}
	d.Expire(c.Clock, 2)
	expires := c.Clock + c.DedupWindow
	d.remember(id, expires)
	d.write(id, expires, c)
	return true
}

// Forget lets an event be sent again, unless its id has been used anew since the given clock.
func (d *Dedup) Forget(id EventID, admitted schema.Time, c *record.Commit) {
	if d.Remembers(id, c.Clock) && d.expiry[id] <= admitted+c.DedupWindow {
		delete(d.expiry, id)
		d.write(id, 0, c)
	}
}

func (d *Dedup) write(id EventID, expires schema.Time, c *record.Commit) {
	d.makeRoom(expiryTime(c.Clock, time.Duration(c.DedupWindow)*time.Microsecond))
	d.open = binary.LittleEndian.AppendUint64(append(d.open, id[:]...), uint64(expires))
}

// Remembers reports whether an event with the id has been counted, and not yet forgotten at the given time.
func (d *Dedup) Remembers(id EventID, now schema.Time) bool {
	expires, known := d.expiry[id]
	return known && expires > now
}

// All iterates over the ids and their expiries, some of which may have passed.
func (d *Dedup) All() iter.Seq2[EventID, schema.Time] { return maps.All(d.expiry) }

func (d *Dedup) remember(id EventID, expires schema.Time) {
	if d.expiry == nil {
		d.expiry = make(map[EventID]schema.Time)
	}
	d.expiry[id] = expires
	d.queue = append(d.queue, id)
}

// Expire frees up to n ids that have expired, and reports whether there may be more. When it runs makes no difference
// to any answer.
func (d *Dedup) Expire(clock schema.Time, n int) bool {
	for ; len(d.queue) > 0 && d.expiry[d.queue[0]] <= clock; d.queue = d.queue[1:] {
		if n == 0 {
			return true
		}
		n--
		delete(d.expiry, d.queue[0])
	}
	if len(d.queue) == 0 {
		d.expiry, d.queue = nil, nil // a map never shrinks
	}
	return false
}

// Load restores a stored chunk.
func (d *Dedup) Load(chunk []byte, clock schema.Time) error {
	const entryBytes = len(EventID{}) + 8
	if len(chunk)%entryBytes != 0 {
		return schema.ErrMalformed
	}
	for ; len(chunk) > 0; chunk = chunk[entryBytes:] {
		if expires := schema.Time(binary.LittleEndian.Uint64(chunk[len(EventID{}):])); expires > clock {
			d.remember(EventID(chunk), expires)
		} else if expires == 0 {
			delete(d.expiry, EventID(chunk))
		}
	}
	return nil
}
