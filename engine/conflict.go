package engine

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// check decides whether a commit's operations can be applied to the state as it is, and changes nothing. It leaves
// the tables that they name in a.touched. A refusal is a [*schema.Error].
func (a *applier) check(body []byte, c *commit) (work cost, err error) {
	clear(a.sessions)
	clear(a.forgotten)
	events := 0
	clear(a.touched)
	a.touched = a.touched[:0]
	var t *table
	r := newOpReader(body, schema.Unknown)
	for err == nil && r.next() {
		o := &r.op
		switch {
		case o.kind == opTable:
			if t, err = a.touch(uint32(o.number)); err == nil {
				r.keyType = t.Def.KeyType()
			}
		case o.kind == opForget:
			work += a.checkForget(o.user)
		case t == nil || o.kind == opArrival:
			err = schema.ErrMalformed
		case o.kind == opEvent:
			events++
			if work++; o.event.User != "" {
				work += userCost
			}
			err = a.checkEvent(t.Def, o)
		case o.kind == opRelate || o.kind == opUnrelate:
			work += rowCost
			_, err = decodePair(o, t.Def)
		case o.kind == opInsert || o.kind == opUpdate:
			work += rowCost + cost(len(o.row)/rowBytesPerCost)
			err = a.checkRow(t.Def, o, c)
		case o.kind == opDelete:
			work += 2 * rowCost
		default:
			err = checkExpectation(t, o)
		}
	}
	if err == nil && len(a.sessions) > 0 {
		err = a.checkSessions(c)
	}
	if err := cmp.Or(err, r.err()); err != nil {
		return 0, err
	}
	return work, a.checkHeld(body, events, c)
}

func (a *applier) touch(id uint32) (*table, error) {
	t := a.db.tables[id]
	if t == nil {
		return nil, schema.Errorf(schema.UndefinedTable, "a table was dropped before the commit")
	}
	if !slices.Contains(a.touched, t) {
		a.touched = append(a.touched, t)
	}
	return t, nil
}

func (a *applier) checkEvent(def *schema.Table, o *op) error {
	if o.event.Session != 0 {
		a.sessions[o.event.Session]++
		if len(a.forgotten) > 0 {
			if s, err := a.db.sessions.Get(o.event.Session); err == nil && a.forgotten[s.User] {
				return schema.Errorf(schema.UndefinedObject, "session %d does not exist: its user was forgotten", s.ID)
			}
		}
	}
	if def.SignalByID(o.signal) < 0 {
		return schema.Errorf(schema.UndefinedObject, `a signal on "%s" was dropped before the commit`, def.Name)
	}
	return nil
}

// checkRow refuses a row that was staged before a column that it must have was added.
func (a *applier) checkRow(def *schema.Table, o *op, c *commit) (err error) {
	if a.values, err = decodeRow(a.values[:0], o.row, def); err != nil {
		return err
	}
	for i := len(a.values); i < len(def.Columns) && err == nil; i++ {
		_, err = def.Columns[i].Check(def.Columns[i].DefaultValue(c.Time))
	}
	return err
}

func checkExpectation(t *table, o *op) error {
	row, found := t.Rows.Find(o.key)
	switch {
	case o.kind == opExpectNew && found:
		return duplicateKeyError(t.Def, o.key)
	case o.kind == opExpectAbsent && found, o.kind == opExpectVersion && (!found || t.Rows.Version(row) != o.number):
		return conflictError(t.Def, o.key)
	default:
		return nil
	}
}

func duplicateKeyError(def *schema.Table, key schema.Value) error {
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
