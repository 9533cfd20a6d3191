package ddl

import (
	"math"
	"strconv"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// serialTypes gives the type that each spelling of serial stands for.
var serialTypes = map[string]string{
	"smallserial": "int2", "serial2": "int2", "serial": "int4", "serial4": "int4", "bigserial": "int8", "serial8": "int8",
}

// columnDraft is a column's definition, but for the values that each execution computes.
type columnDraft struct {
	column   schema.Column
	fallback bind.Operand // a constant DEFAULT
	weight   bind.Operand
	// unique is the name of a column that is declared UNIQUE, which it must be as the primary key.
	unique sqlish.Name
}

func bindColumn(def *sqlish.ColumnDef, params *expr.Params) (columnDraft, error) {
	written := def.Type
	integer, serial := serialTypes[written.Name]
	if serial && !written.Array {
		written.Name = integer
	}
	t, length, err := bind.ResolveType(written)
	if err != nil {
		return columnDraft{}, err
	}
	d := columnDraft{column: schema.Column{
		Name: def.Name.Text, Type: t, Length: length,
		PrimaryKey: def.PrimaryKey, NotNull: def.NotNull || def.PrimaryKey,
		Creator: def.Creator, Created: def.Created,
	}}
	if def.Unique {
		d.unique = def.Name
	}
	if def.Searchable {
		d.column.Weight = 1
	}
	if d.weight, err = bind.Value(def.Weight, params, schema.Float8); err != nil {
		return d, err
	}
	switch {
	case (serial || def.Identity != nil) && def.Default != nil, serial && def.Identity != nil:
		return d, fault.Errorf(def.Name.Offset, schema.Syntax, `multiple default values specified for column "%s"`, def.Name.Text)
	case serial:
		d.column.Generated, d.column.FirstKey = schema.Serial, 1
		return d, nil
	case def.Identity != nil:
		return d, d.bindIdentity(def.Identity)
	default:
		return d, d.bindDefault(def.Default, params)
	}
}

func (d *columnDraft) bindIdentity(tree *sqlish.Identity) error {
	c := &d.column
	c.Generated = schema.IdentityByDefault
	if tree.Always {
		c.Generated = schema.IdentityAlways
	}
	if err := bind.DistinctOptions(tree.Options); err != nil {
		return err
	}
	least, started := int64(1), false
	for _, option := range tree.Options {
		n, err := strconv.ParseInt(option.Value, 10, 64)
		switch name := option.Name.Text; {
		case err != nil:
			return fault.Errorf(option.Offset, schema.InvalidArgument, `"%s" is not a bigint`, option.Value)
		case name == "start":
			c.FirstKey, started = n, true
		case name == "minvalue":
			least = n
		case name == "increment" && n != 1, name == "maxvalue" && (!c.Type.Holds(n) || n < math.MaxInt64 && c.Type.Holds(n+1)):
			return fault.Errorf(option.Offset, schema.Unsupported, "generated keys count by 1, up to the largest %s", c.Type)
		}
	}
	if !started {
		c.FirstKey = least
	}
	if c.FirstKey < least {
		return fault.Errorf(tree.Options[0].Name.Offset, schema.InvalidArgument, "START value (%d) cannot be less than MINVALUE (%d)",
			c.FirstKey, least)
	}
	return nil
}

// bindDefault takes nil for no default.
func (d *columnDraft) bindDefault(tree sqlish.Expr, params *expr.Params) (err error) {
	c := &d.column
	function, cast := bind.BareCall(tree)
	switch {
	case function == "now" && (cast == schema.Unknown || cast.IsTime()):
		c.DefaultNow, c.DefaultMidnight = true, cast == schema.Date && c.Type != schema.Date
		return nil
	case function == "gen_random_uuid" && (cast == schema.Unknown || cast == c.Type || cast.IsText() && c.Type.IsText()):
		c.Generated = schema.RandomUUID
		return nil
	}
	if call, ok := tree.(*sqlish.Call); ok && call.Name == "nextval" {
		return fault.Errorf(tree.Pos(), schema.Unsupported, "DEFAULT nextval() is not supported").
			WithHint("For keys that count upward, use serial, bigserial or GENERATED AS IDENTITY.")
	}
	var survey bind.Translator
	survey.Node(tree)
	if survey.Volatile {
		return fault.Errorf(tree.Pos(), schema.Unsupported, `DEFAULT of column "%s" must be a constant, now() or gen_random_uuid()`, c.Name)
	}
	d.fallback, err = bind.Value(tree, params, c.Type)
	return err
}

func (d *columnDraft) finish(env *expr.Env) (schema.Column, error) {
	column := d.column
	if d.unique.Text != "" && !column.PrimaryKey {
		return column, unenforcedUnique(d.unique.Offset)
	}
	if column.DefaultMidnight || column.DefaultNow && column.Type != schema.Timestamptz {
		_, column.UTCOffset = env.Now.Std().In(env.Zone).Zone()
	}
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
