package dialect

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// castFunctions returns the casts to and from text, and the others that DuckDB would get wrong.
func castFunctions() []function {
	var list []function
	add := func(from, to string) {
		target := signatureType(to)
		list = append(list, function{signature: "::(" + from + ") " + to, run: func(c *Context, args []schema.Value) (schema.Value, error) {
			if from == "text" {
				return parseValue(target, args[0].Str(), c.Zone)
			}
			return schema.Cast(args[0], target, c.Zone)
		}})
	}
	for t := range schema.Types() {
		held, name := heldTypes[t], t.Info().Name
		if held.parsed {
			add("text", name)
		}
		switch held.printer {
		case printedByRule:
		case printedByDuckDB:
			list = append(list, native("::("+name+") text", "CAST($1 AS VARCHAR)"))
		case printedInGo:
			add(name, "text")
		}
	}
	list = append(list, inGo("::(text) text[]", func(args []schema.Value) (schema.Value, error) {
		array, err := schema.Cast(args[0], schema.TextArray, nil)
		return array, cmp.Or(err, checkLowerBound(args[0].Str()))
	}))
	add("text[]", "text")
	add("json", "jsonb")
	for _, local := range []string{"timestamp", "date"} {
		add(local, "timestamptz")
		add("timestamptz", local)
	}
	add("timestamptz", "time")
	// DuckDB checks the range of a float before it rounds it.
	const throughBigint = "CAST(CAST($1 AS BIGINT) AS <T>)"
	return slices.Concat(list,
		forTypes("int2 int4", native("::(float4) T", throughBigint), native("::(float8) T", throughBigint)),
		[]function{
			native("::(float8) float4", "CASE WHEN abs($1) BETWEEN 5e-324 AND 7.006492321624085e-46 "+
				"THEN error('value out of range: underflow') ELSE CAST($1 AS FLOAT) END"),
			native("::(bpchar) text", "rtrim($1, ' ')"),
			native("::(jsonb) json", "$1"),
			native("::(timestamp) time", "CASE WHEN isfinite($1) THEN CAST($1 AS TIME) END"),
			native("::(date) text", "replace(CAST($1 AS VARCHAR), '(BC)', 'BC')"),
			native("::(time) interval", "to_microseconds(epoch_us($1))"),
			native("::(interval) time", "TIME '00:00:00' + $1"),
			inGo("::(int4) char", func(args []schema.Value) (schema.Value, error) {
				if n := args[0].Int(); n != int64(int8(n)) {
					return schema.Value{}, schema.Char.OutOfRange()
				}
				return schema.Parse(schema.Char, fmt.Sprintf(`\%03o`, byte(args[0].Int())), nil)
			}),
			inGo("::(char) int4", func(args []schema.Value) (schema.Value, error) {
				first := (args[0].Str() + "\x00")[0]
				if len(args[0].Str()) > 1 {
					octet, err := strconv.ParseUint(args[0].Str()[1:], 8, 8)
					return schema.NewInt(schema.Int4, int64(int8(octet))), err
				}
				return schema.NewInt(schema.Int4, int64(first)), nil
			}),
		})
}

// genericCast converts between two different types for which there is no "::" function, or refuses with CannotCast.
// The type of e is known. Implicit casts come here too, and so do, as texts, the unknown literals that depend on the
// time zone or the catalog.
func genericCast(a *analyzer, e expr, to schema.Type) (expr, error) {
	from := e.typ
	switch {
	case from.IsArray() && to.IsArray():
		return a.eachElement(e, func(element expr) expr { return a.to(element, to.Element()) }), nil
	case from.IsArray() && to == schema.Text:
		return a.cast(a.eachElement(e, a.printed), to)
	case from == schema.Text && to.IsArray():
		return a.cast(a.to(e, schema.TextArray), to)
	case from == schema.Text && categoryOf(to) == stringCategory, to == schema.Text && DuckType(from) == "VARCHAR":
		return expr{sql: e.sql, typ: to}, nil
	case from != schema.Text && to != schema.Text && (categoryOf(from) == stringCategory || categoryOf(to) == stringCategory):
		return a.cast(a.to(e, schema.Text), to)
	case from == schema.JSONB && (to == schema.Bool || slices.Contains(numberLadder, to)):
		return scalarOfJSON(a, e, to)
	case castsNatively(from, to):
		return template(to, "CAST($1 AS "+DuckType(to)+")", e), nil
	default:
		return expr{}, schema.Errorf(schema.CannotCast, "cannot cast type %s to %s", from, to)
	}
}

func castsNatively(from, to schema.Type) bool {
	either := func(one, other func(schema.Type) bool) bool { return one(from) && other(to) || other(from) && one(to) }
	is := func(t schema.Type) func(schema.Type) bool { return func(other schema.Type) bool { return other == t } }
	return slices.Contains(numberLadder, from) && slices.Contains(numberLadder, to) || from.IsTime() && to.IsTime() ||
		either(schema.Type.IsInteger, schema.Type.IsOID) ||
		either(is(schema.Int4), is(schema.Bool))
}

func scalarOfJSON(a *analyzer, e expr, to schema.Type) (expr, error) {
	kind, through := "number", schema.Numeric
	if to == schema.Bool {
		kind, through = "boolean", schema.Bool
	}
	text := template(schema.Text, "CASE WHEN $2 <> '"+kind+"' THEN error('cannot cast a jsonb that is not a "+kind+"') ELSE $1 END",
		e, a.operator("jsonb_typeof", e))
	return a.cast(a.to(text, through), to)
}

// applyModifiers gives e the modifiers of a cast, such as those of varchar(3) or numeric(10, 2).
func applyModifiers(a *analyzer, e expr, modifiers []int) (expr, error) {
	const maxSecondPlaces = 6
	n := constantOf(schema.NewInt(schema.Int4, int64(modifiers[0])))
	switch t := e.typ; {
	case t.IsArray():
		return a.eachElement(e, func(element expr) expr { return must(applyModifiers(a, element, modifiers)) }), nil
	case t == schema.Numeric && len(modifiers) <= 2:
		return fitNumeric(a, e, modifiers[0], append(modifiers, 0)[1])
	case len(modifiers) > 1 || modifiers[0] < 0 || modifiers[0] == 0 && categoryOf(t) == stringCategory:
		return expr{}, schema.Errorf(schema.InvalidArgument, "invalid type modifier for type %s", t)
	case t == schema.Varchar:
		return template(t, "left($1, $2)", e, n), nil
	case t == schema.BPChar:
		return expr{sql: a.operator("rpad", e, n).sql, typ: t}, nil
	case t != schema.Timestamp && t != schema.Timestamptz && t != schema.TimeOfDay:
		return expr{}, schema.Errorf(schema.Syntax, "type modifier is not allowed for type %s", t)
	case modifiers[0] >= maxSecondPlaces:
		return e, nil
	default:
		return a.operator(".round_time", e, n), nil
	}
}

func fitNumeric(a *analyzer, e expr, precision, scale int) (expr, error) {
	if precision < 1 || scale < 0 || scale > min(precision, maxExactPlaces) {
		return expr{}, schema.Errorf(schema.Unsupported, "numeric(%d, %d) is not supported", precision, scale).
			WithHint("The scale must be from 0 to %d, and no more than the precision.", maxExactPlaces)
	}
	rounded := a.operator("round", e, integerConstant(scale))
	// The narrow cast checks the precision, and the wide one leaves room for arithmetic.
	fitted := fmt.Sprintf("CAST(CAST($1 AS DECIMAL(%d, %d)) AS %s)", min(precision, maxDecimalDigits), scale, rounded.scales.duckType())
	return template(schema.Numeric, fitted, rounded).scaled(rounded.scales), nil
}
