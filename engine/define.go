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
	return db.changeSchema(ctx, &schemaChange{Action: dropTable, Table: name, Force: cascade})
}

// AddColumn adds a column, with its default in every row.
func (db *DB) AddColumn(ctx context.Context, table string, c schema.Column) error {
	return db.changeSchema(ctx, &schemaChange{Action: addColumn, Table: table, Column: &c})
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

func (db *DB) changeSchema(ctx context.Context, change *schemaChange) error {
	// Applying the record decides. This only keeps what is sure to fail out of the log.
	if _, _, err := change.applyTo(db.Catalog()); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	t, err := queueJSON(db, schemaRecord, change)
	if err != nil {
		return err
	}
	<-t.done
	return t.verdict.err
}

func (a *applier) applySchemaChange(body []byte, c *commit) error {
	var change schemaChange
	if err := json.Unmarshal(body, &change); err != nil {
		return err
	}
	catalog, def, err := change.applyTo(a.db.Catalog())
	if err != nil {
		return err
	}
	switch {
	case def == nil: // views and roles are in the catalog alone
	case change.Action == createTable:
		err = a.createTable(def, c)
	case change.Action == dropTable:
		a.db.tables[def.ID].close()
		a.lock()
		delete(a.db.tables, def.ID)
	default:
		err = a.alterTable(&change, def, c)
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

func (a *applier) alterTable(change *schemaChange, def *schema.Table, c *commit) (err error) {
	t := a.db.tables[def.ID]
	work := cost(0)
	if change.Action == addColumn && t.Rows.Len() > 0 {
		if _, err := change.Column.Check(change.Column.DefaultValue(c.Time)); err != nil {
			return schema.Errorf(schema.NotNullViolation, `column "%s" of relation "%s" contains null values`,
				change.Column.Name, def.Name).WithHint("Give the column a DEFAULT.")
		}
	}
	if change.Action == addColumn || change.Action == dropSignal {
		work = cost(t.Rows.Len())
	}
	a.touched = append(a.touched[:0], t)
	a.change(work, func() {
		switch change.Action {
		case addColumn:
			err = t.addColumn(def, c.Time)
		case createSignal:
			t.Ledger.AddSignal(&def.Signals[len(def.Signals)-1])
		case dropSignal:
			position, _ := t.Def.Signal(change.Name)
			t.Ledger.DropSignal(position)
		default: // profiles are in the definition alone
		}
		t.Def, t.Position = def, c.Position
	})
	return err
}
