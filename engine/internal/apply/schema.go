package apply

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// redefinition is what the record in hand does to the schema. It is zero for one that only writes.
type redefinition struct {
	// between is the catalog that its writes see, and final the one that it leaves.
	between, final *schema.Catalog
	before, after  []ddl.Step
	// created are the tables that it makes, some of which it may drop again.
	created []*state.Table
	// dropped has the ids of the signals that it drops before its writes.
	dropped []uint32
}

// applySchemaChange takes the body of a record of the kind Schema or Mixed.
func (m *Machine) applySchemaChange(body []byte) (v Verdict, err error) {
	var changes ddl.Commit
	var writes []byte
	if m.commit.Kind == record.Schema {
		err = json.Unmarshal(body, &changes.After)
	} else {
		d := schema.NewDecoder(body)
		err = cmp.Or(json.Unmarshal(d.Bytes(), &changes), d.Err())
		writes = body[len(body)-d.Len():]
	}
	if err != nil || len(changes.Before)+len(changes.After) == 0 {
		return v, cmp.Or(err, schema.ErrMalformed)
	}
	defer func() { m.redefinition = redefinition{} }()
	m.writer.Admit()
	if err := m.plan(changes); err != nil {
		return v, err
	}
	if v.Work, err = m.check(writes); err != nil {
		return Verdict{}, err
	}
	if err := m.checkConversions(writes); err != nil {
		return Verdict{}, err
	}
	work := v.Work
	for _, step := range slices.Concat(m.before, m.after) {
		if step.Old != nil && step.Def != nil {
			t, _ := m.touch(step.Def.ID)
			work += t.AlterCost(step)
		}
	}
	m.writer.Change(m.touched, work, func() {
		if err = m.alter(m.before); err == nil {
			v.Duplicates = m.perform(writes)
			err = m.alter(m.after)
		}
	})
	if err != nil {
		return v, fmt.Errorf("changing the schema: %s", err.Error()) // it is too late for a refusal
	}
	m.writer.Define(m.final, m.created...)
	v.Work, v.LastID = work, m.final.LastID
	return v, nil
}

// plan changes nothing that a reader can reach. A new table is made as its writes will find it.
func (m *Machine) plan(changes ddl.Commit) (err error) {
	if m.between, m.before, err = ddl.Plan(m.writer.Catalog(), changes.Before); err != nil {
		return err
	}
	if m.final, m.after, err = ddl.Plan(m.between, changes.After); err != nil {
		return err
	}
	for _, step := range slices.Concat(m.before, m.after) {
		if step.Action != ddl.CreateTable {
			continue
		}
		t, err := table.Empty(step.Def, m.commit.Position)
		if err != nil {
			return err
		}
		m.created = append(m.created, m.writer.Adopt(t))
	}
	var later []ddl.Step
	for _, step := range m.before {
		switch {
		case step.Old == nil || step.Def == nil:
		case m.writer.Table(step.Def.ID) != nil:
			later = append(later, step)
		default:
			err = cmp.Or(err, m.table(step.Def.ID).Alter(step, &m.commit, m.events))
		}
		if step.Action == ddl.DropSignal {
			position, _ := step.Old.Signal(step.Name)
			m.dropped = append(m.dropped, step.Old.Signals[position].ID)
		}
	}
	m.before = later
	return err
}

// table returns the one that has an id, or nil.
func (m *Machine) table(id uint32) *state.Table {
	for _, t := range m.created {
		if t.Def.ID == id {
			return t
		}
	}
	return m.writer.Table(id)
}

// declares reports whether the record may have events of a signal. Those of one that it drops are passed over.
func (r *redefinition) declares(def *schema.Table, signal uint32) bool {
	for _, step := range r.before {
		if step.Def.ID == def.ID {
			def = step.Def
		}
	}
	return def.SignalByID(signal) >= 0 || slices.Contains(r.dropped, signal)
}

func (m *Machine) alter(steps []ddl.Step) (err error) {
	for _, step := range steps {
		if step.Old != nil && step.Def != nil && err == nil {
			err = m.table(step.Def.ID).Alter(step, &m.commit, m.events)
		}
	}
	return err
}

// checkConversions refuses the changes of columns that some row, as the writes leave it, does not suit.
func (m *Machine) checkConversions(writes []byte) error {
	conversions := map[uint32][]ddl.Conversion{}
	for _, step := range m.after {
		if step.Action.OfColumns() {
			conversions[step.Def.ID] = append(conversions[step.Def.ID], step.Conversion(m.commit.Time))
		}
	}
	for _, def := range m.final.Tables {
		all := conversions[def.ID]
		if !slices.ContainsFunc(all, func(c ddl.Conversion) bool { return c.MayFail() }) {
			continue
		}
		t := m.table(def.ID)
		err := m.eachRow(t, writes, func(values []schema.Value) (err error) {
			key := values[t.Def.Key()]
			for i := 0; i < len(all) && err == nil; i++ {
				values, err = all[i].Row(values)
			}
			return inRow(err, def, key)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func inRow(err error, def *schema.Table, key schema.Value) error {
	refusal, ok := err.(*schema.Error) //nolint:errorlint // a conversion does not wrap its errors
	if !ok {
		return err
	}
	placed := *refusal // some errors are shared
	placed.Table = def.Name
	return placed.WithDetail("The row's key is %.200s.", key)
}

// eachRow visits the rows that a table has once the writes are made. visit may change them.
func (m *Machine) eachRow(t *state.Table, writes []byte, visit func([]schema.Value) error) error {
	// written has where in the writes each key's last row is, or -1 if it was freed.
	written, ours := map[schema.Value]int{}, false
	var values []schema.Value
	eachOp := func(visit func(o *record.Op, offset int) error) (err error) {
		for r := record.NewReader(writes, schema.Unknown); err == nil && r.Next(); {
			if o := &r.Op; o.Kind == record.UseTable {
				used := m.table(uint32(o.Number))
				ours, r.KeyType = used == t, used.Def.KeyType()
			} else if ours {
				err = visit(o, r.Offset())
			}
		}
		return err
	}
	_ = eachOp(func(o *record.Op, offset int) error {
		if o.Kind.FreesKey() {
			written[o.Key] = -1
		}
		if o.Kind.WritesRow() {
			values, _ = o.Row(values[:0], t.Def)
			written[values[t.Def.Key()]] = offset
		}
		return nil
	})
	for row := range t.Rows.All() {
		if _, replaced := written[t.Rows.Key(row)]; !replaced {
			values = t.Rows.AppendValues(values[:0], row)
			if err := visit(values); err != nil {
				return err
			}
		}
	}
	return eachOp(func(o *record.Op, offset int) error {
		if !o.Kind.WritesRow() {
			return nil
		}
		values = m.wholeRow(values[:0], t.Table, o)
		if written[values[t.Def.Key()]] != offset {
			return nil
		}
		return visit(values)
	})
}
