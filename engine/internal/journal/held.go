package journal

import (
	"iter"
	"sort"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// HoldTime is how long an event waits for its item.
const HoldTime = 24 * time.Hour

// Held keeps the events of items that are not there yet. Its journal holds those events, a record.Delete of
// the key when they are released, and a record.Retract for one that is taken back.
type Held struct {
	Journal
	byItem  map[schema.Value][]HeldEvent // each in order of arrival
	count   int                          // of the events in byItem
	queue   []heldKey                    // in order of arrival
	senders map[string]*sender
	// lastRank is that of the last event which the commit at the position retracting took back.
	retracting uint64
	lastRank   int
}

// HeldEvent is an event that waits for its item.
type HeldEvent struct {
	SignalID uint32
	Weight   float64
	At       schema.Time
	Expires  schema.Time
	sender   *sender // or nil
	// Provisional is nil unless its signal counts once per user, and so will keep these.
	Provisional *Origin
}

// Origin is how an event was sent.
type Origin struct {
	ID      string
	Session int64
}

// sender is shared by a user's events, so that forgetting the user need not find them.
type sender struct {
	user   string
	events int
}

// User returns the event's user, or nothing.
func (e *HeldEvent) User() string {
	if e.sender == nil {
		return ""
	}
	return e.sender.user
}

type heldKey struct {
	item    schema.Value
	expires schema.Time
}

// Len returns the number of events, some of which may have expired.
func (h *Held) Len() int { return h.count }

// Waiting returns how many of those are for one item.
func (h *Held) Waiting(item schema.Value) int { return len(h.byItem[item]) }

// Hold keeps an event of the commit, which is marked as held.
func (h *Held) Hold(o *record.Op, c *record.Commit) {
	h.Expire(c.Clock, 2)
	h.appendOp(o.Encoded, o.Holding, c, HoldTime)
	h.add(o, c.Time, c.Clock)
}

func (h *Held) add(o *record.Op, arrival, clock schema.Time) {
	if h.byItem == nil {
		h.byItem, h.senders = make(map[schema.Value][]HeldEvent), make(map[string]*sender)
	}
	item, expires := o.Event.Item.Clone(), clock.Add(HoldTime)
	events := h.byItem[item]
	if len(events) == 0 || events[len(events)-1].Expires != expires {
		h.queue = append(h.queue, heldKey{item: item, expires: expires})
	}
	h.count++
	var origin *Origin
	if o.Holding&record.Provisional != 0 {
		origin = &Origin{ID: strings.Clone(o.Event.ID), Session: o.Event.Session}
	}
	h.byItem[item] = append(events, HeldEvent{
		Provisional: origin,
		SignalID:    o.SignalID,
		sender:      h.addSender(o.Event.User),
		Weight:      o.Event.Weight,
		At:          o.Event.EffectiveTime(arrival),
		Expires:     expires,
	})
}

func (h *Held) addSender(user string) *sender {
	if user == "" {
		return nil
	}
	s := h.senders[user]
	if s == nil {
		s = &sender{user: strings.Clone(user)}
		h.senders[s.user] = s
	}
	s.events++
	return s
}

// Release returns the item's events that are still waiting, and holds them no longer.
func (h *Held) Release(item schema.Value, c *record.Commit) []HeldEvent {
	events := unexpired(h.byItem[item], c.Clock)
	if len(events) > 0 {
		h.keep(item, nil)
		h.appendOp(record.AppendKeyOp(nil, record.Delete, item), 0, c, HoldTime)
	}
	return events
}

// keep leaves an item with only the last of its events.
func (h *Held) keep(item schema.Value, events []HeldEvent) {
	all := h.byItem[item]
	for i := range all[:len(all)-len(events)] {
		h.count--
		h.dropSender(&all[i])
	}
	if len(events) > 0 {
		h.byItem[item] = events
	} else {
		delete(h.byItem, item)
	}
}

func (h *Held) dropSender(e *HeldEvent) {
	if s := e.sender; s != nil {
		s.events--
		if s.events == 0 {
			delete(h.senders, s.user)
		}
	}
}

// Retract voids an event, and reports whether it was held. The journal names it by its rank among those of its item that
// expire with it, since it must not name the user again.
func (h *Held) Retract(e *record.Retracted, c *record.Commit) bool {
	if h.retracting != c.Position {
		h.retracting, h.lastRank = c.Position, 0
	}
	together := h.together(e)
	// A commit takes events back in their order, so each search goes on from the last.
	for i := 0; i < len(together) && together[0].Expires > c.Clock; i++ {
		rank := (h.lastRank + i) % len(together)
		if held := &together[rank]; held.SignalID == e.SignalID && held.User() == e.Event.User &&
			held.Weight == e.Event.Weight && held.At == e.Event.EffectiveTime(e.Arrival) {
			named := record.Retracted{Event: record.Event{Item: e.Event.Item}, Place: record.Place{Clock: e.Place.Clock, Ordinal: uint64(rank)}}
			h.appendOp(record.AppendRetract(nil, &record.Retraction{Events: []record.Retracted{named}}), 0, c, HoldTime)
			h.void(held)
			h.lastRank = rank
			return true
		}
	}
	return false
}

// together returns the events of an item that arrived with one.
func (h *Held) together(e *record.Retracted) []HeldEvent {
	expires := e.Place.Clock.Add(HoldTime)
	from := unexpired(h.byItem[e.Event.Item], expires-1)
	return from[:len(from)-len(unexpired(from, expires))]
}

// void leaves an event in its place, like one whose signal has been dropped.
func (h *Held) void(e *HeldEvent) {
	h.dropSender(e)
	*e = HeldEvent{Expires: e.Expires}
}

// Anonymize leaves a user's events to count for their items alone.
func (h *Held) Anonymize(user string) {
	if s := h.senders[user]; s != nil {
		delete(h.senders, user)
		s.user = ""
	}
	h.erase(user)
}

// Rekey gives the keys another type, which must hold them all.
func (h *Held) Rekey(keyType schema.Type) {
	rekeyed := make(map[schema.Value][]HeldEvent, len(h.byItem))
	for item, events := range h.byItem {
		item, _ = schema.Cast(item, keyType, nil)
		rekeyed[item] = events
	}
	for i := range h.queue {
		h.queue[i].item, _ = schema.Cast(h.queue[i].item, keyType, nil)
	}
	if h.byItem != nil {
		h.byItem = rekeyed
	}
}

// All iterates over the items, each with its events that still wait at the given time.
func (h *Held) All(clock schema.Time) iter.Seq2[schema.Value, []HeldEvent] {
	return func(yield func(schema.Value, []HeldEvent) bool) {
		for item, events := range h.byItem {
			if !yield(item, unexpired(events, clock)) {
				return
			}
		}
	}
}

func unexpired(events []HeldEvent, clock schema.Time) []HeldEvent {
	return events[sort.Search(len(events), func(i int) bool { return events[i].Expires > clock }):]
}

// Expire frees the expired events of up to n items, and reports whether there may be more. When it runs makes no
// difference to any answer.
func (h *Held) Expire(clock schema.Time, n int) bool {
	for ; len(h.queue) > 0 && h.queue[0].expires <= clock; h.queue = h.queue[1:] {
		if n == 0 {
			return true
		}
		n--
		item := h.queue[0].item
		h.keep(item, unexpired(h.byItem[item], clock))
	}
	if len(h.byItem) == 0 {
		h.byItem, h.senders, h.queue = nil, nil, nil // a map never shrinks
	}
	return false
}

// Load restores a stored chunk.
func (h *Held) Load(chunk []byte, keyType schema.Type) error {
	r := record.NewReader(chunk, keyType)
	for r.Next() {
		switch o := &r.Op; {
		case o.Kind == record.Signal:
			h.add(o, o.Arrival, o.Clock)
		case o.Kind == record.Retract:
			var named record.Retraction
			if err := o.Retraction(&named, keyType); err != nil || len(named.Events) != 1 {
				return schema.ErrMalformed
			}
			if together, rank := h.together(&named.Events[0]), named.Events[0].Place.Ordinal; rank < uint64(len(together)) {
				h.void(&together[rank]) // or else it has expired, and its chunk is gone
			}
		case o.Kind.FreesKey():
			h.keep(o.Key, nil)
		}
	}
	return r.Err()
}
