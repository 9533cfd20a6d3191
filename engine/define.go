package engine

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/commit"
	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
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
	return db.changeSchema(ctx, &ddl.Change{Action: ddl.CreateTable, Table: def.Name, Definition: &def})
}

// DropTable removes a table with its rows, signals and profiles. Views of it prevent that, or with cascade are dropped
// too.
func (db *DB) DropTable(ctx context.Context, name string, cascade bool) error {
	return db.DropTables(ctx, []string{name}, cascade)
}

// DropTables does as [DB.DropTable] to all the tables, or to none.
func (db *DB) DropTables(ctx context.Context, names []string, cascade bool) error {
	changes := make([]*ddl.Change, len(names))
	for i, name := range names {
		changes[i] = &ddl.Change{Action: ddl.DropTable, Table: name, Force: cascade}
	}
	return db.changeSchema(ctx, changes...)
}

// AddColumn adds all the columns, each with its default in every row, or none.
func (db *DB) AddColumn(ctx context.Context, table string, columns ...schema.Column) error {
	changes := make([]*ddl.Change, len(columns))
	for i := range columns {
		changes[i] = &ddl.Change{Action: ddl.AddColumn, Table: table, Column: &columns[i]}
	}
	return db.changeSchema(ctx, changes...)
}

// CreateSignal declares a signal.
func (db *DB) CreateSignal(ctx context.Context, table string, s schema.Signal) error {
	if err := s.Validate(); err != nil {
		return err
	}
	return db.changeSchema(ctx, &ddl.Change{Action: ddl.CreateSignal, Table: table, Signal: &s})
}

// DropSignal removes a signal and its state. Profiles that name it prevent that, or with cascade are dropped too.
func (db *DB) DropSignal(ctx context.Context, table, name string, cascade bool) error {
	return db.changeSchema(ctx, &ddl.Change{Action: ddl.DropSignal, Table: table, Name: name, Force: cascade})
}

// CreateProfile saves a profile.
func (db *DB) CreateProfile(ctx context.Context, table string, p schema.Profile, replace bool) error {
	if err := schema.ValidateName("profile", p.Name); err != nil {
		return err
	}
	return db.changeSchema(ctx, &ddl.Change{Action: ddl.CreateProfile, Table: table, Profile: &p, Force: replace})
}

// DropProfile removes a profile.
func (db *DB) DropProfile(ctx context.Context, table, name string) error {
	return db.changeSchema(ctx, &ddl.Change{Action: ddl.DropProfile, Table: table, Name: name})
}

// CreateView saves a view.
func (db *DB) CreateView(ctx context.Context, v schema.SavedView, replace bool) error {
	if err := schema.ValidateTableName(v.Name); err != nil {
		return err
	}
	return db.changeSchema(ctx, &ddl.Change{Action: ddl.CreateView, Table: v.Table, Name: v.Name, View: &v, Force: replace})
}

// DropView removes all the views, or none.
func (db *DB) DropView(ctx context.Context, names ...string) error {
	return db.changeSchema(ctx, ddl.Drops(ddl.DropView, names)...)
}

// CreateRole adds a role. The first one with a password must be an admin that can log in.
func (db *DB) CreateRole(ctx context.Context, r schema.Role) error {
	if err := r.Validate(); err != nil {
		return err
	}
	return db.changeSchema(ctx, &ddl.Change{Action: ddl.CreateRole, Name: r.Name, Role: &r, Secret: []byte(rand.Text())})
}

// AlterRole changes a role, unless that would leave no admin who can log in.
func (db *DB) AlterRole(ctx context.Context, name string, change schema.RoleChange) error {
	return db.AlterRoles(ctx, map[string]schema.RoleChange{name: change})
}

// AlterRoles does as [DB.AlterRole] to all the roles, in order of name, or to none.
func (db *DB) AlterRoles(ctx context.Context, byName map[string]schema.RoleChange) error {
	var changes []*ddl.Change
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		changes = append(changes, &ddl.Change{Action: ddl.AlterRole, Name: name, RoleChange: new(byName[name])})
	}
	return db.changeSchema(ctx, changes...)
}

// DropRole removes all the roles, or none. It never removes the last admin who can log in.
func (db *DB) DropRole(ctx context.Context, names ...string) error {
	return db.changeSchema(ctx, ddl.Drops(ddl.DropRole, names)...)
}

// changeSchema commits the changes as one record.
func (db *DB) changeSchema(ctx context.Context, changes ...*ddl.Change) error {
	// Applying the record decides. This only keeps what is sure to fail, or to do nothing, out of the log.
	if _, steps, err := ddl.Plan(db.Catalog(), changes); err != nil || len(steps) == 0 {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	data, err := record.JSON(record.Schema, changes)
	if err != nil {
		return err
	}
	t := commit.NewTicket()
	t.Growth = schemaGrowth(db, changes, len(data))
	if err := db.memory.Grow(t.Growth, db.state.Spare()); err != nil {
		return err
	}
	if err := db.queue.Send(data, t); err != nil {
		return err
	}
	<-t.Done
	return t.Verdict.Err
}
