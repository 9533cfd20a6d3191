package ddl

import (
	"context"
	"errors"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
)

// dependents changes one table, and keeps its profiles and views working.
//
// What they depend on is found by binding them before a change and after it. A list of what each one uses would miss
// whatever was not thought of, such as a half-life, a column's type or a profile's sources.
type dependents struct {
	*Runner
	*engine.Definer
	id uint32
}

func (d *dependents) table() *schema.Table { return d.Catalog().TableByID(d.id) }

// change says what a statement does to a table, a column, a signal or a profile.
type change struct {
	kind, name string
	// newName is empty unless it renames.
	newName        string
	drops, cascade bool
}

// dependent is a profile or a view.
type dependent struct {
	name   string
	isView bool
}

// follow calls alter, and then rewrites the profiles and views for a rename. It drops those that no longer work, or
// without CASCADE refuses the change. One that did not work before is left as it is.
func (d *dependents) follow(ctx context.Context, c change, alter func() error) error {
	var working []dependent
	for _, dep := range d.all() {
		if c.kind == "profile" && !dep.isView {
			continue
		}
		broken, err := d.check(dep)
		if err != nil {
			return err
		}
		if broken == nil {
			working = append(working, dep)
		}
	}
	// A view that an earlier release saved may list signals that it does not name, and lack some that it does.
	for _, dep := range working {
		if err := d.save(ctx, dep, change{}); err != nil {
			return err
		}
	}
	if err := alter(); err != nil {
		return err
	}
	var lost []dependent
	for _, dep := range working {
		if err := d.carry(ctx, dep, c, &lost); err != nil {
			return err
		}
	}
	for _, dep := range slices.Backward(lost) {
		if err := d.drop(ctx, dep); err != nil {
			return err
		}
	}
	return nil
}

// all lists the profiles first.
func (d *dependents) all() (all []dependent) {
	t := d.table()
	for _, p := range t.Profiles {
		all = append(all, dependent{name: p.Name})
	}
	for _, v := range d.Catalog().Views {
		if v.Table == t.Name {
			all = append(all, dependent{name: v.Name, isView: true})
		}
	}
	return all
}

// carry takes one profile or view through a change, or adds it to those that are lost.
func (d *dependents) carry(ctx context.Context, dep dependent, c change, lost *[]dependent) error {
	if dep.isView && d.Catalog().View(dep.name) == nil || !dep.isView && d.table().Profile(dep.name) == nil {
		return nil // it went with a signal
	}
	if c.newName != "" {
		if err := d.save(ctx, dep, c); err != nil {
			return err
		}
	}
	broken, err := d.check(dep)
	switch {
	case err != nil || broken == nil:
		return err
	case c.cascade:
		*lost = append(*lost, dep)
		d.Settings.Notice(schema.Errorf(schema.Internal, `drop cascades to %s "%s"`, dep.kind(), dep.name))
		return nil
	}
	verb, hint := "change", "Drop or replace it first."
	if c.drops {
		verb = "drop"
	}
	if c.drops && c.kind != "profile" {
		hint = "Add CASCADE to drop it too."
	}
	return schema.Errorf(schema.DependentObjects, `cannot %s %s "%s" because %s "%s" depends on it`, verb, c.kind, c.name, dep.kind(), dep.name).
		WithDetail("It would fail with: %s", broken.Message).WithHint("%s", hint)
}

func (dep dependent) kind() string {
	if dep.isView {
		return "view"
	}
	return "profile"
}

func (d *dependents) drop(ctx context.Context, dep dependent) error {
	if dep.isView {
		return d.DropView(ctx, dep.name)
	}
	return d.Definer.DropProfile(ctx, d.table().Name, dep.name)
}

// check says why a profile or a view does not work, or fails if the statement has run out of time or memory.
func (d *dependents) check(dep dependent) (broken *schema.Error, err error) {
	if dep.isView {
		var query *sqlish.Rank
		if query, err = ranking.ParseView(d.Catalog().View(dep.name), d.Env.Meter); err == nil {
			_, err = ranking.Bind(query, d.Catalog(), &expr.Params{Meter: d.Env.Meter})
		}
	} else {
		var body *sqlish.ProfileBody
		if body, err = d.parseProfile(d.table().Profile(dep.name).Definition); err == nil {
			_, err = d.Ranker.CompileProfile(d.table(), body)
		}
	}
	if refusal, ok := errors.AsType[*schema.Error](err); ok && refusal.Kind != schema.OutOfMemory && refusal.Kind != schema.Cancelled {
		return refusal, nil
	}
	return nil, err
}

func (d *dependents) parseProfile(definition string) (*sqlish.ProfileBody, error) {
	body, err := sqlish.ParseProfileBodyWithin(d.Env.Spend, definition)
	if err != nil {
		return nil, fault.OfParser(err)
	}
	return body, nil
}

// save stores a profile or a view again, if a rename changes its text or its list of signals is wrong.
func (d *dependents) save(ctx context.Context, dep dependent, c change) error {
	t := d.table()
	revise := func(definition *string, signals *[]string, m *mentions) (changed bool) {
		text := m.rewrite(*definition, c, t.Name)
		names := m.signalNames(t)
		changed = text != *definition || !slices.Equal(names, *signals)
		*definition, *signals = text, names
		return changed
	}
	if dep.isView {
		view := *d.Catalog().View(dep.name)
		query, err := ranking.ParseView(&view, d.Env.Meter)
		if err != nil || !revise(&view.Definition, &view.Signals, mentionsOfView(query)) {
			return err
		}
		return d.Definer.CreateView(ctx, view, true)
	}
	profile := *t.Profile(dep.name)
	body, err := d.parseProfile(profile.Definition)
	if err != nil || !revise(&profile.Definition, &profile.Signals, mentionsOfProfile(body)) {
		return err
	}
	return d.Definer.CreateProfile(ctx, t.Name, profile, true)
}
