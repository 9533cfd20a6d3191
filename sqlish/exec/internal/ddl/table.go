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

// columnDraft is a column's definition, but for the values that each execution computes.
type columnDraft struct {
	column   schema.Column
	fallback bind.Operand // a constant DEFAULT
	weight   bind.Operand
}

func bindColumn(def *sqlish.ColumnDef, params *expr.Params) (columnDraft, error) {
	t, length, err := bind.ResolveType(def.Type)
	if err != nil {
		return columnDraft{}, err
	}
	d := columnDraft{column: schema.Column{
		Name: def.Name.Text, Type: t, Length: length,
		PrimaryKey: def.PrimaryKey, NotNull: def.NotNull || def.PrimaryKey,
		Creator: def.Creator, Created: def.Created, DefaultNow: bind.IsNow(def.Default),
	}}
	if def.Searchable {
		d.column.Weight = 1
	}
	if d.weight, err = bind.Value(def.Weight, params, schema.Float8); err != nil || d.column.DefaultNow {
		return d, err
	}
	var survey bind.Translator
	survey.Node(def.Default)
	if survey.Volatile {
		return d, fault.Errorf(def.Default.Pos(), schema.Unsupported, `DEFAULT of column "%s" must be a constant or now()`,
			def.Name.Text)
	}
	d.fallback, err = bind.Value(def.Default, params, t)
	return d, err
}

func (d *columnDraft) finish(env *expr.Env) (schema.Column, error) {
	column := d.column
	fallback, err := d.fallback.Eval(env, nil)
	if err != nil {
		return column, err
	}
	if !fallback.IsNull() {
		if fallback, err = column.Check(fallback); err != nil {
			return column, fault.At(d.fallback.Offset, err)
		}
		column.Default = schema.AppendValue(nil, fallback)
	}
	if !d.weight.Given() {
		return column, nil
	}
	weight, err := d.weight.Required(env, "WEIGHT")
	if err != nil {
		return column, err
	}
	column.Weight = weight.Float()
	if column.Weight <= 0 {
		return column, fault.Errorf(d.weight.Offset, schema.InvalidArgument, `WEIGHT of column "%s" must be above 0`, column.Name)
	}
	return column, nil
}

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
	for _, key := range tree.PrimaryKeys {
		i := slices.IndexFunc(d.columns, func(c columnDraft) bool { return c.column.Name == key.Text })
		if i < 0 {
			return nil, fault.Errorf(key.Offset, schema.UndefinedColumn, `column "%s" named in key does not exist`, key.Text)
		}
		d.columns[i].column.PrimaryKey = true
		d.columns[i].column.NotNull = true
	}
	if err := applyTableOptions(&d.table, tree.Options); err != nil {
		return nil, err
	}
	return d, nil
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
