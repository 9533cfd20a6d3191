package table

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/kept"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// Retract takes back those of some events that still stand, and returns the number of the others.
func (t *Table) Retract(r *record.Retraction, c *record.Commit) (missed int) {
	var lessons []users.Event
	touched := map[uint32]bool{}
	for i := range r.Events {
		e, counted, found := t.withdraw(&r.Events[i], c)
		if !found {
			missed++
		}
		if counted {
			lessons, touched[e.Row] = append(lessons, t.uncount(e)), true
		}
	}
	if r.User == "" || len(lessons) == 0 {
		return missed
	}
	disliked, unseen := map[uint32]bool{}, map[uint32]bool{}
	for _, rest := range r.Rests {
		row := rest.Item.Row
		if !touched[row] || !t.has(rest.Item) {
			continue
		}
		disliked[row] = rest.Disliked
		if rest.Unseen {
			unseen[row] = true
		}
		if t.Kept.Find(r.User).SeenUntil(rest.Item) > rest.SeenUntil {
			t.Kept.See(r.User, rest.Item, rest.SeenUntil, c.Clock)
		}
	}
	t.Users.Unlearn(r.User, lessons, disliked, unseen, t.Rows.Vector)
	return missed
}

// withdraw takes an event from where it is kept, lets it be sent again, and returns it as the ledger has counted it.
func (t *Table) withdraw(r *record.Retracted, c *record.Commit) (e ledger.Event, counted, found bool) {
	position := t.Def.SignalByID(r.SignalID)
	if position < 0 || !r.Standing && !t.History.Retract(t.Def.Retention, r, c) {
		return e, false, false
	}
	signal, admitted := &t.Def.Signals[position], r.Place.Clock
	e = ledger.Event{Signal: position, Row: r.Item.Row, Weight: r.Event.Weight, At: r.Event.EffectiveTime(r.Arrival)}
	counted = t.has(r.Item)
	if r.Waiting && !t.Held.Retract(r, c) && r.Place.Clock.Add(journal.HoldTime) > c.Clock {
		e.Row, counted = t.Rows.Find(r.Event.Item) // its item has come since the sender looked
	}
	if counted && (r.Standing || r.Waiting && signal.Once) {
		var event kept.Event
		if event, counted = t.Kept.Get(r.Event.User, r.SignalID, e.Row, e.At, e.At); counted {
			t.Kept.Remove(&event)
			e.Weight, admitted = event.Weight, c.Clock
		}
	}
	if r.Standing && !counted {
		return e, false, false
	}
	if id, known := journal.Identify(signal, &r.Event, r.Arrival); known {
		t.Dedup.Forget(id, admitted, c)
	}
	return e, counted, true
}

// uncount takes an event out of the ledger, and returns what it has taught.
func (t *Table) uncount(e ledger.Event) users.Event {
	t.Ledger.Retract(e)
	t.Standing.Events.AddEvent(e.Row, e.Signal)
	taught := users.Event{Row: e.Row, Worth: t.Def.Signals[e.Signal].Value * e.Weight}
	if creator := t.Def.Creator(); creator >= 0 {
		taught.Creator = users.CreatorOf(t.Rows.Value(creator, e.Row))
	}
	return taught
}

func (t *Table) has(item record.Item) bool {
	return item.Born != 0 && item.Row < t.Rows.End() && t.Rows.Live().Has(item.Row) && t.ItemAt(item.Row) == item
}

// retire moves events that have stood into the history, where they last as long as any other.
func (t *Table) retire(events []kept.Event, anonymous bool, c *record.Commit) {
	var encoded []byte
	for i := range events {
		e := t.Sent(&events[i])
		if anonymous {
			e.User, e.Session = "", 0
		}
		encoded = record.AppendSignal(encoded[:0], events[i].SignalID, &e)
		t.History.Add(t.Def.Retention, encoded, 0, c)
	}
}

// hasEvents reports whether the ledger has counted any for a row.
func (t *Table) hasEvents(row uint32) bool {
	for signal := range t.Def.Signals {
		if _, found := t.Ledger.Last(signal, row); found {
			return true
		}
	}
	return false
}
