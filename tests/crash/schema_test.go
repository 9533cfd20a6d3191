package crash

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var (
	tableNames  = []string{"songs", "films"}
	signalNames = []string{"view", "like", "share"}
)

// definition is one change of the schema, as the engine and the model each make it.
type definition struct {
	name  string
	run   func(ctx context.Context, d *engine.Definer) error
	apply func(m *model)
}

// alone makes it a commit of its own.
func (a author) alone(change definition) commit {
	run := func(ctx context.Context) error {
		return a.db.Begin().Define(ctx, true, func(d *engine.Definer) error { return change.run(ctx, d) })
	}
	return commit{change.name, run, change.apply}
}

// migrate drops a table, and makes and fills another of its name, in a transaction that may also alter that one once it
// has rows. It may be left open, so that the power is cut between the DROP and its commit.
func (a author) migrate(name string) commit {
	d, leftOpen := a.begin(0), a.random.IntN(3) == 0
	c := d.commit("migrate")
	finish := c.run
	c.run = func(ctx context.Context) error {
		define := func(change definition) error {
			d.change(change.apply)
			return d.tx.Define(ctx, false, func(definer *engine.Definer) error { return change.run(ctx, definer) })
		}
		for _, step := range []func() error{
			func() error { return d.put(name, 0) },
			func() error { return define(d.dropTable(name)) },
			func() error { return define(d.createTable(name)) },
			func() error { return define(d.alterTable(name)) },
			func() error { return define(d.addColumn(name)) },
			func() error { return d.put(name, 0) },
			func() error { return d.signal(name) },
			func() error { return define(d.alterColumn(name)) },
		} {
			if err := step(); err != nil {
				d.changes = nil
				return err
			}
		}
		if leftOpen {
			d.changes = nil
			return nil
		}
		return finish(ctx)
	}
	return c
}

func (a author) createTable(name string) definition {
	def := schema.Table{
		Name: name, Language: schema.DefaultLanguage, Retention: pick(a.random, schema.RetainForever, 3*day),
		Columns: []schema.Column{
			{Name: "id", Type: schema.Int8, PrimaryKey: true, NotNull: true, Generated: schema.Serial, FirstKey: firstGeneratedKey},
			{Name: "title", Type: schema.Text, Weight: 1},
			{Name: "creator", Type: schema.Int8, Creator: a.random.IntN(4) > 0},
			{Name: "category", Type: schema.Text},
			{Name: "embedding", Type: schema.Vector, Length: dimensions},
		},
	}
	return definition{"create table",
		func(ctx context.Context, d *engine.Definer) error { return d.CreateTable(ctx, def) },
		func(m *model) { m.tables[name] = newTable(&def) }}
}

func (author) dropTable(name string) definition {
	return definition{"drop table",
		func(ctx context.Context, d *engine.Definer) error { return d.DropTable(ctx, name, false) },
		func(m *model) { delete(m.tables, name) }}
}

func (a author) alterTable(name string) definition {
	t := a.model.tables[name]
	signal, profile := pick(a.random, signalNames...), pick(a.random, "home", "fresh")
	switch n := a.random.IntN(30); {
	case len(t.signals) == 0 || n < 8 && !slices.Contains(t.signals, signal):
		def := schema.Signal{Name: signal, HalfLives: []time.Duration{2 * day}, Value: pick(a.random, 1.0, 3, -1)}
		return definition{"create signal",
			func(ctx context.Context, d *engine.Definer) error { return d.CreateSignal(ctx, name, def) },
			func(m *model) {
				m.tables[name].signals, m.tables[name].halfLives[signal] = append(m.tables[name].signals, signal), def.HalfLives[0]
			}}
	case n == 0:
		return a.dropTable(name)
	case n < 3:
		return definition{"drop signal",
			func(ctx context.Context, d *engine.Definer) error { return d.DropSignal(ctx, name, signal, false) },
			func(m *model) { m.tables[name].dropSignal(signal) }}
	case n < 12:
		return a.alterSignal(name)
	case n < 15 && len(t.columns) < maxColumns:
		return a.addColumn(name)
	case n < 23:
		return a.alterColumn(name)
	case n < 26:
		return a.setOptions(name)
	case n < 28 && t.profiles[profile] != "":
		return definition{"drop profile",
			func(ctx context.Context, d *engine.Definer) error { return d.DropProfile(ctx, name, profile) },
			func(m *model) { delete(m.tables[name].profiles, profile) }}
	default:
		def := schema.Profile{Name: profile, Definition: fmt.Sprint("LIMIT ", a.random.IntN(1000))}
		return definition{"create profile",
			func(ctx context.Context, d *engine.Definer) error { return d.CreateProfile(ctx, name, def, true) },
			func(m *model) { m.tables[name].profiles[profile] = def.Definition }}
	}
}

// setOptions may rename the table. It only ever shortens the retention, since the model keeps every event.
func (a author) setOptions(name string) definition {
	def := schema.Table{Name: pick(a.random, tableNames...), Language: pick(a.random, "english", "simple"), Retention: a.model.tables[name].retention}
	if a.model.tables[def.Name] != nil {
		def.Name = name
	}
	if a.random.IntN(4) == 0 {
		def.Retention = 3 * day
	}
	return definition{"alter table",
		func(ctx context.Context, d *engine.Definer) error { return d.AlterTable(ctx, name, def) },
		func(m *model) {
			t := m.tables[name]
			delete(m.tables, name)
			m.tables[def.Name], t.language, t.retention = t, def.Language, def.Retention
			t.unkept = t.unkept || def.Retention != schema.RetainForever
		}}
}

// alterSignal changes the half-life only where the result must be exact.
func (a author) alterSignal(name string) definition {
	t := a.model.tables[name]
	old := pick(a.random, t.signals...)
	def := schema.Signal{Name: pick(a.random, signalNames...), HalfLives: []time.Duration{t.halfLives[old]}, Value: pick(a.random, 1.0, 2)}
	if slices.Contains(t.signals, def.Name) {
		def.Name = old
	}
	if !t.unkept {
		def.HalfLives[0] = pick(a.random, time.Hour, day, 9*day)
	}
	return definition{"alter signal",
		func(ctx context.Context, d *engine.Definer) error { return d.AlterSignal(ctx, name, old, def) },
		func(m *model) { m.tables[name].alterSignal(old, def) }}
}

func (t *table) alterSignal(old string, def schema.Signal) {
	delete(t.halfLives, old)
	t.signals[slices.Index(t.signals, old)], t.halfLives[def.Name] = def.Name, def.HalfLives[0]
	rename := func(e *engine.Event) {
		if e.Signal == old {
			e.Signal = def.Name
		}
	}
	for i := range t.counted {
		rename(&t.counted[i].Event)
	}
	for i := range t.history {
		rename(&t.history[i])
	}
	for i := range t.held {
		rename(&t.held[i].Event)
	}
}

func (a author) extraName() string { return fmt.Sprint("extra", a.random.Uint32()) }

func (a author) addColumn(name string) definition {
	value := schema.NewInt(schema.Timestamptz, a.random.Int64N(100))
	column := schema.Column{Name: a.extraName(), Type: schema.Timestamptz, Default: schema.AppendValue(nil, value)}
	return definition{"add column",
		func(ctx context.Context, d *engine.Definer) error { return d.AddColumn(ctx, name, column) },
		func(m *model) { m.tables[name].addColumn(column, value) }}
}

// convert is for the extra columns, which hold times or their text.
func convert(v schema.Value, to schema.Type) schema.Value {
	v, err := schema.Cast(v, to, time.UTC)
	if err != nil {
		panic(err)
	}
	return v
}

func (a author) alterColumn(name string) definition {
	columns := a.model.tables[name].columns
	position := pick(a.random, titleColumn, creatorColumn, vectorColumn, len(columns)-1, len(columns)-1, a.random.IntN(len(columns)))
	old := columns[position]
	next := old
	switch n := a.random.IntN(5); {
	case position == titleColumn:
		next.Weight++
	case position == creatorColumn:
		next.Creator = true
	case position <= vectorColumn:
		next.NotNull = old.PrimaryKey || !old.NotNull && position != vectorColumn
	case n == 0:
		return definition{"drop column",
			func(ctx context.Context, d *engine.Definer) error { return d.DropColumn(ctx, name, old.Name) },
			func(m *model) { m.tables[name].changeColumn(position, nil) }}
	case n == 1:
		next.Name, next.NotNull = a.extraName(), !old.NotNull
	case n == 2 && old.Type.IsTime() && !slices.ContainsFunc(columns, func(c schema.Column) bool { return c.Created }):
		next.Created = true
	case old.Type.IsTime():
		next.Type, next.Default, next.Created = schema.Text, nil, false
	default:
		next.Type = schema.Timestamptz
	}
	return definition{"alter column",
		func(ctx context.Context, d *engine.Definer) error {
			return d.AlterColumn(ctx, name, old.Name, next, time.UTC)
		},
		func(m *model) { m.tables[name].changeColumn(position, &next) }}
}

// changeColumn drops the column if next is nil.
func (t *table) changeColumn(position int, next *schema.Column) {
	for id, row := range maps.Clone(t.rows) {
		row = slices.Clone(row)
		if next == nil {
			t.rows[id] = slices.Delete(row, position, position+1)
		} else {
			t.rows[id], row[position] = row, convert(row[position], next.Type)
		}
	}
	if next == nil {
		t.columns = slices.Delete(t.columns, position, position+1)
	} else {
		t.columns[position] = *next
	}
}
