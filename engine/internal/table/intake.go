package table

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/kept"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// intakeEvents is how many events take each step together, so that their cache misses overlap.
const intakeEvents = 64

// Intake applies a run of one table's events. The zero value is ready for use.
type Intake struct {
	ops     []record.Op
	keys    []schema.Value
	rows    [intakeEvents]uint32
	counted []ledger.Event
	lessons []lesson
}

// Add takes an event, or reports false for a duplicate. It may not count before the next [Intake.Flush].
func (in *Intake) Add(t *Table, o *record.Op, c *record.Commit) bool {
	position := t.Def.SignalByID(o.SignalID)
	signal := &t.Def.Signals[position]
	if id, known := journal.Identify(signal, &o.Event, c.Time); known && !t.Dedup.Admit(id, c) {
		return false
	}
	if signal.Once && o.Event.User != "" {
		if row, found := t.Rows.Find(o.Event.Item); found {
			return in.stand(t, position, row, &o.Event, c)
		}
	}
	in.ops, in.keys = append(in.ops, *o), append(in.keys, o.Event.Item)
	in.keepUp(t, c)
	return true
}

func (in *Intake) keepUp(t *Table, c *record.Commit) {
	if len(in.ops)+len(in.counted) >= intakeEvents {
		in.count(t, c)
	}
	if len(in.lessons) >= maxSortedLessons {
		in.Flush(t, c)
	}
}

// stand takes an event of a signal that counts once per user, and reports false if that changes nothing.
func (in *Intake) stand(t *Table, position int, row uint32, e *record.Event, c *record.Commit) bool {
	signal, at := &t.Def.Signals[position], e.EffectiveTime(c.Time)
	first, last := kept.Period(signal, at)
	event, repeats := t.Kept.Get(e.User, signal.ID, row, first, last)
	switch {
	case !repeats:
		event = kept.Event{SignalID: signal.ID, Row: row, User: e.User, At: at, ID: e.ID, Session: e.Session, Seen: signal.SeenFor == nil}
	case event.Weight == e.Weight:
		return false
	default:
		in.Flush(t, c)
		t.Kept.Remove(&event)
		old := t.uncount(ledger.Event{Signal: position, Row: row, Weight: event.Weight, At: event.At})
		t.Users.Unlearn(e.User, []users.Event{old}, map[uint32]bool{row: true}, nil, t.Rows.Vector)
	}
	event.Weight = e.Weight
	t.Kept.Put(&event)
	in.note(t, e.User, ledger.Event{Signal: position, Row: row, Weight: event.Weight, At: event.At}, true, c)
	in.keepUp(t, c)
	return true
}

// note takes an event that counts.
func (in *Intake) note(t *Table, user string, e ledger.Event, standing bool, c *record.Commit) {
	in.counted = append(in.counted, e)
	t.Standing.Events.AddEvent(e.Row, e.Signal)
	if user == "" {
		return
	}
	signal := &t.Def.Signals[e.Signal]
	in.lessons = append(in.lessons, lesson{
		user: user, row: e.Row, worth: signal.Value * e.Weight, at: e.At, unseen: standing || signal.SeenFor != nil,
	})
	if signal.SeenFor != nil && *signal.SeenFor > 0 {
		item, until := t.ItemAt(e.Row), e.At.Add(*signal.SeenFor)
		if until > t.Kept.Find(user).SeenUntil(item) {
			t.Kept.See(user, item, until, c.Clock)
		}
	}
}

// Flush counts the events taken so far. It must come before any other change, and before another table's events.
func (in *Intake) Flush(t *Table, c *record.Commit) {
	in.count(t, c)
	if len(in.lessons) == 0 {
		return
	}
	t.learn(in.lessons)
	clear(in.lessons)
	in.lessons = in.lessons[:0]
	if cap(in.lessons) > keptLessons {
		in.lessons = nil
	}
}

func (in *Intake) count(t *Table, c *record.Commit) {
	if len(in.ops)+len(in.counted) == 0 {
		return
	}
	t.Rows.FindAll(in.keys, in.rows[:])
	for i := range in.ops {
		o := &in.ops[i]
		position := t.Def.SignalByID(o.SignalID)
		if in.rows[i] == rows.Missing {
			o.Holding = record.Held
			if t.Def.Signals[position].Once {
				o.Holding |= record.Provisional
			}
			t.Held.Hold(o, c)
		} else {
			e := ledger.Event{Signal: position, Row: in.rows[i], Weight: o.Event.Weight, At: o.Event.EffectiveTime(c.Time)}
			in.note(t, o.Event.User, e, false, c)
		}
		t.History.Add(t.Def.Retention, o.Encoded, o.Holding, c)
	}
	t.Ledger.Add(in.counted...)
	clear(in.ops) // they point into the record
	clear(in.keys)
	in.ops, in.keys, in.counted = in.ops[:0], in.keys[:0], in.counted[:0]
}

// releaseHeld counts the events that have waited for a row's key, one by one.
func (t *Table) releaseHeld(row uint32, c *record.Commit) {
	key := t.Rows.Key(row)
	events := t.Held.Release(key, c)
	if len(events) == 0 {
		return
	}
	t.History.Note(t.Def.Retention, record.AppendKeyOp(nil, record.Released, key), c)
	var in Intake
	for _, held := range events {
		position := t.Def.SignalByID(held.SignalID)
		if position < 0 {
			continue
		}
		e := record.Event{Item: key, User: held.User(), Weight: held.Weight, At: held.At, HasAt: true}
		if origin := held.Provisional; origin != nil && e.User != "" {
			e.ID, e.Session = origin.ID, origin.Session
		}
		if held.Provisional != nil && e.User != "" && t.Def.Signals[position].Once {
			in.stand(t, position, row, &e, c)
		} else {
			in.note(t, e.User, ledger.Event{Signal: position, Row: row, Weight: e.Weight, At: e.At}, false, c)
			if held.Provisional != nil { // so the history no longer shows it as it was sent
				t.History.Add(t.Def.Retention, record.AppendSignal(nil, held.SignalID, &e), 0, c)
			}
		}
		in.Flush(t, c)
	}
}

// Engagement returns what a session keeps of an event.
func (t *Table) Engagement(o *record.Op) sessions.Engagement {
	worth := t.Def.Signals[t.Def.SignalByID(o.SignalID)].Value * o.Event.Weight
	return sessions.Engagement{Table: t.Def.ID, Key: schema.AppendValue(nil, o.Event.Item), Strength: t.Users.Strength(worth)}
}
