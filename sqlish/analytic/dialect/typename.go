package dialect

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// typeAliases are the types that are held as another.
var typeAliases = map[string]schema.Type{
	"sql_identifier": schema.Name, "character_data": schema.Varchar, "yes_or_no": schema.Varchar,
	"cardinal_number": schema.Int4, "regprocedure": schema.RegProc, "pg_node_tree": schema.Text,
}

// missingTypes are those of PostgreSQL's types that are refused rather than unknown.
var missingTypes = []string{
	"timetz", "money", "bit", "varbit", "inet", "cidr", "macaddr", "xml", "point", "line", "box", "polygon", "circle",
	"tsvector", "tsquery", "jsonpath", "int4range", "int8range", "numrange", "daterange", "tsrange", "tstzrange",
	"regrole", "regoper", "regoperator", "regconfig", "xid", "tid", "pg_lsn", "aclitem", "record", "vector",
}

func typeOfName(n *pg.TypeName) schema.Type {
	name := builtinName(n.Names)
	isArray := len(n.ArrayBounds) > 0
	if name[0] == '_' && !isArray {
		name = name[1:]
		isArray = true
	}
	t, ok := typesByName[name]
	if !ok {
		t, ok = typeAliases[name]
	}
	switch {
	case slices.Contains(missingTypes, name) && !ok:
		failAt(n.Location, schema.Unsupported, "type %s is not supported", name)
	case !ok || n.Setof:
		failAt(n.Location, schema.UndefinedObject, "type %q does not exist", builtinName(n.Names))
	case isArray:
		return schema.ArrayOf(t)
	}
	return t
}

func (a *analyzer) typeCast(n *pg.TypeCast) expr {
	t := typeOfName(n.TypeName)
	modifiers := make([]int, len(n.TypeName.Typmods))
	for i, m := range n.TypeName.Typmods {
		if m.GetAConst().GetIval() == nil {
			failAt(n.TypeName.Location, schema.Syntax, "type modifiers must be integer constants")
		}
		modifiers[i] = int(m.GetAConst().GetIval().Ival)
	}
	var e expr
	if array := n.Arg.GetAArrayExpr(); array != nil && t.IsArray() {
		e = a.array(array, t.Element())
	} else {
		e = a.expr(n.Arg)
	}
	if t == schema.Interval && len(modifiers) > 0 {
		return a.intervalOfUnit(e, modifiers)
	}
	e = a.to(e, t)
	e.length = 0
	if len(modifiers) == 0 {
		return e
	}
	e = must(applyModifiers(a, e, modifiers))
	if t == schema.Varchar || t == schema.BPChar {
		e.length = modifiers[0]
	}
	return e
}

// intervalFields holds the units by the masks that the parser gives them.
var intervalFields = map[int]string{
	1 << 1: "month", 1 << 2: "year", 1 << 3: "day", 1 << 10: "hour", 1 << 11: "minute", 1 << 12: "second",
}

// intervalOfUnit reads the standard's INTERVAL '3' DAY.
func (a *analyzer) intervalOfUnit(e expr, modifiers []int) expr {
	unit := intervalFields[modifiers[0]]
	if e.untyped() && e.constant && !e.value.IsNull() && unit != "" && len(modifiers) == 1 {
		if _, err := strconv.Atoi(e.value.Str()); err == nil {
			e.value = schema.NewText(e.value.Str() + " " + unit)
			return a.to(e, schema.Interval)
		}
	}
	refuse("an interval with fields or a precision, other than a whole number of one unit,")
	return expr{}
}
