package ddl

import (
	"context"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
)

const hintIndex = "Filters, sorts and vectors need no declared index. For text search, mark a column SEARCHABLE."

// CreateIndex runs CREATE INDEX, which makes nothing. A unique one must promise no more than the primary key does.
func (x *Runner) CreateIndex(_ context.Context, tree *sqlish.CreateIndex) error {
	r, err := x.findColumns(tree.Table, tree.Columns...)
	if err != nil {
		return err
	}
	isKey := func(column sqlish.Name) bool {
		return r.Kind == relation.Items && column.Text == r.Columns[r.Table.Key()].Name
	}
	if tree.Unique && !slices.ContainsFunc(tree.Columns, isKey) {
		return unenforcedUnique(tree.Columns[0].Offset)
	}
	x.Settings.Notice(schema.Errorf(schema.Internal, "no index is needed, so none was created").WithHint(hintIndex))
	return nil
}

// findColumns returns the relation if it has all the columns that have a name.
func (x *Runner) findColumns(name sqlish.Relation, columns ...sqlish.Name) (*relation.Relation, error) {
	r, err := relation.Find(x.Tx.Catalog(), name)
	for i := 0; i < len(columns) && err == nil; i++ {
		if columns[i].Text != "" {
			_, err = r.Positions(columns[i : i+1])
		}
	}
	return r, err
}

func unenforcedUnique(offset int) error {
	return fault.Errorf(offset, schema.Unsupported, "UNIQUE is supported only on the primary key").
		WithHint("No other column is kept unique. Make this one the key, or leave UNIQUE out.")
}

// DropIndexes runs DROP INDEX. Since the names of indexes are not kept, any is taken but that of a primary key.
func (x *Runner) DropIndexes(_ context.Context, tree *sqlish.DropIndex) error {
	catalog := x.Tx.Catalog()
	for _, name := range tree.Indexes {
		table, isKey := strings.CutSuffix(name.Name, "_pkey")
		if isKey && relation.InPublic(name) && slices.ContainsFunc(catalog.Tables, func(t *schema.Table) bool { return t.Name == table }) {
			return fault.Errorf(name.Offset, schema.DependentObjects, `cannot drop index "%s" because the primary key of "%s" requires it`,
				name.Name, table)
		}
	}
	x.Settings.Notice(schema.Errorf(schema.Internal, "no index is needed, so there was none to drop").WithHint(hintIndex))
	return nil
}

// Comment runs COMMENT ON, which keeps nothing.
func (x *Runner) Comment(_ context.Context, tree *sqlish.Comment) error {
	if _, err := x.findColumns(tree.Table, tree.Column); err != nil {
		return err
	}
	x.Settings.Notice(schema.Errorf(schema.Internal, "comments are not kept"))
	return nil
}
