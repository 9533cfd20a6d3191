package dialect

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func isComparison(op string) bool {
	return op == "=" || op == "<>" || op == "<" || op == "<=" || op == ">" || op == ">="
}

func (a *analyzer) operator(op string, args ...expr) expr { return must(a.call(op, args...)) }

func (a *analyzer) operation(n *pg.A_Expr) expr {
	op := builtinName(n.Name)
	if n.Lexpr == nil {
		return a.operator(op, a.expr(n.Rexpr))
	}
	l := a.expr(n.Lexpr)
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		return a.quantified(op, l, a.expr(n.Rexpr), n.Kind == pg.A_Expr_Kind_AEXPR_OP_ALL)
	case pg.A_Expr_Kind_AEXPR_DISTINCT:
		return negation(a.same(l, a.expr(n.Rexpr)))
	case pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		return a.same(l, a.expr(n.Rexpr))
	case pg.A_Expr_Kind_AEXPR_NULLIF:
		return a.nullIf(l, a.expr(n.Rexpr))
	case pg.A_Expr_Kind_AEXPR_IN:
		in := a.in(l, a.exprs(n.Rexpr.GetList().Items))
		if op == "<>" {
			return negation(in)
		}
		return in
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_BETWEEN_SYM:
		return a.between(l, n)
	case pg.A_Expr_Kind_AEXPR_NOT_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM:
		return negation(a.between(l, n))
	default:
		if sub := n.Rexpr.GetSubLink(); l.fields != nil && sub.GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
			refuse("comparing a row with a subquery")
		}
		return a.operator(op, l, a.expr(n.Rexpr))
	}
}

// comparedAs returns the type in which values of the given types are compared.
func comparedAs(types ...schema.Type) (schema.Type, bool) {
	common, conflict := commonType(types)
	mixed := slices.ContainsFunc(types, func(t schema.Type) bool { return t != common && t != schema.Unknown })
	all := func(is func(schema.Type) bool) bool {
		return !slices.ContainsFunc(types, func(t schema.Type) bool { return t != schema.Unknown && !is(t) })
	}
	switch {
	case common == schema.BPChar && !slices.Contains(types, schema.Text) && conflict == schema.Unknown:
		return common, true
	case (mixed || common == schema.Varchar) && all(func(t schema.Type) bool { return categoryOf(t) == stringCategory }):
		return schema.Text, true
	case mixed && all(schema.Type.IsOID):
		return schema.OID, true
	case mixed && common == schema.Float4:
		common = schema.Float8
	}
	return common, conflict == schema.Unknown && common != schema.JSON
}

// exactly returns the overload of an operator for just these types, or nil.
func exactly(op string, l, r schema.Type) *overload {
	for _, o := range overloads(op) {
		if len(o.args) == 2 && o.args[0] == l && o.args[1] == r {
			return o
		}
	}
	return nil
}

func (a *analyzer) compare(op string, l, r expr) (expr, error) {
	if l.fields != nil && r.fields != nil {
		return a.compareRows(op, l, r), nil
	}
	if exactly(op, l.typ, r.typ) == nil {
		t, ok := comparedAs(l.typ, r.typ)
		if !ok || l.fields != nil || r.fields != nil {
			return expr{}, undefinedCall(op, []expr{l, r})
		}
		l, r = a.to(l, t), a.to(r, t)
	}
	if o := exactly(op, l.typ, r.typ); o != nil {
		return a.emitCall(o, &call{name: op, args: []expr{l, r}, result: schema.Bool})
	}
	if l.typ.IsArray() {
		l, r = aligned(l, r)
	}
	e := template(schema.Bool, "$1 "+op+" $2", l, r)
	switch {
	case l.typ == schema.Numeric && a.comparesDigits(l, r):
		return a.compareDigits(op, l, r), nil
	case l.typ.IsArray() && op != "=":
		// DuckDB would make a BETWEEN of two such comparisons, which it cannot compute for lists.
		e = template(schema.Bool, "CAST($1 AS INTEGER) > 0", e)
	}
	switch op {
	case "=":
		e.lookups = append(equalities(l, r), equalities(r, l)...)
		if l.constant && r.constant && l.typ.IsInteger() && l.value == r.value && !l.value.IsNull() {
			e.filter = "TRUE" // query builders pad their conditions with 1=1
		}
	case "<>":
	default:
		if op[0] == '>' {
			l, r = r, l
		}
		e.lookups = bounds(l, r)
		return e, checkOrdered(l.typ)
	}
	return e, nil
}

func checkSameWidth(l, r expr) {
	if len(l.fields) != len(r.fields) {
		failf(schema.Syntax, "unequal number of entries in row expressions")
	}
}

func (a *analyzer) compareRows(op string, l, r expr) expr {
	checkSameWidth(l, r)
	pairs := make([]expr, len(l.fields))
	for i := range pairs {
		pairs[i] = a.operator("=", l.fields[i].expr, r.fields[i].expr)
	}
	switch op {
	case "=":
		return allOf(pairs)
	case "<>":
		return negation(allOf(pairs))
	}
	// The first pair that is not known to be equal decides.
	last := len(pairs) - 1
	e := a.operator(op, l.fields[last].expr, r.fields[last].expr)
	for i := last - 1; i >= 0; i-- {
		decided := a.operator(op, l.fields[i].expr, r.fields[i].expr)
		e = template(schema.Bool, "CASE WHEN $1 THEN $2 ELSE $3 END", pairs[i], e, decided)
		a.spend(e.sql)
	}
	return e
}

// alike converts the operands of an equality to the type in which they are compared.
func (a *analyzer) alike(l, r expr) (expr, expr) {
	t, ok := comparedAs(l.typ, r.typ)
	if !ok {
		fail(undefinedCall("=", []expr{l, r}))
	}
	return aligned(a.to(l, t), a.to(r, t))
}

// aligned applies [align] to two operands, if they hold numerics.
func aligned(l, r expr) (expr, expr) {
	pair := []expr{l, r}
	if l.typ.Element() == schema.Numeric {
		align(pair)
	}
	return pair[0], pair[1]
}

// same analyzes IS NOT DISTINCT FROM.
func (a *analyzer) same(l, r expr) expr {
	if l.fields == nil || r.fields == nil {
		l, r = a.alike(l, r)
		return template(schema.Bool, "$1 IS NOT DISTINCT FROM $2", l, r)
	}
	checkSameWidth(l, r)
	pairs := make([]expr, len(l.fields))
	for i := range pairs {
		pairs[i] = a.same(l.fields[i].expr, r.fields[i].expr)
	}
	return allOf(pairs)
}

func (a *analyzer) nullIf(l, r expr) expr {
	common, _ := a.alike(l, r)
	result := a.to(l, common.typ)
	equal := a.operator("=", result, a.to(r, common.typ))
	if l.typ.IsInteger() && r.typ.IsInteger() || l.typ == schema.Float4 || l.typ.IsTime() || l.typ == schema.Name {
		// PostgreSQL compares these with their neighbours without converting them.
		result = l
	}
	null := constantOf(schema.Null(result.typ)).scaled(result.scales)
	return firstOf("(CASE WHEN "+equal.sql+" THEN NULL ELSE "+result.sql+" END)", []expr{equal}, []expr{null, result})
}

func (a *analyzer) between(e expr, n *pg.A_Expr) expr {
	bounds := a.exprs(n.Rexpr.GetList().Items)
	inside := func(low, high expr) expr {
		return allOf([]expr{a.operator(">=", e, low), a.operator("<=", e, high)})
	}
	if n.Kind == pg.A_Expr_Kind_AEXPR_BETWEEN || n.Kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN {
		return inside(bounds[0], bounds[1])
	}
	return anyOf([]expr{inside(bounds[0], bounds[1]), inside(bounds[1], bounds[0])})
}

func (a *analyzer) in(l expr, list []expr) expr {
	types := append([]schema.Type{l.typ}, typesOf(list)...)
	t, ok := comparedAs(types...)
	byDigits := len(list) <= shortElements && slices.ContainsFunc(list, func(e expr) bool { return a.comparesDigits(l, e) })
	if !ok || l.fields != nil || len(list) < 2 || exactly("=", t, t) != nil || byDigits || t == schema.ArrayOf(schema.Numeric) {
		tests := make([]expr, len(list))
		for i, e := range list {
			tests[i] = a.operator("=", l, e)
			a.spend(tests[i].sql)
		}
		return anyOf(tests)
	}
	if common, _ := commonType(types); common == schema.Float4 {
		// A list is brought to the common type before any operator is chosen.
		t = common
	}
	l = a.to(l, t)
	for i, e := range list {
		list[i] = a.to(e, t)
	}
	values := expr{sql: joinSQL(list), typ: schema.ArrayOf(t), elements: list}
	found := template(schema.Bool, "$1 IN ($2)", l, values)
	if long, ok := a.longList(values, t); ok {
		found = a.among(l, long)
	}
	found.lookups = equalities(l, list...)
	return found
}
