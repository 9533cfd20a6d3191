package exec

import (
	"context"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/selection"
)

// copiesQuery reports whether a COPY's rows are computed rather than stored.
func (b *binder) copiesQuery(tree *sqlish.Copy) bool {
	name := tree.Table
	isView := relation.InPublic(name) && b.catalog.View(name.Name) != nil
	return tree.Query != nil || !tree.From && (isView || relation.IsSystemSchema(name.Schema))
}

func (b *binder) copyQuery(tree *sqlish.Copy) (*plan, error) {
	switch query := tree.Query.(type) {
	case *sqlish.Rank:
		return b.copyRanking(tree, query)
	case *sqlish.Select:
		return b.copySelection(tree, query)
	default:
		p, err := b.copySelection(tree, selectAll(tree))
		if e, ok := err.(*schema.Error); ok && e.Position > 0 { //nolint:errorlint // binding does not wrap its errors
			e.Position = tree.Table.Offset + 1
		}
		return p, err
	}
}

// selectAll returns the SELECT that a COPY of a view stands for.
func selectAll(tree *sqlish.Copy) *sqlish.Select {
	quote := func(name string) string { return schema.QuoteName(name, func(string) bool { return true }) }
	columns := []string{"*"}
	if tree.Columns != nil {
		columns = nil
	}
	for _, column := range tree.Columns {
		columns = append(columns, quote(column.Text))
	}
	name := quote(tree.Table.Name)
	if tree.Table.Schema != "" {
		name = quote(tree.Table.Schema) + "." + name
	}
	return &sqlish.Select{Span: sqlish.Span{Text: "SELECT " + strings.Join(columns, ", ") + " FROM " + name}}
}

func (b *binder) copyRanking(tree *sqlish.Copy, query *sqlish.Rank) (*plan, error) {
	r, err := ranking.Bind(query, b.catalog, b.params)
	if err != nil {
		return nil, err
	}
	run, err := copyOut(tree, r.Columns(), func(ctx context.Context, c *Conn) (producer, error) {
		return func(emit func([]schema.Value) error) error {
			for row := range c.ranker.Rows(r) {
				if err := emit(row); err != nil {
					return err
				}
			}
			return nil
		}, c.ranker.Run(ctx, r, rank.Request{})
	})
	return &plan{command: "COPY TO", effect: readsData, table: r.Table, ranks: []*schema.Table{r.Table}, run: run}, err
}

func (b *binder) copySelection(tree *sqlish.Copy, query *sqlish.Select) (*plan, error) {
	q, err := selection.Bind(b.ctx, b.conn.db, query, b.catalog, b.params)
	if err != nil {
		return nil, err
	}
	if function := q.Action(); function != "" {
		return nil, schema.Errorf(schema.Unsupported, "COPY cannot call %s", function)
	}
	run, err := copyOut(tree, q.Columns(), func(ctx context.Context, c *Conn) (producer, error) {
		statement, done, err := q.Open(ctx, c.reader())
		if err != nil {
			done()
			return nil, err
		}
		return func(emit func([]schema.Value) error) error {
			defer done()
			return c.executor.runner.Run(ctx, statement, emit)
		}, nil
	})
	return selectionPlan("COPY TO", q, run), err
}

// copyOut returns the work of a COPY of a query. start comes before any data, so that a change of schema can still
// begin the statement again.
func copyOut(tree *sqlish.Copy, columns []result.Column, start func(context.Context, *Conn) (producer, error)) (func(context.Context, *Conn) error, error) {
	spec := CopySpec{Relation: tree.Table.Name, Columns: describe(columns)}
	if err := bind.DistinctOptions(tree.Options); err != nil {
		return nil, err
	}
	if err := applyCopyOptions(&spec, tree.Options, false); err != nil {
		return nil, err
	}
	return func(ctx context.Context, c *Conn) error {
		produce, err := start(ctx, c)
		if err != nil {
			return err
		}
		return c.sendRows(ctx, &spec, produce)
	}, nil
}
