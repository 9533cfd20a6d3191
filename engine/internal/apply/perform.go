package apply

import (
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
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
			t = m.writer.Table(uint32(o.Number)).Table
			r.KeyType = t.Def.KeyType()
		case record.Signal:
			if !m.intake.Add(t, o, c) {
				duplicates++
			} else if o.Event.Session != 0 {
				m.agents.Registry.CountSignal(o.Event.Session, t.Engagement(o), c.Position)
			}
		case record.Insert:
			m.values, _ = o.Row(m.values[:0], t.Def)
			t.Insert(record.WithDefaults(m.values, t.Def, c.Time), c)
		case record.Update:
			m.update(t, o)
		case record.Delete:
			row, _ := t.Rows.Find(o.Key)
			t.Delete(row)
		case record.Relate, record.Unrelate:
			p, _ := o.Pair(t.Def)
			t.Users.Relate(p.User, p.Relation, p.Target, o.Kind == record.Relate)
		case record.Forget:
			m.forget(strings.Clone(o.User))
		case record.ExpectNew, record.ExpectAbsent, record.ExpectVersion, record.Arrival: // check is all they need
		}
	}
	m.intake.Flush(t, c)
	clear(m.values[:cap(m.values)]) // they point into the record
	return duplicates
}

// update leaves as they are the columns that were added after the row was staged.
func (m *Machine) update(t *table.Table, o *record.Op) {
	row, _ := t.Rows.Find(o.Key)
	m.values, _ = o.Row(m.values[:0], t.Def)
	for column := len(m.values); column < len(t.Def.Columns); column++ {
		m.values = append(m.values, t.Rows.Value(column, row))
	}
	t.Update(row, m.values, &m.commit)
}

func (m *Machine) forget(user string) {
	for _, t := range m.touched {
		t.Forget(user)
	}
	m.agents.Forget(user, &m.commit)
	m.writer.Unpurged = m.commit.Position
}
