package engine

import (
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// intakeEvents is how many events take each step together, so that their cache misses overlap.
const intakeEvents = 64

// intake applies a run of one table's events.
type intake struct {
	ops     []op
	keys    []schema.Value
	rows    [intakeEvents]uint32
	counted []ledger.Event
	lessons []lesson
}

// add takes an event, or reports false for a duplicate. It may not count before the next flush.
func (in *intake) add(t *table, o *op, c *commit) bool {
	signal := &t.Def.Signals[t.Def.SignalByID(o.signal)]
	if id, known := identify(signal, &o.event, c.Time); known && !t.dedup.admit(id, c) {
		return false
	}
	t.history.add(t.Def.Retention, o.encoded, c)
	in.ops, in.keys = append(in.ops, *o), append(in.keys, o.event.Item)
	if len(in.ops) == intakeEvents {
		in.count(t, c)
	}
	if len(in.lessons) >= maxSortedLessons {
		in.flush(t, c)
	}
	return true
}

func (in *intake) flush(t *table, c *commit) {
	if in.count(t, c); len(in.lessons) == 0 {
		return
	}
	t.learn(in.lessons)
	clear(in.lessons)
	if in.lessons = in.lessons[:0]; cap(in.lessons) > keptLessons {
		in.lessons = nil
	}
}

func (in *intake) count(t *table, c *commit) {
	if len(in.ops) == 0 {
		return
	}
	t.Rows.FindAll(in.keys, in.rows[:])
	in.counted = in.counted[:0]
	for i := range in.ops {
		o := &in.ops[i]
		if in.rows[i] == rows.Missing {
			t.held.hold(o, c)
			continue
		}
		e := ledger.Event{
			Signal: t.Def.SignalByID(o.signal), Row: in.rows[i], Weight: o.event.Weight, At: o.event.effectiveTime(c.Time),
		}
		if in.counted = append(in.counted, e); o.event.User != "" {
			in.lessons = append(in.lessons, t.lesson(o.event.User, e))
		}
	}
	t.Ledger.Add(in.counted...)
	clear(in.ops) // they point into the record
	clear(in.keys)
	in.ops, in.keys = in.ops[:0], in.keys[:0]
}

// engagement returns what a session keeps of an event.
func (t *table) engagement(o *op) sessions.Engagement {
	worth := t.Def.Signals[t.Def.SignalByID(o.signal)].Value * o.event.Weight
	return sessions.Engagement{Table: t.Def.ID, Key: schema.AppendValue(nil, o.event.Item), Strength: t.Users.Strength(worth)}
}
