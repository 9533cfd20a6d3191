package ddl

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
)

// TableDraft is a bound CREATE TABLE.
type TableDraft struct {
	table       schema.Table // without its columns
	columns     []columnDraft
	ifNotExists bool
}

// BindTable binds CREATE TABLE.
func BindTable(tree *sqlish.CreateTable, params *expr.Params) (*TableDraft, error) {
	if !relation.InPublic(tree.Table) {
		return nil, fault.Errorf(tree.Table.Offset, schema.UndefinedSchema, `cannot create a table in schema "%s"`,
			tree.Table.Schema).WithHint(`All tables are in the schema "public".`)
	}
	d := &TableDraft{
		table:       schema.Table{Name: tree.Table.Name, Language: schema.DefaultLanguage, Retention: schema.DefaultRetention},
		columns:     make([]columnDraft, len(tree.Columns)),
		ifNotExists: tree.IfNotExists,
	}
	for i := range tree.Columns {
		var err error
		if d.columns[i], err = bindColumn(&tree.Columns[i], params); err != nil {
			return nil, err
		}
	}
	if err := d.applyConstraints(tree); err != nil {
		return nil, err
	}
	if err := applyTableOptions(&d.table, tree.Options); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *TableDraft) applyConstraints(tree *sqlish.CreateTable) error {
	byName := make(map[string]*schema.Column, len(d.columns))
	for i := range d.columns {
		byName[d.columns[i].column.Name] = &d.columns[i].column
	}
	for _, name := range slices.Concat(tree.PrimaryKeys, slices.Concat(tree.Uniques...)) {
		if byName[name.Text] == nil {
			return fault.Errorf(name.Offset, schema.UndefinedColumn, `column "%s" named in key does not exist`, name.Text)
		}
	}
	for _, key := range tree.PrimaryKeys {
		byName[key.Text].PrimaryKey, byName[key.Text].NotNull = true, true
	}
	for _, names := range tree.Uniques {
		if !slices.ContainsFunc(names, func(name sqlish.Name) bool { return byName[name.Text].PrimaryKey }) {
			return unenforcedUnique(names[0].Offset)
		}
	}
	return nil
}

func applyTableOptions(t *schema.Table, options []sqlish.Option) error {
	if err := bind.DistinctOptions(options); err != nil {
		return err
	}
	for _, option := range options {
		value, err := bind.OptionText(option)
		switch option.Name.Text {
		case "language":
			t.Language = strings.ToLower(value)
		case "event_retention":
			if err == nil {
				t.Retention, err = parseRetention(value)
			}
		default:
			return fault.Errorf(option.Name.Offset, schema.InvalidArgument, `unrecognized parameter "%s"`, option.Name.Text).
				WithHint("A table takes language and event_retention.")
		}
		if err != nil {
			return fault.At(option.Offset, err)
		}
	}
	return nil
}

func parseRetention(text string) (time.Duration, error) {
	switch strings.ToLower(text) {
	case "none":
		return schema.RetainNone, nil
	case "forever":
		return schema.RetainForever, nil
	}
	interval, err := schema.Parse(schema.Interval, text, time.UTC)
	if err != nil {
		return 0, schema.Errorf(schema.InvalidArgument, `invalid value for event_retention: "%s"`, text).
			WithHint("Give a duration such as '30 days', 'none' or 'forever'.")
	}
	return interval.Duration()
}

// CreateTable runs CREATE TABLE.
func (x *Runner) CreateTable(ctx context.Context, d *TableDraft) error {
	t := d.table
	for i := range d.columns {
		column, err := d.columns[i].finish(x.Env)
		if err != nil {
			return err
		}
		t.Columns = append(t.Columns, column)
	}
	return x.define(ctx, func(definer *engine.Definer) error {
		return x.skipIf(d.ifNotExists, schema.DuplicateTable, definer.CreateTable(ctx, t))
	})
}

// DropTables runs DROP TABLE.
func (x *Runner) DropTables(ctx context.Context, tree *sqlish.DropTable) error {
	return x.define(ctx, func(d *engine.Definer) error {
		var names []string
		for _, name := range tree.Tables {
			t, err := relation.FindTable(d.Catalog(), name)
			if err := x.skipIf(tree.IfExists, schema.UndefinedTable, err); err != nil {
				return err
			}
			if t != nil && !slices.Contains(names, t.Name) {
				names = append(names, t.Name)
			}
		}
		return d.DropTables(ctx, names, tree.Cascade)
	})
}
