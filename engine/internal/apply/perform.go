package apply

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// perform applies operations that check has passed.
func (m *Machine) perform(body []byte) (duplicates int) {
	var t *table.Table
	c := &m.commit
	for r := record.NewReader(body, schema.Unknown); r.Next(); {
		o := &r.Op
		if o.Kind != record.Signal {
			m.intake.Flush(t, c)
		}
		switch o.Kind {
		case record.UseTable:
			t = m.table(uint32(o.Number)).Table
			r.KeyType = t.Def.KeyType()
		case record.Signal:
			if slices.Contains(m.dropped, o.SignalID) || m.cancelled != nil && m.cancelled[uint64(r.Offset()-len(o.Encoded))] {
				continue
			}
			if !m.intake.Add(t, o, c) {
				duplicates++
			} else if o.Event.Session != 0 {
				m.agents.Registry.CountSignal(o.Event.Session, t.Engagement(o), c.Position)
			}
		case record.Insert:
			m.values = m.wholeRow(m.values[:0], t, o)
			t.Insert(m.values, c)
		case record.Update:
			row, _ := t.Rows.Find(o.Key)
			m.values = m.wholeRow(m.values[:0], t, o)
			t.Update(row, m.values, c)
		case record.Delete:
			row, _ := t.Rows.Find(o.Key)
			t.Delete(row, c)
		case record.Retract:
			_ = o.Retraction(&m.retraction, r.KeyType) // check has decoded it
			duplicates += t.Retract(&m.retraction, c)
		case record.Relate, record.Unrelate:
			p, _ := o.Pair(t.Def)
			t.Users.Relate(p.User, p.Relation, p.Target, o.Kind == record.Relate)
			if o.Kind == record.Relate && p.Relation == users.Hides {
				m.hiders[t].note(p.Target, p.User)
			}
		case record.MoveHides:
			m.hiders[t].move(t.Users, o.Key, o.NewKey)
		case record.Forget:
			m.forget(strings.Clone(o.User))
		case record.ExpectNew, record.ExpectAbsent, record.ExpectVersion, record.Arrival, record.Cancel, record.Released: // check is all they need
		}
	}
	m.intake.Flush(t, c)
	clear(m.values[:cap(m.values)]) // they point into the record
	for _, t := range m.touched {
		t.Rows.Tighten()
		t.Position = c.Position
	}
	return duplicates
}

// wholeRow appends the row that an operation writes. In the columns that were added after it was staged, an update
// leaves what there is and an insert has the defaults.
func (m *Machine) wholeRow(dst []schema.Value, t *table.Table, o *record.Op) []schema.Value {
	values, _ := o.Row(dst, t.Def)
	if len(values) < len(t.Def.Columns) && o.Kind == record.Update {
		for row, found := t.Rows.Find(o.Key); found && len(values) < len(t.Def.Columns); {
			values = append(values, t.Rows.Value(len(values), row))
		}
	}
	return record.WithDefaults(values, t.Def, m.commit.Time)
}

func (m *Machine) forget(user string) {
	for _, t := range m.touched {
		t.Forget(user, &m.commit)
	}
	m.agents.Forget(user, &m.commit)
	m.writer.Unpurged = m.commit.Position
}
