package engine

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// eventID is a hash of what makes two events the same.
type eventID [16]byte

// unstamped stands for the time of a commit that has none yet.
const unstamped = never

// identify returns the identity of an event that arrives at the given time, if it has one.
func identify(signal *schema.Signal, e *Event, arrival schema.Time) (id eventID, identified bool) {
	if e.ID == "" && !signal.Deduplicate {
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
	return eventID(sum[:len(id)]), true
}

// dedup remembers a table's recent events. Its journal holds each id followed by its expiry, as eight bytes.
type dedup struct {
	journal
	expiry map[eventID]schema.Time
	queue  []eventID // in order of arrival
}

// admit remembers an event, or reports false if it already does.
func (d *dedup) admit(id eventID, c *commit) bool {
	if expires, known := d.expiry[id]; known && expires > c.clock {
		return false
	}
	d.forget(c.clock, 2)
	expires := c.clock + c.dedupWindow
	d.remember(id, expires)
	d.makeRoom(expiryTime(c.clock, time.Duration(c.dedupWindow)*time.Microsecond))
	d.open = binary.LittleEndian.AppendUint64(append(d.open, id[:]...), uint64(expires))
	return true
}

func (d *dedup) remember(id eventID, expires schema.Time) {
	if d.expiry == nil {
		d.expiry = make(map[eventID]schema.Time)
	}
	d.expiry[id] = expires
	d.queue = append(d.queue, id)
}

// forget frees up to n ids that have expired, and reports whether there may be more. When it runs makes no difference
// to any answer.
func (d *dedup) forget(clock schema.Time, n int) bool {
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

func (d *dedup) load(chunk []byte, clock schema.Time) error {
	const entryBytes = len(eventID{}) + 8
	if len(chunk)%entryBytes != 0 {
		return schema.ErrMalformed
	}
	for ; len(chunk) > 0; chunk = chunk[entryBytes:] {
		if expires := schema.Time(binary.LittleEndian.Uint64(chunk[len(eventID{}):])); expires > clock {
			d.remember(eventID(chunk), expires)
		}
	}
	return nil
}
