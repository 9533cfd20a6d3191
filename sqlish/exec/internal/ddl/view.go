package ddl

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// CreateView runs CREATE VIEW.
func (x *Runner) CreateView(ctx context.Context, tree *sqlish.CreateView) error {
	if !relation.InPublic(tree.Name) {
		return fault.Errorf(tree.Name.Offset, schema.Unsupported, "a view can only be created in the schema public")
	}
	return x.define(ctx, func(d *engine.Definer) error { return x.createView(ctx, d, tree) })
}

func (x *Runner) createView(ctx context.Context, d *engine.Definer, tree *sqlish.CreateView) error {
	r, err := ranking.Bind(tree.Query, d.Catalog(), &expr.Params{Meter: x.Env.Meter})
	if err != nil {
		return err
	}
	columns := r.Columns()
	for i, column := range columns {
		if slices.ContainsFunc(columns[:i], func(earlier result.Column) bool { return earlier.Name == column.Name }) {
			return schema.Errorf(schema.DuplicateColumn, `column "%s" specified more than once`, column.Name).
				WithHint("Give each entry of RETURNING a name of its own with AS.")
		}
	}
	// Planning a page, without running it, checks the values that binding leaves open, such as the limit.
	if err := x.Ranker.Run(ctx, r, rank.Request{Explain: true}); err != nil {
		return err
	}
	view := schema.SavedView{
		Name: tree.Name.Name, Table: r.Table.Name, Definition: tree.Query.Text, Signals: mentionsOfView(tree.Query).signalNames(r.Table),
	}
	view.Profile, _ = bind.StringLiteral(tree.Query.Profile)
	return d.CreateView(ctx, view, tree.OrReplace)
}

// DropViews runs DROP VIEW.
func (x *Runner) DropViews(ctx context.Context, tree *sqlish.DropView) error {
	return x.define(ctx, func(d *engine.Definer) error { return x.dropViews(ctx, d, tree) })
}

func (x *Runner) dropViews(ctx context.Context, d *engine.Definer, tree *sqlish.DropView) error {
	current := d.Catalog()
	var names []string
	for _, name := range tree.Views {
		var err error
		switch _, missing := relation.Find(current, name); {
		case relation.InPublic(name) && current.View(name.Name) != nil:
			names = append(names, name.Name)
		case missing == nil:
			err = fault.Errorf(name.Offset, schema.WrongObjectType, `"%s" is not a view`, name.Name)
		default:
			err = fault.Errorf(name.Offset, schema.UndefinedTable, `view "%s" does not exist`, name.Name)
		}
		if err := x.skipIf(tree.IfExists, schema.UndefinedTable, err); err != nil {
			return err
		}
	}
	slices.Sort(names)
	return d.DropView(ctx, slices.Compact(names)...)
}
