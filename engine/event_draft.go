package engine

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/kept"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// eventDrafts is what a transaction has made of one table's events. It is read from the record when someone asks, so
// that sending a signal costs nothing more. The events are known by where they start in the record.
type eventDrafts struct {
	record    []byte
	forgotten map[string]int
	// end is how far the record has been read, and table is whose operations come there.
	end   int
	table uint32

	starts    []int
	byUser    map[string][]int
	cancelled map[int]bool
	// repeats has those of the signals that count once per user.
	repeats map[eventName]repeats
	// gone has the committed events that it takes back.
	gone map[eventName]bool
}

// eventName is a place in the history, or else a standing event or its period.
type eventName struct {
	place  record.Place
	signal uint32
	item   schema.Value
	user   string
	at     schema.Time
}

// repeats is some events of which one can stand, with the weight of the last.
type repeats struct {
	starts []int
	weight float64
}

func nameOf(e *record.Retracted) eventName {
	if e.Standing {
		return eventName{signal: e.SignalID, item: e.Event.Item, user: e.Event.User, at: e.Event.At}
	}
	return eventName{place: e.Place}
}

// periodOf names the events that repeat one, and reports false if none does.
func periodOf(t *schema.Table, signalID uint32, e *record.Event, arrival schema.Time) (eventName, bool) {
	position := t.SignalByID(signalID)
	if position < 0 || !t.Signals[position].Once || e.User == "" {
		return eventName{}, false
	}
	first, _ := kept.Period(&t.Signals[position], e.EffectiveTime(arrival))
	return eventName{signal: signalID, item: e.Item, user: e.User, at: first}, true
}

// eventDrafts returns nil if the transaction has changed none of the table's events.
func (tx *Tx) eventDrafts(t *schema.Table) (*eventDrafts, error) {
	staged := tx.staged(t)
	if staged == nil || staged.events+staged.retractions == 0 {
		if len(tx.forgotten) == 0 {
			return nil, nil
		}
		return &eventDrafts{forgotten: tx.forgotten}, nil
	}
	d := staged.eventDrafts
	if d == nil {
		d = &eventDrafts{
			end: record.HeaderBytes, byUser: map[string][]int{}, cancelled: map[int]bool{},
			repeats: map[eventName]repeats{}, gone: map[eventName]bool{},
		}
	}
	const bytesPerByte = 16
	if err := tx.account.Take(bytesPerByte * (len(tx.record) - d.end)); err != nil {
		return nil, err
	}
	staged.eventDrafts, d.record, d.forgotten = d, tx.record, tx.forgotten
	// What it keeps points into the record, whose bytes change only in a rollback, and that drops the drafts.
	r, now := record.NewReader(tx.record[d.end:], schema.Unknown), tx.db.Now()
	if d.table != 0 {
		r.KeyType = tx.stagedByID(d.table).def.KeyType()
	}
	for r.Next() {
		if o := &r.Op; o.Kind == record.UseTable {
			d.table = uint32(o.Number)
			r.KeyType = tx.stagedByID(d.table).def.KeyType()
		} else if d.table == t.ID {
			d.note(t, o, d.end+r.Offset()-len(o.Encoded), now)
		}
	}
	d.end = len(tx.record)
	return d, nil
}

func (d *eventDrafts) note(t *schema.Table, o *record.Op, start int, now schema.Time) {
	switch o.Kind { //nolint:exhaustive // the others are not about events
	case record.Signal:
		d.starts, d.byUser[o.Event.User] = append(d.starts, start), append(d.byUser[o.Event.User], start)
		if period, once := periodOf(t, o.SignalID, &o.Event, now); once {
			d.repeats[period] = repeats{starts: append(d.repeats[period].starts, start), weight: o.Event.Weight}
		}
	case record.Cancel:
		start = record.HeaderBytes + int(o.Number)
		d.cancelled[start] = true
		e := d.event(start, t, now)
		period, _ := periodOf(t, e.SignalID, &e.Event, now)
		delete(d.repeats, period)
	case record.Retract:
		var r record.Retraction
		_ = o.Retraction(&r, t.KeyType()) // the transaction encoded it
		for i := range r.Events {
			e := &r.Events[i]
			d.gone[nameOf(e)] = true
			if period, once := periodOf(t, e.SignalID, &e.Event, e.Arrival); once && e.Standing {
				delete(d.repeats, period)
			}
		}
	}
}

// candidates returns the staged events that may pass a query.
func (d *eventDrafts) candidates(q *journal.Query) (starts []int) {
	if q.Values[journal.OfUser] == nil {
		return d.starts
	}
	for _, user := range q.Values[journal.OfUser] {
		starts = append(starts, d.byUser[user.Str()]...)
	}
	return starts
}

// event returns a staged one as if it were committed now.
func (d *eventDrafts) event(start int, t *schema.Table, now schema.Time) foundEvent {
	r := record.NewReader(d.record[start:], t.KeyType())
	r.Next()
	r = record.NewReader(slices.Clone(r.Op.Encoded), t.KeyType()) // its strings may be kept
	r.Next()
	return foundEvent{
		Retracted: record.Retracted{SignalID: r.Op.SignalID, Event: r.Op.Event, Arrival: now},
		signal:    t.SignalByID(r.Op.SignalID), starts: []int{start},
	}
}

// show changes an event into what the transaction makes of it, and reports false if that is nothing.
func (d *eventDrafts) show(e *foundEvent, v *table.Version) bool {
	period, once := periodOf(v.Def, e.SignalID, &e.Event, e.Arrival)
	repeated, start := d.repeats[period], 0
	switch {
	case e.starts == nil:
		if d.gone[nameOf(&e.Retracted)] {
			return false
		}
		once = once && e.Standing && repeated.starts != nil
	case !once:
		if start = e.starts[0]; d.cancelled[start] || v.Def.Retention == schema.RetainNone {
			return false
		}
	default:
		if _, stands := d.committed(v, period); stands || repeated.starts == nil || repeated.starts[0] != e.starts[0] {
			return false
		}
		start, e.starts = e.starts[0], repeated.starts
	}
	if once {
		e.Event.Weight = repeated.weight
	}
	if start < d.forgotten[e.Event.User] {
		e.Event.User, e.Event.Session = "", 0
	}
	return true
}

// committed returns the weight of the committed event that stands in a period. d may be nil.
func (d *eventDrafts) committed(v *table.Version, period eventName) (weight float64, stands bool) {
	row, found := v.Rows.Find(period.item)
	if !found {
		return 0, false
	}
	_, last := kept.Period(&v.Def.Signals[v.Def.SignalByID(period.signal)], period.at)
	e, stands := v.Kept.Get(period.user, period.signal, row, period.at, last)
	period.at = e.At
	return e.Weight, stands && (d == nil || !d.gone[period])
}

// repeatsStanding reports whether an event of a signal that counts once per user is known to change nothing. In a long
// load it does not look, since the commit finds the duplicates far more cheaply.
func (tx *Tx) repeatsStanding(t *schema.Table, signal *schema.Signal, e *Event) (bool, error) {
	const longLoad = 1 << 20
	if e.User == "" {
		err := schema.Errorf(schema.NotNullViolation, `the signal "%s" counts once per user, so each of its events needs a user`, signal.Name).
			WithHint("Add FOR USER, or give user_id.")
		err.Table, err.Column = "events", "user_id"
		return false, err
	}
	if len(tx.record) > longLoad {
		return false, nil
	}
	d, err := tx.eventDrafts(t)
	if err != nil {
		return false, err
	}
	period, _ := periodOf(t, signal.ID, (*record.Event)(e), tx.db.Now())
	if d != nil && d.repeats[period].starts != nil {
		return d.repeats[period].weight == e.Weight, nil
	}
	loan, err := tx.db.state.BorrowBriefly(context.Background(), t)
	if err != nil {
		return false, nil // the table has changed, which only the commit need mind
	}
	defer loan.GiveBack()
	weight, stands := d.committed(loan.Version(), period)
	return stands && weight == e.Weight, nil
}
