package record

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Event has the fields of the engine's Event, which documents them, so that a pointer to one converts to the other.
// It is stored as flags, the signal's id, the key, and then what the flags name, in their order.
type Event struct {
	Signal  string
	Item    schema.Value
	User    string
	Weight  float64
	At      schema.Time
	HasAt   bool
	ID      string
	Session int64
}

// The flags of an event.
const (
	hasUser byte = 1 << iota
	hasWeight
	hasAt
	hasID
	hasSession
)

// Holding is the flags that a journal adds to an event whose item was not there.
type Holding byte

// The ways of holding an event.
const (
	Held Holding = 1 << 5
	// Provisional comes with Held for an event of a signal that counts once per user. Once it is released, the table
	// keeps it elsewhere.
	Provisional Holding = 1 << 6
)

// Mark adds the flags to an encoded [Signal].
func (h Holding) Mark(encoded []byte) { encoded[1] |= byte(h) }

// EffectiveTime returns when the event counts as having happened, if it arrived at the given time.
func (e *Event) EffectiveTime(arrival schema.Time) schema.Time {
	if e.HasAt {
		return min(e.At, arrival)
	}
	return arrival
}

// AppendSignal appends a [Signal].
func AppendSignal(dst []byte, signalID uint32, e *Event) []byte {
	dst = append(dst, byte(Signal), 0)
	flagsAt := len(dst) - 1
	dst = schema.AppendValue(binary.AppendUvarint(dst, uint64(signalID)), e.Item)
	var flags byte
	if e.User != "" {
		flags |= hasUser
		dst = schema.AppendString(dst, e.User)
	}
	if e.Weight != 1 {
		flags |= hasWeight
		dst = schema.AppendFloat(dst, e.Weight)
	}
	if e.HasAt {
		flags |= hasAt
		dst = binary.LittleEndian.AppendUint64(dst, uint64(e.At))
	}
	if e.ID != "" {
		flags |= hasID
		dst = schema.AppendString(dst, e.ID)
	}
	if e.Session != 0 {
		flags |= hasSession
		dst = binary.AppendVarint(dst, e.Session)
	}
	dst[flagsAt] = flags
	return dst
}

func decodeEvent(d *schema.Decoder, keyType schema.Type, e *Event) (signalID uint32, holding Holding) {
	flags := d.Byte()
	signalID = uint32(d.Uvarint())
	*e = Event{Item: d.Value(keyType), Weight: 1, HasAt: flags&hasAt != 0}
	if flags&hasUser != 0 {
		e.User = d.Str()
	}
	if flags&hasWeight != 0 {
		e.Weight = d.Float()
	}
	if e.HasAt {
		e.At = schema.Time(d.Uint64())
	}
	if flags&hasID != 0 {
		e.ID = d.Str()
	}
	if flags&hasSession != 0 {
		e.Session = d.Varint()
	}
	return signalID, Holding(flags) & (Held | Provisional)
}
