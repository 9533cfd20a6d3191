package engine

import (
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// holdTime is how long an event waits for its item.
const holdTime = 24 * time.Hour

// held keeps the events of items that are not there yet. Its journal holds those events, and an opDelete of the key
// when they are released.
type held struct {
	journal
	byItem map[schema.Value][]heldEvent // each in order of arrival
	count  int                          // of the events in byItem
	queue  []heldKey                    // in order of arrival
}

type heldEvent struct {
	signal  uint32
	user    string
	weight  float64
	at      schema.Time
	expires schema.Time
}

type heldKey struct {
	item    schema.Value
	expires schema.Time
}

func (h *held) hold(o *op, c *commit) {
	h.forget(c.clock, 2)
	h.appendOp(o.encoded, c, holdTime)
	h.add(o, c.Time, c.clock)
}

func (h *held) add(o *op, arrival, clock schema.Time) {
	if h.byItem == nil {
		h.byItem = make(map[schema.Value][]heldEvent)
	}
	item, expires := o.event.Item.Clone(), clock.Add(holdTime)
	events := h.byItem[item]
	if len(events) == 0 || events[len(events)-1].expires != expires {
		h.queue = append(h.queue, heldKey{item: item, expires: expires})
	}
	h.count++
	h.byItem[item] = append(events, heldEvent{
		signal:  o.signal,
		user:    strings.Clone(o.event.User),
		weight:  o.event.Weight,
		at:      o.event.effectiveTime(arrival),
		expires: expires,
	})
}

// release returns the item's events that are still waiting, and holds them no longer.
func (h *held) release(item schema.Value, c *commit) []heldEvent {
	events := unexpired(h.byItem[item], c.clock)
	if len(events) > 0 {
		h.keep(item, nil)
		h.appendOp(appendKeyOp(nil, opDelete, item), c, holdTime)
	}
	return events
}

// keep leaves an item with only some of its events.
func (h *held) keep(item schema.Value, events []heldEvent) {
	h.count -= len(h.byItem[item]) - len(events)
	if len(events) > 0 {
		h.byItem[item] = events
	} else {
		delete(h.byItem, item)
	}
}

// anonymize leaves a user's events to count for their items alone.
func (h *held) anonymize(user string) {
	for _, events := range h.byItem {
		for i := range events {
			if events[i].user == user {
				events[i].user = ""
			}
		}
	}
	h.erase(user)
}

func unexpired(events []heldEvent, clock schema.Time) []heldEvent {
	for len(events) > 0 && events[0].expires <= clock {
		events = events[1:]
	}
	return events
}

// forget frees the expired events of up to n items, and reports whether there may be more. When it runs makes no
// difference to any answer.
func (h *held) forget(clock schema.Time, n int) bool {
	for ; len(h.queue) > 0 && h.queue[0].expires <= clock; h.queue = h.queue[1:] {
		if n == 0 {
			return true
		}
		n--
		item := h.queue[0].item
		h.keep(item, unexpired(h.byItem[item], clock))
	}
	if len(h.byItem) == 0 {
		h.byItem, h.queue = nil, nil // a map never shrinks
	}
	return false
}

func (h *held) load(chunk []byte, keyType schema.Type) error {
	r := newOpReader(chunk, keyType)
	for r.next() {
		switch r.op.kind {
		case opEvent:
			h.add(&r.op, r.op.arrival, r.op.clock)
		case opDelete:
			h.keep(r.op.key, nil)
		default: // an arrival, which stays in r.op
		}
	}
	return r.err()
}
