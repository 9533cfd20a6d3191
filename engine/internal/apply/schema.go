package apply

import (
	"encoding/json"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (m *Machine) applySchemaChange(body []byte) error {
	var changes []*ddl.Change
	if err := json.Unmarshal(body, &changes); err != nil {
		return err
	}
	if len(changes) == 0 {
		return schema.ErrMalformed
	}
	catalog, steps, err := ddl.Plan(m.writer.Catalog(), changes)
	if err != nil {
		return err
	}
	switch first := steps[0]; {
	case first.Action == ddl.CreateTable:
		t, err := table.New(first.Def, &table.Unpaged{Position: m.commit.Position, NewestEvent: ledger.Never})
		if err == nil {
			m.writer.Define(catalog, t)
		}
		return err
	case first.Def != nil && first.Action != ddl.DropTable:
		if err := m.alterTable(m.writer.Table(first.Def.ID), steps); err != nil {
			return err
		}
	}
	m.writer.Define(catalog)
	return nil
}

func (m *Machine) alterTable(t *state.Table, steps []ddl.Step) (err error) {
	work := record.Cost(0)
	for _, step := range steps {
		if step.Action == ddl.AddColumn && t.Rows.Len() > 0 {
			if _, err := step.Column.Check(step.Column.DefaultValue(m.commit.Time)); err != nil {
				return schema.Errorf(schema.NotNullViolation, `column "%s" of relation "%s" contains null values`,
					step.Column.Name, step.Def.Name).WithHint("Give the column a DEFAULT.")
			}
		}
		if step.Action == ddl.AddColumn || step.Action == ddl.DropSignal {
			work += record.Cost(t.Rows.Len())
		}
		if step.Action == ddl.AddColumn && !step.Column.DefaultValue(0).IsNull() {
			work += record.Cost(t.Rows.Len()) * record.RewriteCost([]schema.Value{step.Column.DefaultValue(0)})
		}
		if step.Action == ddl.AddColumn && step.Column.Weight > 0 && t.Rows.Len() > 0 {
			work += record.UnknownCost // the other searchable columns are indexed again
		}
	}
	m.writer.Change([]*state.Table{t}, work, func() {
		for i := 0; i < len(steps) && err == nil; i++ {
			err = m.alter(t.Table, steps[i])
		}
	})
	return err
}

func (m *Machine) alter(t *table.Table, step ddl.Step) (err error) {
	switch step.Action {
	case ddl.AddColumn:
		err = t.AddColumn(step.Def, m.commit.Time)
	case ddl.CreateSignal:
		t.Ledger.AddSignal(&step.Def.Signals[len(step.Def.Signals)-1])
	case ddl.DropSignal:
		position, _ := t.Def.Signal(step.Name)
		t.Ledger.DropSignal(position)
	case ddl.CreateProfile, ddl.DropProfile: // are in the definition alone
	case ddl.CreateTable, ddl.DropTable, ddl.CreateView, ddl.DropView, ddl.CreateRole, ddl.AlterRole, ddl.DropRole:
		return schema.ErrMalformed
	}
	if step.Action != ddl.CreateProfile && step.Action != ddl.DropProfile {
		t.Standing.Layout++
	}
	t.Def, t.Position = step.Def, m.commit.Position
	return err
}
