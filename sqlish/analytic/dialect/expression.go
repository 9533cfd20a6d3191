package dialect

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (a *analyzer) expr(n *pg.Node) expr {
	s := a.scope
	outer, loose := a.node, len(s.loose)
	a.node = n
	a.nesting++
	if a.nesting > maxNesting {
		fail(tooComplex())
	}
	e := a.dispatch(n)
	a.nesting--
	a.spend(e.sql)
	a.charge((e.width() - 1) * columnBytes)
	if _, grouped := s.keys[e.sql]; grouped {
		s.loose = s.loose[:loose]
		e.digits = nil // they are made of columns that are not grouped
	}
	a.node = outer
	return e
}

func (a *analyzer) exprs(nodes []*pg.Node) []expr {
	list := make([]expr, len(nodes))
	for i, n := range nodes {
		list[i] = a.expr(n)
	}
	return list
}

func (a *analyzer) dispatch(node *pg.Node) expr {
	switch n := node.Node.(type) {
	case *pg.Node_ColumnRef:
		return a.columnRef(n.ColumnRef)
	case *pg.Node_AConst:
		return constantExpr(n.AConst)
	case *pg.Node_ParamRef:
		return a.parameter(int(n.ParamRef.Number))
	case *pg.Node_TypeCast:
		return a.typeCast(n.TypeCast)
	case *pg.Node_AExpr:
		return a.operation(n.AExpr)
	case *pg.Node_BoolExpr:
		return a.logic(n.BoolExpr)
	case *pg.Node_NullTest:
		return nullTest(a.expr(n.NullTest.Arg), n.NullTest.Nulltesttype)
	case *pg.Node_BooleanTest:
		test := truthTests[n.BooleanTest.Booltesttype]
		return template(schema.Bool, "$1 "+test, a.boolean(n.BooleanTest.Arg, "IS"))
	case *pg.Node_FuncCall:
		return a.funcCall(n.FuncCall)
	case *pg.Node_SqlvalueFunction:
		return a.valueFunction(n.SqlvalueFunction)
	case *pg.Node_GroupingFunc:
		return a.groupingCall(n.GroupingFunc)
	case *pg.Node_CaseExpr:
		return a.caseExpr(n.CaseExpr)
	case *pg.Node_CoalesceExpr:
		return a.choice("coalesce", n.CoalesceExpr.Args)
	case *pg.Node_MinMaxExpr:
		return a.choice(minMaxName(n.MinMaxExpr), n.MinMaxExpr.Args)
	case *pg.Node_SubLink:
		return a.subLink(n.SubLink)
	case *pg.Node_AArrayExpr:
		return a.array(n.AArrayExpr, schema.Unknown)
	case *pg.Node_AIndirection:
		return a.indirection(n.AIndirection)
	case *pg.Node_RowExpr:
		return a.row(n.RowExpr)
	case *pg.Node_CollateClause:
		return a.collate(n.CollateClause)
	case *pg.Node_NamedArgExpr:
		refuse("a named argument")
	case *pg.Node_SetToDefault:
		failf(schema.Syntax, "DEFAULT is not allowed in this context")
	}
	refuse("an expression of the kind " + strings.TrimPrefix(fmt.Sprintf("%T", node.Node), "*pg_query.Node_"))
	return expr{}
}

func constantExpr(c *pg.A_Const) expr {
	switch v := c.Val.(type) {
	case *pg.A_Const_Ival:
		return constantOf(schema.NewInt(schema.Int4, int64(v.Ival.Ival)))
	case *pg.A_Const_Fval:
		return constantOf(numberLiteral(v.Fval.Fval))
	case *pg.A_Const_Boolval:
		return constantOf(schema.NewBool(v.Boolval.Boolval))
	case *pg.A_Const_Sval:
		return unknownLiteral(schema.NewText(v.Sval.Sval), c.Location)
	case *pg.A_Const_Bsval:
		refuse("a bit string")
	}
	return unknownLiteral(schema.Null(schema.Text), c.Location)
}

func unknownLiteral(v schema.Value, location int32) expr {
	e := constantOf(v)
	e.typ = schema.Unknown
	e.position = int(location) + 1
	return e
}

func numberLiteral(text string) schema.Value {
	text = strings.ReplaceAll(text, "_", "")
	base := 10
	if strings.ContainsAny(text, "xXoObB") {
		base = 0
	}
	n, err := strconv.ParseInt(text, base, 64)
	switch {
	case err != nil:
		return must(schema.Parse(schema.Numeric, text, nil))
	case schema.Int4.Holds(n):
		return schema.NewInt(schema.Int4, n)
	default:
		return schema.NewInt(schema.Int8, n)
	}
}

func (a *analyzer) parameter(n int) expr {
	if n < 1 || n > maxParams {
		failf(schema.UndefinedParameter, "there is no parameter $%d", n)
	}
	for len(a.params) < n {
		a.params = append(a.params, schema.Unknown)
	}
	a.mentioned[n] = true
	return expr{sql: hole(paramHole, strconv.Itoa(n)), typ: a.params[n-1], param: n}
}

// condition analyzes the whole of a clause that is a boolean.
func (a *analyzer) condition(n *pg.Node, c clause) expr {
	var e expr
	a.within(c, func() { e = a.boolean(n, c.name) })
	return e
}

func (a *analyzer) boolean(n *pg.Node, construct string) expr {
	e := a.expr(n)
	if !e.untyped() && e.typ != schema.Bool {
		failAt(locationOf(n), schema.TypeMismatch, "argument of %s must be type boolean, not type %s", construct, e.typeName())
	}
	return a.to(e, schema.Bool)
}

func (a *analyzer) logic(n *pg.BoolExpr) expr {
	word := strings.TrimSuffix(n.Boolop.String(), "_EXPR")
	if n.Boolop != pg.BoolExprType_NOT_EXPR {
		a.countTerms(len(n.Args))
	}
	args := make([]expr, len(n.Args))
	for i, arg := range n.Args {
		args[i] = a.boolean(arg, word)
	}
	switch n.Boolop {
	case pg.BoolExprType_AND_EXPR:
		return allOf(args)
	case pg.BoolExprType_OR_EXPR:
		return anyOf(args)
	default:
		return negation(args[0])
	}
}

func (a *analyzer) countTerms(terms int) {
	a.terms += terms
	if a.terms > maxTerms {
		fail(schema.Errorf(schema.LimitExceeded, "a SELECT can join at most %d conditions with AND and OR", maxTerms).
			WithHint("Use IN, or pass the values as an array parameter."))
	}
}

func negation(e expr) expr { return template(schema.Bool, "NOT $1", e) }

func connect(word string, list []expr) expr {
	exact := make([]string, len(list))
	filters := make([]string, len(list))
	for i, e := range list {
		exact[i] = e.sql
		filters[i] = e.filterSQL()
	}
	e := expr{sql: "(" + strings.Join(exact, word) + ")", filter: "(" + strings.Join(filters, word) + ")", typ: schema.Bool}
	if slices.ContainsFunc(exact[1:], mayFail) && !isVolatile(e.sql) {
		// Only in a test does DuckDB skip the operands that come after the deciding one.
		open := "(" + strings.Join(exact, " IS NOT FALSE"+word) + " IS NOT FALSE)"
		e.sql = "(CASE WHEN " + e.filter + " THEN TRUE WHEN " + open + " THEN NULL ELSE FALSE END)"
	}
	return e
}

// mayFail reports whether an expression checks its operands, as a division and a cast from text do.
func mayFail(sql string) bool {
	return slices.ContainsFunc([]string{"error(", goPrefix, "(ln(", "(log", "(sqrt("}, func(call string) bool { return strings.Contains(sql, call) })
}

func allOf(list []expr) expr {
	if len(list) == 0 {
		return constantOf(schema.NewBool(true))
	}
	all := connect(" AND ", list)
	all.lookups = bothOf(list)
	return all
}

func anyOf(list []expr) expr {
	if len(list) == 0 {
		return constantOf(schema.NewBool(false))
	}
	either := connect(" OR ", list)
	if len(list) <= maxAlternatives {
		either.lookups = list[0].lookups
		for _, e := range list[1:] {
			either.lookups = eitherOf(either.lookups, e.lookups)
		}
	}
	return either
}

// maxAlternatives bounds the ORs that are searched for a lookup, which takes quadratic time.
const maxAlternatives = 1000

var truthTests = map[pg.BoolTestType]string{
	pg.BoolTestType_IS_TRUE: "IS TRUE", pg.BoolTestType_IS_NOT_TRUE: "IS NOT TRUE",
	pg.BoolTestType_IS_FALSE: "IS FALSE", pg.BoolTestType_IS_NOT_FALSE: "IS NOT FALSE",
	pg.BoolTestType_IS_UNKNOWN: "IS NULL", pg.BoolTestType_IS_NOT_UNKNOWN: "IS NOT NULL",
}

func nullTest(e expr, kind pg.NullTestType) expr {
	test := "$1 IS NULL"
	if kind == pg.NullTestType_IS_NOT_NULL {
		test = "$1 IS NOT NULL"
	}
	if e.fields == nil {
		return template(schema.Bool, test, e)
	}
	tests := make([]expr, len(e.fields))
	for i, f := range e.fields {
		tests[i] = template(schema.Bool, test, f.expr)
	}
	return allOf(tests)
}

func (a *analyzer) caseExpr(n *pg.CaseExpr) expr {
	sets := len(a.scope.sets)
	a.conditions++
	defer func() { a.conditions-- }()
	var subject expr
	if n.Arg != nil {
		subject = a.settle(a.expr(n.Arg))
	}
	// The ELSE comes first, as it does when PostgreSQL chooses the type.
	results := []expr{unknownLiteral(schema.Null(schema.Text), -1)}
	tests := make([]expr, len(n.Args))
	for i, arg := range n.Args {
		when := arg.GetCaseWhen()
		if n.Arg != nil {
			tests[i] = a.operator("=", subject, a.expr(when.Expr))
			a.spend(tests[i].sql)
		} else {
			tests[i] = a.boolean(when.Expr, "CASE/WHEN")
		}
		results = append(results, a.expr(when.Result))
	}
	if n.Defresult != nil {
		results[0] = a.expr(n.Defresult)
	}
	if len(a.scope.sets) > sets {
		failf(schema.Unsupported, "set-returning functions are not allowed in CASE")
	}
	results = a.unify("CASE", results)
	var sql strings.Builder
	for i, test := range tests {
		sql.WriteString(" WHEN " + test.filterSQL() + " THEN " + results[i+1].sql)
	}
	return firstOf("(CASE"+sql.String()+" ELSE "+results[0].sql+" END)", tests, append(results[1:], results[0]))
}

// choice analyzes COALESCE, GREATEST or LEAST.
func (a *analyzer) choice(name string, nodes []*pg.Node) expr {
	args := a.exprs(nodes[:1])
	a.conditions++
	args = a.unify(strings.ToUpper(name), append(args, a.exprs(nodes[1:])...))
	a.conditions--
	if err := checkOrdered(args[0].typ); err != nil && name != "coalesce" {
		fail(err)
	}
	if args[0].typ == schema.Interval && name != "coalesce" {
		for _, arg := range args[1:] {
			args[0] = a.operator("."+name, args[0], arg)
		}
		return args[0]
	}
	sql := name + "(" + joinSQL(args) + ")"
	if len(args) == 1 || len(args) > maxSteps || args[0].typ != schema.Numeric {
		return oneOf(sql, args)
	}
	test := "$1 IS NOT NULL"
	if name != "coalesce" {
		test = "$1 = $2"
	}
	tests := make([]expr, len(args)-1)
	for i := range tests {
		tests[i] = template(schema.Bool, test, args[i], expr{sql: sql})
		a.spend(tests[i].sql)
	}
	return firstOf(sql, tests, args)
}

func (a *analyzer) row(n *pg.RowExpr) expr {
	var fields []field
	for _, arg := range n.Args {
		e := a.expr(arg)
		if ref := arg.GetColumnRef(); ref != nil && lastName(ref.Fields) == "" {
			fields = append(fields, e.fields...)
		} else {
			fields = append(fields, field{expr: e})
		}
		checkTargetCount(len(fields))
	}
	for i := range fields {
		fields[i].name = "f" + strconv.Itoa(i+1)
	}
	return rowOf(fields)
}

// collate drops the collations that order by bytes, as the database does, and refuses the others.
func (a *analyzer) collate(n *pg.CollateClause) expr {
	name := builtinName(n.Collname)
	if name != "C" && name != "POSIX" && name != "default" && name != "ucs_basic" {
		fail(schema.Errorf(schema.Unsupported, "collation %q is not supported", name).
			WithHint("Text is ordered by its bytes."))
	}
	return a.expr(n.Arg)
}
