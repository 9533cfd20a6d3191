package exec

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// columnDraft is a column's definition, but for the values that each execution computes.
type columnDraft struct {
	column   schema.Column
	fallback operand // a constant DEFAULT
	weight   operand
}

func (b *binder) columnDraft(def *sqlish.ColumnDef) (columnDraft, error) {
	t, length, err := resolveType(def.Type)
	if err != nil {
		return columnDraft{}, err
	}
	d := columnDraft{column: schema.Column{
		Name: def.Name.Text, Type: t, Length: length,
		PrimaryKey: def.PrimaryKey, NotNull: def.NotNull || def.PrimaryKey,
		Creator: def.Creator, Created: def.Created, DefaultNow: isNow(def.Default),
	}}
	if def.Searchable {
		d.column.Weight = 1
	}
	if d.weight, err = b.operand(def.Weight, schema.Float8); err != nil || d.column.DefaultNow {
		return d, err
	}
	var survey translator
	if survey.node(def.Default); survey.volatile {
		return d, errorAt(def.Default.Pos(), schema.Unsupported, `DEFAULT of column "%s" must be a constant or now()`,
			def.Name.Text)
	}
	d.fallback, err = b.operand(def.Default, t)
	return d, err
}

// isNow reports whether tree is now(), perhaps cast to another type of time.
func isNow(tree sqlish.Expr) bool {
	if cast, ok := tree.(*sqlish.Cast); ok && typesByName[cast.Type.Name].IsTime() {
		tree = cast.Operand
	}
	call, ok := tree.(*sqlish.Call)
	return ok && call.Name == "now" && len(call.Args) == 0
}

func (d *columnDraft) finish(env *expr.Env) (schema.Column, error) {
	column := d.column
	fallback, err := d.fallback.eval(env, nil)
	if err != nil {
		return column, err
	}
	if !fallback.IsNull() {
		if fallback, err = column.Check(fallback); err != nil {
			return column, at(d.fallback.offset, err)
		}
		column.Default = schema.AppendValue(nil, fallback)
	}
	if !d.weight.given() {
		return column, nil
	}
	weight, err := d.weight.evalRequired(env, "WEIGHT")
	if err != nil {
		return column, err
	}
	if column.Weight = weight.Float(); column.Weight <= 0 {
		return column, errorAt(d.weight.offset, schema.InvalidArgument, `WEIGHT of column "%s" must be above 0`, column.Name)
	}
	return column, nil
}

// tableDraft is a bound CREATE TABLE.
type tableDraft struct {
	table       schema.Table // without its columns
	columns     []columnDraft
	ifNotExists bool
}

func (b *binder) createTable(tree *sqlish.CreateTable) (*plan, error) {
	if !inPublic(tree.Table) {
		return nil, errorAt(tree.Table.Offset, schema.UndefinedSchema, `cannot create a table in schema "%s"`,
			tree.Table.Schema).WithHint(`All tables are in the schema "public".`)
	}
	d := &tableDraft{
		table:       schema.Table{Name: tree.Table.Name, Language: schema.DefaultLanguage, Retention: schema.DefaultRetention},
		columns:     make([]columnDraft, len(tree.Columns)),
		ifNotExists: tree.IfNotExists,
	}
	for i := range tree.Columns {
		var err error
		if d.columns[i], err = b.columnDraft(&tree.Columns[i]); err != nil {
			return nil, err
		}
	}
	for _, key := range tree.PrimaryKeys {
		i := slices.IndexFunc(d.columns, func(c columnDraft) bool { return c.column.Name == key.Text })
		if i < 0 {
			return nil, errorAt(key.Offset, schema.UndefinedColumn, `column "%s" named in key does not exist`, key.Text)
		}
		d.columns[i].column.PrimaryKey = true
		d.columns[i].column.NotNull = true
	}
	if err := applyTableOptions(&d.table, tree.Options); err != nil {
		return nil, err
	}
	return schemaPlan("CREATE TABLE", d, (*Conn).createTable), nil
}

func applyTableOptions(t *schema.Table, options []sqlish.Option) error {
	if err := checkDistinct(options); err != nil {
		return err
	}
	for _, option := range options {
		value, err := optionText(option)
		switch option.Name.Text {
		case "language":
			t.Language = strings.ToLower(value)
		case "event_retention":
			if err == nil {
				t.Retention, err = parseRetention(value)
			}
		default:
			return errorAt(option.Name.Offset, schema.InvalidArgument, `unrecognized parameter "%s"`, option.Name.Text).
				WithHint("A table takes language and event_retention.")
		}
		if err != nil {
			return at(option.Offset, err)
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

func formatRetention(retention time.Duration) string {
	switch retention {
	case schema.RetainNone:
		return "none"
	case schema.RetainForever:
		return "forever"
	default:
		return schema.FormatDuration(retention)
	}
}

func (c *Conn) createTable(ctx context.Context, d *tableDraft) error {
	t := d.table
	for i := range d.columns {
		column, err := d.columns[i].finish(&c.env)
		if err != nil {
			return err
		}
		t.Columns = append(t.Columns, column)
	}
	return c.skipIf(d.ifNotExists, schema.DuplicateTable, c.db.CreateTable(ctx, t))
}

// alteration is a bound ALTER TABLE.
type alteration struct {
	tree    *sqlish.AlterTable
	columns []columnDraft
}

func (b *binder) alterTable(tree *sqlish.AlterTable) (*plan, error) {
	a := &alteration{tree: tree, columns: make([]columnDraft, len(tree.Add))}
	for i := range tree.Add {
		var err error
		if a.columns[i], err = b.columnDraft(&tree.Add[i].Column); err != nil {
			return nil, err
		}
	}
	return schemaPlan("ALTER TABLE", a, (*Conn).alterTable), nil
}

func (c *Conn) alterTable(ctx context.Context, a *alteration) error {
	t, err := findTable(c.db.Catalog(), a.tree.Table)
	if err != nil {
		return c.skipIf(a.tree.IfExists, schema.UndefinedTable, err)
	}
	// Trying the columns on a copy finds those to skip, and the place of a mistake.
	altered := *t
	altered.Columns = slices.Clone(t.Columns)
	for i, add := range a.tree.Add {
		column, err := a.columns[i].finish(&c.env)
		if err != nil {
			return err
		}
		altered.Columns = append(altered.Columns, column)
		if err := altered.Validate(); err != nil {
			if err := c.skipIf(add.IfNotExists, schema.DuplicateColumn, err); err != nil {
				return at(add.Column.Name.Offset, err)
			}
			altered.Columns = altered.Columns[:len(altered.Columns)-1]
		}
	}
	return c.db.AddColumn(ctx, t.Name, altered.Columns[len(t.Columns):]...)
}

func (c *Conn) dropTables(ctx context.Context, tree *sqlish.DropTable) error {
	var names []string
	for _, name := range tree.Tables {
		t, err := findTable(c.db.Catalog(), name)
		if err := c.skipIf(tree.IfExists, schema.UndefinedTable, err); err != nil {
			return err
		}
		if t != nil && !slices.Contains(names, t.Name) {
			names = append(names, t.Name)
		}
	}
	err := c.db.DropTables(ctx, names, tree.Cascade)
	if tree.IfExists && droppedMeanwhile(err) {
		return c.dropTables(ctx, tree)
	}
	return err
}

// droppedMeanwhile reports whether a drop was refused because another connection had just dropped one of its
// relations. The others are then still there.
func droppedMeanwhile(err error) bool {
	refusal, ok := errors.AsType[*schema.Error](err)
	return ok && refusal.Kind == schema.UndefinedTable
}
