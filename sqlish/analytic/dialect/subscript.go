package dialect

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (a *analyzer) indirection(n *pg.A_Indirection) expr {
	e := a.expr(n.Arg)
	for i, step := range n.Indirection {
		switch indices := step.GetAIndices(); {
		case indices == nil:
			e = selectField(e, step.GetString_().GetSval())
		case e.typ == schema.JSONB && !indices.IsSlice:
			e = a.jsonSubscript(e, indices.Uidx)
		case i > 0 && n.Indirection[i-1].GetAIndices() != nil:
			refuse("an array of more than one dimension")
		default:
			e = a.subscript(e, indices)
		}
		a.spend(e.sql)
	}
	return e
}

// jsonSubscript takes one step of a path, so that a text can name a position and a number a key.
func (a *analyzer) jsonSubscript(document expr, n *pg.Node) expr {
	step := a.settle(a.expr(n))
	if !implicit(step.typ, schema.Int4) && !implicit(step.typ, schema.Text) {
		failAt(locationOf(n), schema.TypeMismatch, "subscript type %s is not supported", step.typeName())
	}
	return a.operator("#>", document, listOfTexts([]expr{step}, a.printed))
}

func selectField(row expr, name string) expr {
	if row.fields == nil {
		failf(schema.WrongObjectType, "column notation .%s applied to type %s, which is not a composite type", name, row.typ)
	}
	for _, f := range row.fields {
		if f.name == name {
			return f.expr
		}
	}
	failf(schema.UndefinedColumn, "could not identify column %q in record data type", name)
	return expr{}
}

// subscript takes an element or a slice. DuckDB counts from the end where PostgreSQL finds nothing.
func (a *analyzer) subscript(array expr, n *pg.A_Indices) expr {
	element, ok := elementOf(array.typ)
	if !ok {
		failf(schema.TypeMismatch, "cannot subscript type %s because it does not support subscripting", array.typeName())
	}
	if !n.IsSlice {
		return template(element, "list_extract($1, CASE WHEN $2 > 0 THEN $2 END)", array, a.arrayIndex(array, n.Uidx)).scaled(array.scales)
	}
	low, high := expr{sql: "1"}, expr{sql: "2147483647"}
	if n.Lidx != nil {
		low = a.arrayIndex(array, n.Lidx)
	}
	if n.Uidx != nil {
		high = a.arrayIndex(array, n.Uidx)
	}
	const slice = "list_slice($1, CASE WHEN $2 < 1 THEN 1 ELSE $2 END, CASE WHEN $3 < 0 THEN 0 ELSE $3 END)"
	return template(schema.ArrayOf(element), slice, array, low, high).scaled(array.scales)
}

// arrayIndex returns a subscript as counted from 1. The catalog's vectors count from 0.
func (a *analyzer) arrayIndex(array expr, n *pg.Node) expr {
	e := a.expr(n)
	if !e.untyped() && categoryOf(e.typ) != numberCategory {
		failAt(locationOf(n), schema.TypeMismatch, "array subscript must have type integer")
	}
	e = a.to(e, schema.Int4)
	if array.typ.IsArray() {
		return e
	}
	return template(schema.Int8, "CAST($1 AS BIGINT) + 1", e)
}

// array analyzes ARRAY[…], whose elements are cast to a given type unless that is Unknown.
func (a *analyzer) array(n *pg.A_ArrayExpr, element schema.Type) expr {
	elements := a.exprs(n.Elements)
	if element == schema.Unknown {
		if len(elements) == 0 {
			fail(schema.Errorf(schema.IndeterminateType, "cannot determine type of empty array").
				WithHint("Cast it, as in ARRAY[]::integer[]."))
		}
		elements = a.unify("ARRAY", elements)
		element = elements[0].typ
	}
	for i, e := range elements {
		if e.typ.IsArray() {
			refuse("an array of more than one dimension")
		}
		elements[i] = a.to(e, element)
	}
	if len(elements) == 0 {
		return constantOf(schema.NewArray(element, nil))
	}
	array := expr{typ: schema.ArrayOf(element), elements: elements}
	list := func(parts []expr) expr { return expr{sql: "list_value(" + joinSQL(parts) + ")", typ: schema.TextArray} }
	if element == schema.Numeric {
		array = numeric(array, align(elements), digitsFrom(list, elements...), elements)
	}
	array.sql = list(elements).sql
	return array
}
