package exec

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

var viewColumns = []Column{
	{Name: "view_name", Type: schema.Text},
	{Name: "table_name", Type: schema.Text},
	{Name: "definition", Type: schema.Text},
}

func listViews(_ context.Context, c *Conn) error {
	for _, v := range c.db.Catalog().Views {
		c.addRow(schema.NewText(v.Name), schema.NewText(v.Table), schema.NewText(v.Definition))
	}
	return nil
}

func (c *Conn) createView(ctx context.Context, tree *sqlish.CreateView) error {
	if !inPublic(tree.Name) {
		return errorAt(tree.Name.Offset, schema.Unsupported, "a view can only be created in the schema public")
	}
	b := binder{catalog: c.db.Catalog(), params: &expr.Params{}}
	r, err := b.ranking(tree.Query)
	if err != nil {
		return err
	}
	columns := r.columns()
	for i, column := range columns {
		if slices.ContainsFunc(columns[:i], func(earlier Column) bool { return earlier.Name == column.Name }) {
			return schema.Errorf(schema.DuplicateColumn, `column "%s" specified more than once`, column.Name).
				WithHint("Give each entry of RETURNING a name of its own with AS.")
		}
	}
	// Planning a page, without running it, checks the values that binding leaves open, such as the limit.
	if err := r.fetch(ctx, c, rank.Request{Explain: true}); err != nil {
		return err
	}
	view := schema.SavedView{
		Name: tree.Name.Name, Table: r.table.Name, Definition: tree.Query.Text, Signals: r.plan.SignalNames(),
	}
	view.Profile, _ = stringLiteral(tree.Query.Profile)
	return c.db.CreateView(ctx, view, tree.OrReplace)
}

func (c *Conn) dropViews(ctx context.Context, tree *sqlish.DropView) error {
	current := c.db.Catalog()
	var names []string
	for _, name := range tree.Views {
		var err error
		switch _, missing := findRelation(current, name); {
		case inPublic(name) && current.View(name.Name) != nil:
			names = append(names, name.Name)
		case missing == nil:
			err = errorAt(name.Offset, schema.WrongObjectType, `"%s" is not a view`, name.Name)
		default:
			err = errorAt(name.Offset, schema.UndefinedTable, `view "%s" does not exist`, name.Name)
		}
		if err := c.skipIf(tree.IfExists, schema.UndefinedTable, err); err != nil {
			return err
		}
	}
	slices.Sort(names)
	err := c.db.DropView(ctx, slices.Compact(names)...)
	if tree.IfExists && droppedMeanwhile(err) {
		return c.dropViews(ctx, tree)
	}
	return err
}

// viewRelation binds a view to the schema as it is now.
func viewRelation(current *schema.Catalog, view *schema.SavedView) (*dialect.Relation, error) {
	trees, err := sqlish.Parse(view.Definition)
	if err != nil {
		return nil, within(parseError(err), `view "%s"`, view.Name)
	}
	var tree *sqlish.Rank
	if len(trees) == 1 {
		tree, _ = trees[0].(*sqlish.Rank)
	}
	if tree == nil {
		return nil, schema.Errorf(schema.InvalidDefinition, `view "%s" is not a RETRIEVE or a SEARCH`, view.Name)
	}
	b := binder{catalog: current, params: &expr.Params{}}
	r, err := b.ranking(tree)
	if err != nil {
		return nil, within(err, `view "%s"`, view.Name)
	}
	from := rankedSource{ranking: r, view: view.Name}
	return describeRelation("public", view.Name, catalog.ViewOID(view.ID), r.columns(), from), nil
}
