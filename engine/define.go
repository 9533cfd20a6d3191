package engine

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/text"
)

// CreateTable adds an empty table with the name, columns and options of def.
func (db *DB) CreateTable(ctx context.Context, def schema.Table) error {
	def = schema.Table{Name: def.Name, Columns: slices.Clone(def.Columns), Language: def.Language, Retention: def.Retention}
	if err := def.Validate(); err != nil {
		return err
	}
	if !text.KnownLanguage(def.Language) {
		return schema.Errorf(schema.InvalidArgument, `unknown language "%s"`, def.Language).
			WithDetail("The languages are %s.", strings.Join(text.Languages(), ", ")).
			Suggest(def.Language, text.Languages())
	}
	def.Columns[def.Key()].NotNull = true
	return db.changeSchema(ctx, &schemaChange{Action: createTable, Table: def.Name, Definition: &def})
}

// DropTable removes a table with its rows, signals and profiles. Views of it prevent that, or with cascade are dropped
// too.
func (db *DB) DropTable(ctx context.Context, name string, cascade bool) error {
	return db.DropTables(ctx, []string{name}, cascade)
}

// DropTables does as [DB.DropTable] to all the tables, or to none.
func (db *DB) DropTables(ctx context.Context, names []string, cascade bool) error {
	changes := make([]*schemaChange, len(names))
	for i, name := range names {
		changes[i] = &schemaChange{Action: dropTable, Table: name, Force: cascade}
	}
	return db.changeSchema(ctx, changes...)
}

// AddColumn adds all the columns, each with its default in every row, or none.
func (db *DB) AddColumn(ctx context.Context, table string, columns ...schema.Column) error {
	changes := make([]*schemaChange, len(columns))
	for i := range columns {
		changes[i] = &schemaChange{Action: addColumn, Table: table, Column: &columns[i]}
	}
	return db.changeSchema(ctx, changes...)
}

// CreateSignal declares a signal.
func (db *DB) CreateSignal(ctx context.Context, table string, s schema.Signal) error {
	if err := s.Validate(); err != nil {
		return err
	}
	return db.changeSchema(ctx, &schemaChange{Action: createSignal, Table: table, Signal: &s})
}

// DropSignal removes a signal and its state. Profiles that name it prevent that, or with cascade are dropped too.
func (db *DB) DropSignal(ctx context.Context, table, name string, cascade bool) error {
	return db.changeSchema(ctx, &schemaChange{Action: dropSignal, Table: table, Name: name, Force: cascade})
}

// CreateProfile saves a profile.
func (db *DB) CreateProfile(ctx context.Context, table string, p schema.Profile, replace bool) error {
	if err := schema.ValidateName("profile", p.Name); err != nil {
		return err
	}
	return db.changeSchema(ctx, &schemaChange{Action: createProfile, Table: table, Profile: &p, Force: replace})
}

// DropProfile removes a profile.
func (db *DB) DropProfile(ctx context.Context, table, name string) error {
	return db.changeSchema(ctx, &schemaChange{Action: dropProfile, Table: table, Name: name})
}

// changeSchema commits the changes as one record.
func (db *DB) changeSchema(ctx context.Context, changes ...*schemaChange) error {
	// Applying the record decides. This only keeps what is sure to fail, or to do nothing, out of the log.
	if _, steps, err := planChanges(db.Catalog(), changes); err != nil || len(steps) == 0 {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	t := newTicket()
	if err := queueJSON(db, schemaRecord, changes, t); err != nil {
		return err
	}
	<-t.done
	return t.verdict.err
}

func (a *applier) applySchemaChange(body []byte, c *commit) error {
	var changes []*schemaChange
	if err := json.Unmarshal(body, &changes); err != nil {
		return err
	}
	if len(changes) == 0 {
		return schema.ErrMalformed
	}
	catalog, steps, err := planChanges(a.db.Catalog(), changes)
	if err != nil {
		return err
	}
	switch first := steps[0]; {
	case first.def == nil: // views and roles are in the catalog alone
	case first.Action == createTable:
		err = a.createTable(first.def, c)
	case first.Action == dropTable:
		a.dropTables(steps)
	default:
		err = a.alterTable(steps, c)
	}
	if err == nil {
		a.db.catalog.Store(catalog)
	}
	return err
}

func (a *applier) createTable(def *schema.Table, c *commit) error {
	t, err := newTable(def, &savedTable{Position: c.Position, NewestEvent: ledger.Never})
	if err != nil {
		return err
	}
	a.lock()
	a.db.tables[def.ID] = t
	return nil
}

func (a *applier) dropTables(steps []schemaStep) {
	for _, step := range steps {
		a.db.tables[step.def.ID].close()
	}
	a.lock()
	for _, step := range steps {
		delete(a.db.tables, step.def.ID)
	}
}

func (a *applier) alterTable(steps []schemaStep, c *commit) (err error) {
	t := a.db.tables[steps[0].def.ID]
	work := cost(0)
	for _, step := range steps {
		if step.Action == addColumn && t.Rows.Len() > 0 {
			if _, err := step.Column.Check(step.Column.DefaultValue(c.Time)); err != nil {
				return schema.Errorf(schema.NotNullViolation, `column "%s" of relation "%s" contains null values`,
					step.Column.Name, step.def.Name).WithHint("Give the column a DEFAULT.")
			}
		}
		if step.Action == addColumn || step.Action == dropSignal {
			work += cost(t.Rows.Len())
		}
	}
	a.touched = append(a.touched[:0], t)
	a.change(work, func() {
		for i := 0; i < len(steps) && err == nil; i++ {
			err = t.alter(steps[i], c)
		}
	})
	return err
}

func (t *table) alter(step schemaStep, c *commit) (err error) {
	switch step.Action {
	case addColumn:
		err = t.addColumn(step.def, c.Time)
	case createSignal:
		t.Ledger.AddSignal(&step.def.Signals[len(step.def.Signals)-1])
	case dropSignal:
		position, _ := t.Def.Signal(step.Name)
		t.Ledger.DropSignal(position)
	default: // profiles are in the definition alone
	}
	t.Def, t.Position = step.def, c.Position
	return err
}
