package apply

import (
	"cmp"
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// check decides whether a commit's operations can be applied to the state as it is, and changes nothing. It leaves
// the tables that they name in m.touched. A refusal is a [*schema.Error].
func (m *Machine) check(body []byte) (work record.Cost, err error) {
	if len(m.sessions)+len(m.forgotten) > 0 { // clearing takes as long as the largest that they ever were
		m.sessions, m.forgotten = map[int64]int{}, map[string]bool{}
	}
	events, layout := 0, uint32(0)
	var t *state.Table
	r := record.NewReader(body, schema.Unknown)
	for err == nil && r.Next() {
		o := &r.Op
		if t == nil && o.Kind.Scope() == record.OneTable {
			return 0, schema.ErrMalformed
		}
		if (o.Kind.WritesRow() || o.Kind.WritesPair()) && layout != t.Def.Layout {
			return 0, ddl.Conflict(t.Def.Name)
		}
		work += o.Cost()
		switch o.Kind {
		case record.UseTable:
			if t, err = m.touch(uint32(o.Number)); err == nil {
				r.KeyType, layout = t.Def.KeyType(), o.Layout()
			}
		case record.Signal:
			events++
			err = m.checkEvent(t.Def, o)
		case record.ExpectNew, record.ExpectAbsent, record.ExpectVersion:
			var hidden record.Cost
			hidden, err = m.checkExpectation(t, o)
			work += hidden
		case record.Insert, record.Update:
			err = m.checkRow(t.Def, o)
		case record.Delete: // an expectation has vouched for it
			work += standingCost(t, o.Key)
		case record.Retract:
			err = o.Retraction(&m.retraction, r.KeyType)
		case record.Cancel:
			if m.cancelled == nil {
				m.cancelled = map[uint64]bool{}
			}
			m.cancelled[o.Number] = true
		case record.Relate, record.Unrelate:
			_, err = o.Pair(t.Def)
		case record.MoveHides:
			m.hiders.watch(t.Table, o.Key)
		case record.Forget:
			work += m.checkForget(o.User)
		case record.Arrival, record.Released: // belong in a journal
			err = schema.ErrMalformed
		}
	}
	if err == nil && len(m.sessions) > 0 {
		err = m.agents.CheckCommit(m.sessions, &m.commit)
	}
	if err := cmp.Or(err, r.Err()); err != nil {
		return 0, err
	}
	if len(m.hiders) > 0 {
		m.writer.Admit()
		work += m.hiders.find()
	}
	return work, m.checkHeld(body, events)
}

func (m *Machine) touch(id uint32) (*state.Table, error) {
	t := m.table(id)
	if t == nil {
		return nil, schema.Errorf(schema.UndefinedTable, "a table was dropped before the commit")
	}
	if !slices.Contains(m.touched, t) {
		m.touched = append(m.touched, t)
	}
	return t, nil
}

func (m *Machine) checkEvent(def *schema.Table, o *record.Op) error {
	if session := o.Event.Session; session != 0 {
		m.sessions[session]++
		if len(m.forgotten) > 0 {
			if s, err := m.agents.Registry.Get(session); err == nil && m.forgotten[s.User] {
				return schema.Errorf(schema.UndefinedObject, "session %d does not exist: its user was forgotten", s.ID)
			}
		}
	}
	if !m.declares(def, o.SignalID) {
		return schema.Errorf(schema.UndefinedObject, `a signal on "%s" was dropped before the commit`, def.Name)
	}
	return nil
}

// checkRow refuses a row that was staged before a column that it must have was added, or made NOT NULL.
func (m *Machine) checkRow(def *schema.Table, o *record.Op) (err error) {
	if m.values, err = o.Row(m.values[:0], def); err != nil {
		return err
	}
	for i := 0; i < len(m.values) && err == nil; i++ {
		if m.values[i].IsNull() {
			_, err = def.Columns[i].Check(m.values[i])
		}
	}
	for i := len(m.values); i < len(def.Columns) && err == nil; i++ {
		_, err = def.Columns[i].Check(def.Columns[i].DefaultValue(m.commit.Time))
	}
	return err
}

// standingCost returns the work of retiring the standing events of an item.
func standingCost(t *state.Table, key schema.Value) (work record.Cost) {
	if t.Kept.Pairs() == 0 {
		return 0
	}
	if row, found := t.Rows.Find(key); found {
		for range t.Kept.Holders(row) {
			work += record.RowCost
		}
	}
	return work
}

// checkForget touches every table, and returns the work.
func (m *Machine) checkForget(user string) (work record.Cost) {
	tables := m.writer.Catalog().Tables
	if len(m.touched) < len(tables)+len(m.created) {
		m.touched = append(m.touched[:0], m.created...)
		for _, def := range tables {
			m.touched = append(m.touched, m.writer.Table(def.ID))
		}
	}
	m.forgotten[user] = true
	for _, t := range m.touched {
		work += record.RowCost * record.Cost(t.Kept.Find(user).Len())
	}
	return work + record.RowCost*record.Cost(len(tables))
}

// checkHeld refuses a commit of so many events if too many of them would be held.
func (m *Machine) checkHeld(body []byte, events int) error {
	for _, t := range m.touched {
		if t.Held.Len()+events <= journal.MaxHeld {
			continue
		}
		t.Held.Expire(m.commit.Clock, math.MaxInt) // so that the verdict does not depend on when upkeep ran
		limit := journal.HeldLimit{Table: t.Def, Rows: t.Rows, Room: max(journal.MaxHeld-t.Held.Len(), 0), Events: events}
		if err := limit.Check(body, func(id uint32) *schema.Table { return m.table(id).Def }); err != nil {
			return err
		}
	}
	return nil
}

// checkExpectation also returns the work that the write after it will find waiting in the state: the row that it
// replaces, or the events that are held for its key.
func (m *Machine) checkExpectation(t *state.Table, o *record.Op) (record.Cost, error) {
	row, found := t.Rows.Find(o.Key)
	switch {
	case o.Kind == record.ExpectNew && found:
		return 0, DuplicateKeyError(t.Def, o.Key)
	case o.Kind == record.ExpectAbsent && found,
		o.Kind == record.ExpectVersion && (!found || t.Rows.Version(row) != o.Number):
		return 0, conflictError(t.Def, o.Key)
	case found:
		m.values = t.Rows.AppendValues(m.values[:0], row)
		return record.RewriteCost(m.values), nil
	default:
		return record.Cost(t.Held.Waiting(o.Key)) * record.UserCost, nil
	}
}

// DuplicateKeyError refuses a row whose key is in use.
func DuplicateKeyError(def *schema.Table, key schema.Value) error {
	constraint := def.Name + "_pkey"
	err := schema.Errorf(schema.UniqueViolation, `duplicate key value violates unique constraint "%s"`, constraint).
		WithDetail("Key (%s)=(%s) already exists.", def.Columns[def.Key()].Name, key)
	err.Table, err.Constraint = def.Name, constraint
	return err
}

func conflictError(def *schema.Table, key schema.Value) error {
	err := schema.Errorf(schema.WriteConflict, "could not serialize access due to concurrent update").
		WithDetail(`The row of "%s" with key %s changed after this transaction read it.`, def.Name, key).
		WithHint("Nothing was written. Retry the transaction.")
	err.Table = def.Name
	return err
}
