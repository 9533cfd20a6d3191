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

// CreateIndex runs CREATE INDEX, which makes nothing.
func (x *Runner) CreateIndex(_ context.Context, tree *sqlish.CreateIndex) error {
	r, err := relation.Find(x.Tx.Catalog(), tree.Table)
	if err != nil {
		return err
	}
	if err := checkIndex(r, tree.Columns, tree.Unique); err != nil {
		return err
	}
	x.Settings.Notice(schema.Errorf(schema.Internal, "no index is needed, so none was created").WithHint(hintIndex))
	return nil
}

// checkIndex refuses a column that r lacks, and a unique index that promises more than the primary key does.
func checkIndex(r *relation.Relation, columns []sqlish.Name, unique bool) error {
	for i, column := range columns {
		if column.Text == "" {
			continue
		}
		position, err := r.Positions(columns[i : i+1])
		if err != nil {
			return err
		}
		unique = unique && (r.Kind != relation.Items || position[0] != r.Table.Key())
	}
	if unique {
		return unenforcedUnique(columns[0].Offset)
	}
	return nil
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
	r, err := relation.Find(x.Tx.Catalog(), tree.Table)
	if err == nil && tree.Column.Text != "" {
		_, err = r.Positions([]sqlish.Name{tree.Column})
	}
	if err != nil {
		return err
	}
	x.Settings.Notice(schema.Errorf(schema.Internal, "comments are not kept"))
	return nil
}
