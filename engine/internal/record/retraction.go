package record

import (
	"cmp"
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Place names an event of a table's history alike on every node: by the log's clock when it arrived, and the number of
// the table's events that came before it with the same clock. Chunks would not do, since each node cuts its own.
type Place struct {
	Clock   schema.Time
	Ordinal uint64
}

// Compare orders places by arrival.
func (p Place) Compare(other Place) int {
	return cmp.Or(cmp.Compare(p.Clock, other.Clock), cmp.Compare(p.Ordinal, other.Ordinal))
}

// Item names an item whatever becomes of its key: by its row, and the position of the commit that inserted it. The zero
// Item is none.
type Item struct {
	Row  uint32
	Born uint64
}

// Retraction takes back some events of one user, or of none. It says all that the sender found in the history, so that
// applying it reads no file.
type Retraction struct {
	User string
	// Events are in the order in which they were counted.
	Events []Retracted
	// Rests say what the user's other events come to, for each item that had one of these.
	Rests []Rest
}

// Retracted is an event that is taken back.
type Retracted struct {
	SignalID uint32
	Event    Event
	Arrival  schema.Time
	// Standing is set for one that is kept by user and item. Otherwise it is at a Place in the history.
	Standing bool
	Place    Place
	// Item is the one that has counted it. Without one, Waiting is set if it may still be held.
	Item    Item
	Waiting bool
}

// Rest is what remains between a user and an item.
type Rest struct {
	Item Item
	// Unseen is set if the item is no longer seen for good, and Disliked if no event speaks for it any longer.
	Unseen, Disliked bool
	// SeenUntil is when the events that are seen for a time will all have run out. It is zero if there are none.
	SeenUntil schema.Time
}

func appendItem(dst []byte, item Item, first, second bool) []byte {
	var flags byte
	if first {
		flags |= 1
	}
	if second {
		flags |= 2
	}
	return binary.AppendUvarint(binary.AppendUvarint(append(dst, flags), uint64(item.Row)), item.Born)
}

func decodeItem(d *schema.Decoder) (item Item, first, second bool) {
	flags := d.Byte()
	return Item{Row: uint32(d.Uvarint()), Born: d.Uvarint()}, flags&1 != 0, flags&2 != 0
}

// AppendRetract appends a [Retract]. Its events are stored without their user.
func AppendRetract(dst []byte, r *Retraction) []byte {
	body := binary.AppendUvarint(schema.AppendString(nil, r.User), uint64(len(r.Events)))
	for i := range r.Events {
		e := r.Events[i]
		e.Event.User = ""
		body = binary.AppendVarint(appendItem(body, e.Item, e.Standing, e.Waiting), int64(e.Arrival))
		body = binary.AppendUvarint(binary.AppendVarint(body, int64(e.Place.Clock-e.Arrival)), e.Place.Ordinal)
		body = AppendSignal(body, e.SignalID, &e.Event)
	}
	for _, rest := range r.Rests {
		body = binary.AppendVarint(appendItem(body, rest.Item, rest.Unseen, rest.Disliked), int64(rest.SeenUntil))
	}
	return schema.AppendString(append(dst, byte(Retract)), schema.View(body))
}

// Retraction decodes that of a [Retract] into r, whose memory it reuses.
func (o *Op) Retraction(r *Retraction, keyType schema.Type) error {
	d := schema.NewDecoder(o.body)
	*r = Retraction{User: d.Str(), Events: r.Events[:0], Rests: r.Rests[:0]}
	for n := d.Uvarint(); n > 0 && d.Err() == nil; n-- {
		var e Retracted
		e.Item, e.Standing, e.Waiting = decodeItem(&d)
		e.Arrival = schema.Time(d.Varint())
		e.Place = Place{Clock: e.Arrival + schema.Time(d.Varint()), Ordinal: d.Uvarint()}
		d.Byte() // which says that a Signal follows
		e.SignalID, _ = decodeEvent(&d, keyType, &e.Event)
		e.Event.User = r.User
		r.Events = append(r.Events, e)
	}
	for d.More() {
		var rest Rest
		rest.Item, rest.Unseen, rest.Disliked = decodeItem(&d)
		rest.SeenUntil = schema.Time(d.Varint())
		r.Rests = append(r.Rests, rest)
	}
	return d.Err()
}

// AppendCancel appends a [Cancel].
func AppendCancel(dst []byte, start int) []byte {
	return binary.AppendUvarint(append(dst, byte(Cancel)), uint64(start))
}
