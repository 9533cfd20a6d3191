package dialect

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (a *analyzer) subLink(n *pg.SubLink) expr {
	a.subLinks++
	if n.Testexpr != nil {
		op := "="
		if len(n.OperName) > 0 {
			op = builtinName(n.OperName)
		}
		l := a.expr(n.Testexpr)
		return a.quantifiedQuery(op, l, a.subquery(n.Subselect), n.SubLinkType == pg.SubLinkType_ALL_SUBLINK)
	}
	s := a.subquery(n.Subselect)
	if n.SubLinkType == pg.SubLinkType_EXISTS_SUBLINK {
		return expr{sql: "(EXISTS (" + s.text() + "))", typ: schema.Bool}
	}
	if len(s.targets) != 1 {
		failf(schema.Syntax, "subquery must return only one column")
	}
	target := s.targets[0]
	if n.SubLinkType == pg.SubLinkType_EXPR_SUBLINK {
		a.lastName = target.name
		if a.conditions == 0 {
			return held("("+s.text()+")", target.expr)
		}
		// DuckDB runs a subquery whether or not its value is needed, and would fail at once on a second row.
		return held("(list_transform([(SELECT struct_pack(v := first(c0), n := count(*)) FROM ("+s.text()+"))], lambda r: "+
			"CASE WHEN r['n'] > 1 THEN error('More than one row returned by a subquery') ELSE r['v'] END)[1])", target.expr)
	}
	if target.fields != nil || target.typ.IsArray() {
		refuse("an array of rows or of arrays")
	}
	return expr{sql: "(ARRAY(" + s.text() + "))", typ: schema.ArrayOf(target.typ), scales: target.scales}
}

// quantifiedQuery analyzes IN, ANY or ALL over a subquery.
func (a *analyzer) quantifiedQuery(op string, l expr, s *statement, all bool) expr {
	switch width := max(len(l.fields), 1); {
	case len(s.targets) > width:
		failf(schema.Syntax, "subquery has too many columns")
	case len(s.targets) < width:
		failf(schema.Syntax, "subquery has too few columns")
	}
	alias := a.newName("t")
	var fields []field
	for _, c := range columnsOf(alias, s.targets, false) {
		fields = append(fields, c.field)
	}
	r := fields[0].expr
	if l.fields != nil {
		r = rowOf(fields)
	}
	test := a.test(op, l, r)
	if t, _ := comparedAs(l.typ, r.typ); l.fields == nil && isComparison(op) && exactly(op, t, t) == nil {
		l, s.targets[0].expr = a.alike(l, s.targets[0].expr)
		quantifier := " ANY ("
		if all {
			quantifier = " ALL ("
		}
		return expr{sql: "(" + l.sql + " " + op + quantifier + s.text() + "))", typ: schema.Bool}
	}
	if all {
		test = negation(test)
	}
	exists := "EXISTS (SELECT 1 FROM (" + s.text() + ") AS " + alias + " WHERE "
	found := expr{typ: schema.Bool, filter: "(" + exists + test.sql + "))"}
	found.sql = "(CASE WHEN " + found.filter + " THEN TRUE WHEN " + exists + test.sql + " IS NULL) THEN NULL ELSE FALSE END)"
	if all {
		return negation(found)
	}
	return found
}

// test applies the operator of an ANY or ALL to one pair of values.
func (a *analyzer) test(op string, l, r expr) expr {
	e := a.operator(op, l, r)
	if e.typ != schema.Bool {
		failf(schema.WrongObjectType, "the operator of ANY or ALL must yield boolean, not %s", e.typ)
	}
	return e
}

// quantified analyzes ANY or ALL over an array.
func (a *analyzer) quantified(op string, l, array expr, all bool) expr {
	if array.untyped() {
		t, _ := comparedAs(l.typ)
		array = a.to(array, schema.ArrayOf(t))
	}
	element, ok := elementOf(array.typ)
	if !ok || l.typ.IsArray() {
		failf(schema.WrongObjectType, "op ANY/ALL (array) requires a scalar on the left and an array on the right")
	}
	if op == "<>" && all {
		return negation(a.quantified("=", l, array, false))
	}
	t, alike := comparedAs(l.typ, element)
	plain := alike && l.fields == nil && isComparison(op) && exactly(op, t, t) == nil
	if exact := func(e expr) bool { return e.scales.exact() || e.typ.Element().IsInteger() }; t == schema.Numeric {
		plain = plain && exact(l) && exact(array)
	}
	isMembership := plain && op == "=" && !all
	if plain && !isMembership && hasExtremes(element, t) {
		array = withExtremes(array)
	}
	if isMembership && array.elements == nil {
		if list, ok := a.longList(array, t); ok {
			l = a.to(l, t)
			found := list.orShort(a.among(l, list), func() expr { return membership(l, a.to(array, schema.ArrayOf(t))) })
			found.lookups = equalities(l, array)
			return found
		}
	}
	if elements := a.knownElements(array); len(elements) > 0 {
		return a.quantifiedList(op, l, elements, all)
	}
	variable := expr{sql: a.newName("v"), typ: element, scales: array.scales}
	test := a.test(op, l, variable)
	if isMembership {
		l, array = aligned(a.to(l, t), a.to(array, schema.ArrayOf(t)))
		found := membership(l, array)
		if array.param > 0 {
			found.lookups = equalities(l, array)
		}
		return found
	}
	outcomes := template(schema.ArrayOf(schema.Bool), "list_transform($1, lambda $2: $3)", array, variable, test)
	if all {
		return negation(membership(constantOf(schema.NewBool(false)), outcomes))
	}
	return membership(constantOf(schema.NewBool(true)), outcomes)
}

// withExtremes returns an array that compares as a long one does, in anything but = ANY.
func withExtremes(array expr) expr {
	if array.param > 0 {
		n := strconv.Itoa(array.param)
		return expr{sql: strings.ReplaceAll(array.sql, hole(paramHole, n), hole(extremesHole, n)), typ: array.typ}
	}
	if len(array.elements) > shortElements && !slices.ContainsFunc(array.elements, func(e expr) bool { return !e.constant }) {
		values := make([]schema.Value, len(array.elements))
		for i, e := range array.elements {
			values[i] = e.value
		}
		return constantOf(extremes(schema.NewArray(array.typ.Element(), values)))
	}
	if array.constant && isLong(array.value) {
		return constantOf(extremes(array.value))
	}
	return array
}

func (a *analyzer) knownElements(array expr) []expr {
	if !array.constant || array.value.IsNull() || !array.typ.IsArray() {
		return slices.Clone(array.elements)
	}
	var elements []expr
	for v := range array.value.Elements() {
		if v.IsNull() {
			v = schema.Null(array.typ.Element())
		}
		a.charge(nodeBytes + len(v.Str()))
		elements = append(elements, constantOf(v))
	}
	return elements
}

func (a *analyzer) quantifiedList(op string, l expr, elements []expr, all bool) expr {
	if op == "=" && !all && l.typ != schema.Float4 {
		return a.in(l, elements)
	}
	if op == "=" && !all && len(elements) > shortElements {
		// IN would round the elements to meet a real.
		l, _ = a.alike(l, elements[0])
		return a.in(l, elements)
	}
	for i, e := range elements {
		elements[i] = a.test(op, l, e)
		a.spend(elements[i].sql)
	}
	if all {
		return allOf(elements)
	}
	return anyOf(elements)
}

// membership is e = ANY(array), which is NULL where a NULL might have matched.
func membership(e, array expr) expr {
	found := template(schema.Bool, "CASE WHEN len($2) = 0 THEN FALSE WHEN list_contains($2, $1) THEN TRUE "+
		"WHEN $1 IS NOT NULL AND list_count($2) = len($2) THEN FALSE END", e, array)
	found.filter = template(schema.Bool, "list_contains($2, $1)", e, array).sql
	return found
}
