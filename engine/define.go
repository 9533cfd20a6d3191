package engine

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/commit"
	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/text"
)

// Definer changes tables and views. A [DB] has its methods, and there each takes effect at once. The one that
// [Tx.Define] gives collects changes that take effect together.
type Definer struct {
	db *DB
	// catalog is as the changes leave it. It is nil in a DB's own.
	catalog *schema.Catalog
	changes []*ddl.Change
}

// definer lets a DB have the methods without exporting a field.
type definer = Definer

// Catalog returns the current schema, with the changes that have been collected.
func (d *Definer) Catalog() *schema.Catalog {
	if d.catalog == nil {
		return d.db.state.Catalog()
	}
	return d.catalog
}

// CreateTable adds an empty table with the name, columns and options of def.
func (d *Definer) CreateTable(ctx context.Context, def schema.Table) error {
	def = schema.Table{Name: def.Name, Columns: slices.Clone(def.Columns), Language: def.Language, Retention: def.Retention}
	if err := def.Validate(); err != nil {
		return err
	}
	if err := checkLanguage(def.Language); err != nil {
		return err
	}
	def.Columns[def.Key()].NotNull = true
	return d.change(ctx, &ddl.Change{Action: ddl.CreateTable, Table: def.Name, Definition: &def})
}

func checkLanguage(language string) error {
	if text.KnownLanguage(language) {
		return nil
	}
	return schema.Errorf(schema.InvalidArgument, `unknown language "%s"`, language).
		WithDetail("The languages are %s.", strings.Join(text.Languages(), ", ")).
		Suggest(language, text.Languages())
}

// AlterTable gives a table the name and the options of def.
func (d *Definer) AlterTable(ctx context.Context, name string, def schema.Table) error {
	if err := checkLanguage(def.Language); err != nil {
		return err
	}
	options := &schema.Table{Name: def.Name, Language: def.Language, Retention: def.Retention}
	return d.change(ctx, &ddl.Change{Action: ddl.AlterTable, Table: name, Definition: options})
}

// DropTable removes a table with its rows, signals and profiles. Views of it prevent that, or with cascade are dropped
// too.
func (d *Definer) DropTable(ctx context.Context, name string, cascade bool) error {
	return d.DropTables(ctx, []string{name}, cascade)
}

// DropTables does as [Definer.DropTable] to all the tables, or to none.
func (d *Definer) DropTables(ctx context.Context, names []string, cascade bool) error {
	changes := make([]*ddl.Change, len(names))
	for i, name := range names {
		changes[i] = &ddl.Change{Action: ddl.DropTable, Table: name, Force: cascade}
	}
	return d.change(ctx, changes...)
}

// AddColumn adds all the columns, each with its default in every row, or none.
func (d *Definer) AddColumn(ctx context.Context, table string, columns ...schema.Column) error {
	changes := make([]*ddl.Change, len(columns))
	for i := range columns {
		changes[i] = &ddl.Change{Action: ddl.AddColumn, Table: table, Column: &columns[i]}
	}
	return d.change(ctx, changes...)
}

// AlterColumn gives a column another definition. Its values are cast to a new type, in the given zone.
func (d *Definer) AlterColumn(ctx context.Context, table, name string, column schema.Column, zone *time.Location) error {
	change := &ddl.Change{Action: ddl.AlterColumn, Table: table, Name: name, Column: &column}
	if t, err := d.Catalog().Table(table); err == nil && zone != nil {
		if i, err := t.Column(name); err == nil && (t.Columns[i].Type.Element() == schema.Timestamptz) != (column.Type.Element() == schema.Timestamptz) {
			if change.Zone, err = ddl.ZoneOf(zone); err != nil {
				return err
			}
		}
	}
	return d.change(ctx, change)
}

// DropColumn removes a column, with the tastes that its vectors made, or the follows and blocks of its creators.
func (d *Definer) DropColumn(ctx context.Context, table, name string) error {
	return d.change(ctx, &ddl.Change{Action: ddl.DropColumn, Table: table, Name: name})
}

// CreateSignal declares a signal.
func (d *Definer) CreateSignal(ctx context.Context, table string, s schema.Signal) error {
	if err := s.Validate(); err != nil {
		return err
	}
	return d.change(ctx, &ddl.Change{Action: ddl.CreateSignal, Table: table, Signal: &s})
}

// AlterSignal gives a signal another definition. A new half-life is exact for the events that the table retains, and
// the others carry over what they are worth now.
func (d *Definer) AlterSignal(ctx context.Context, table, name string, s schema.Signal) error {
	if err := s.Validate(); err != nil {
		return err
	}
	// Damage that is found now refuses the change. Once that is in the log, it would stop the server.
	if t, err := d.db.Catalog().Table(table); err == nil {
		if i, err := t.Signal(name); err == nil && !slices.Equal(t.Signals[i].HalfLives, s.HalfLives) {
			if err := d.db.ScanEvents(ctx, t, func(*Event) error { return nil }); err != nil {
				return err
			}
		}
	}
	return d.change(ctx, &ddl.Change{Action: ddl.AlterSignal, Table: table, Name: name, Signal: &s})
}

// DropSignal removes a signal and its state. Profiles that name it prevent that, or with cascade are dropped too.
func (d *Definer) DropSignal(ctx context.Context, table, name string, cascade bool) error {
	return d.change(ctx, &ddl.Change{Action: ddl.DropSignal, Table: table, Name: name, Force: cascade})
}

// CreateProfile saves a profile.
func (d *Definer) CreateProfile(ctx context.Context, table string, p schema.Profile, replace bool) error {
	if err := schema.ValidateName("profile", p.Name); err != nil {
		return err
	}
	return d.change(ctx, &ddl.Change{Action: ddl.CreateProfile, Table: table, Profile: &p, Force: replace})
}

// DropProfile removes a profile.
func (d *Definer) DropProfile(ctx context.Context, table, name string) error {
	return d.change(ctx, &ddl.Change{Action: ddl.DropProfile, Table: table, Name: name})
}

// CreateView saves a view.
func (d *Definer) CreateView(ctx context.Context, v schema.SavedView, replace bool) error {
	if err := schema.ValidateTableName(v.Name); err != nil {
		return err
	}
	return d.change(ctx, &ddl.Change{Action: ddl.CreateView, Table: v.Table, Name: v.Name, View: &v, Force: replace})
}

// DropView removes all the views, or none.
func (d *Definer) DropView(ctx context.Context, names ...string) error {
	return d.change(ctx, ddl.Drops(ddl.DropView, names)...)
}

// change collects all the changes, or none.
func (d *Definer) change(ctx context.Context, changes ...*ddl.Change) error {
	if d.catalog == nil {
		return d.db.Begin().Define(ctx, true, func(batch *Definer) error { return batch.change(ctx, changes...) })
	}
	changes = slices.Clone(changes)
	for i, c := range changes {
		c = new(*c)
		if view := d.catalog.View(c.Name); c.Action == ddl.DropView && view != nil {
			c.Table = view.Table
		}
		if t, err := d.catalog.Table(c.Table); err == nil && c.Action != ddl.CreateTable {
			c.TableID = t.ID
		}
		changes[i] = c
	}
	after, _, err := ddl.Plan(d.catalog, changes)
	if err == nil {
		d.catalog, d.changes = after, append(d.changes, changes...)
	}
	return err
}

// changeSchema commits the changes as one record, and returns the last id that has been given.
func (db *DB) changeSchema(ctx context.Context, changes []*ddl.Change) (lastID uint32, err error) {
	// Applying the record decides. This only keeps what is sure to fail, or to do nothing, out of the log.
	_, steps, err := ddl.Plan(db.Catalog(), changes)
	if err != nil || len(steps) == 0 {
		return 0, err
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	data, err := record.JSON(record.Schema, changes)
	if err != nil {
		return 0, err
	}
	t := commit.NewTicket()
	t.Growth = schemaGrowth(db, steps, len(data))
	if err := db.memory.Grow(t.Growth, db.state.Spare()); err != nil {
		return 0, err
	}
	if err := db.queue.Send(data, t); err != nil {
		return 0, err
	}
	<-t.Done
	return t.Verdict.LastID, t.Verdict.Err
}
