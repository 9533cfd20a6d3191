package table

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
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
	signal := &t.Def.Signals[t.Def.SignalByID(o.SignalID)]
	if id, known := journal.Identify(signal, &o.Event, c.Time); known && !t.Dedup.Admit(id, c) {
		return false
	}
	t.History.Add(t.Def.Retention, o, c)
	in.ops, in.keys = append(in.ops, *o), append(in.keys, o.Event.Item)
	if len(in.ops) == intakeEvents {
		in.count(t, c)
	}
	if len(in.lessons) >= maxSortedLessons {
		in.Flush(t, c)
	}
	return true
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
	if len(in.ops) == 0 {
		return
	}
	t.Rows.FindAll(in.keys, in.rows[:])
	in.counted = in.counted[:0]
	for i := range in.ops {
		o := &in.ops[i]
		if in.rows[i] == rows.Missing {
			t.Held.Hold(o, c)
			continue
		}
		e := ledger.Event{
			Signal: t.Def.SignalByID(o.SignalID), Row: in.rows[i], Weight: o.Event.Weight, At: o.Event.EffectiveTime(c.Time),
		}
		in.counted = append(in.counted, e)
		t.Standing.Events.AddEvent(e.Row, e.Signal)
		if o.Event.User != "" {
			in.lessons = append(in.lessons, t.lesson(o.Event.User, e))
		}
	}
	t.Ledger.Add(in.counted...)
	clear(in.ops) // they point into the record
	clear(in.keys)
	in.ops, in.keys = in.ops[:0], in.keys[:0]
}

// Engagement returns what a session keeps of an event.
func (t *Table) Engagement(o *record.Op) sessions.Engagement {
	worth := t.Def.Signals[t.Def.SignalByID(o.SignalID)].Value * o.Event.Weight
	return sessions.Engagement{Table: t.Def.ID, Key: schema.AppendValue(nil, o.Event.Item), Strength: t.Users.Strength(worth)}
}
