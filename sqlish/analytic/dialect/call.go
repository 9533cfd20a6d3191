package dialect

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const maxArguments = 100

func (a *analyzer) funcCall(n *pg.FuncCall) expr {
	name := builtinName(n.Funcname)
	known := overloads(name)
	switch {
	case isOperator(name) || name[0] == '.':
		failf(schema.UndefinedFunction, "function %q does not exist", name)
	case n.FuncVariadic:
		refuse("VARIADIC")
	case len(n.Args) > maxArguments:
		failf(schema.LimitExceeded, "cannot pass more than %d arguments to a function", maxArguments)
	case n.Over != nil:
		return a.windowCall(name, n)
	case len(known) > 0 && known[0].kind != scalarKind:
		return a.aggregateCall(name, n)
	}
	sets := len(a.scope.sets)
	args := a.exprs(positional(name, n.Args))
	o, c, err := a.resolve(name, args)
	if t, ok := typesByName[name]; ok && err != nil && len(args) == 1 {
		return a.to(args[0], t)
	}
	if err != nil {
		fail(err)
	}
	if n.AggStar || n.AggDistinct || n.AggFilter != nil || len(n.AggOrder) > 0 {
		failf(schema.WrongObjectType, "%s is not an aggregate function", name)
	}
	e := must(a.emitCall(o, c))
	if o.set {
		if len(a.scope.sets) > sets {
			refuse("a set-returning function in the arguments of another")
		}
		e = expr{sql: a.unnest(e.sql), typ: e.typ, scales: e.scales}
	}
	for _, list := range a.scope.sets[sets:] {
		if element := "unnest(" + list + ")"; !strings.Contains(e.sql, element) {
			// The function has no use for the value of its argument, but there is still a row for each.
			e = held("struct_pack(c0 := "+e.sql+", c1 := "+element+").c0", e)
		}
	}
	if o.record != nil {
		e = held(e.sql, recordShape(o, c))
	}
	return e
}

// recordShape returns a row with the names and types of a function's result.
func recordShape(o *overload, c *call) expr {
	matched, _ := match(o, c.args)
	var shape expr
	for _, f := range o.record {
		shape.fields = append(shape.fields, field{name: f.Name, expr: expr{typ: matched.actual(f.Type)}})
	}
	return shape
}

var intervalArguments = []string{"years", "months", "weeks", "days", "hours", "mins", "secs"}

// positional puts named arguments in their places. Only make_interval is commonly called with them.
func positional(name string, args []*pg.Node) []*pg.Node {
	if name != "make_interval" || len(args) > len(intervalArguments) {
		return args
	}
	placed := make([]*pg.Node, len(intervalArguments))
	for i, arg := range args {
		if named := arg.GetNamedArgExpr(); named != nil {
			i = slices.Index(intervalArguments, named.Name)
			arg = named.Arg
		}
		if i < 0 || placed[i] != nil {
			failf(schema.UndefinedFunction, "make_interval has an unknown or repeated argument name")
		}
		placed[i] = arg
	}
	for i, arg := range placed {
		if arg == nil {
			placed[i] = pg.MakeAConstIntNode(0, -1)
		}
	}
	return placed
}

func (a *analyzer) aggregateCall(name string, n *pg.FuncCall) expr {
	s := a.scope
	if !s.clause.aggregates && overloads(name)[0].kind != windowKind {
		failf(schema.GroupingError, "aggregate functions are not allowed in %s", s.clause.name)
	}
	own, outer := s.uses, s.outerUses()
	var e expr
	a.within(clause{name: "the arguments of an aggregate"}, func() { e = a.accumulate(name, n, "") })
	if s.uses == own && s.outerUses() != outer {
		refuse("an aggregate over only the columns of an outer query")
	}
	s.aggregate = e.sql
	return e
}

func (s *scope) outerUses() int {
	uses := 0
	for outer := s.parent; outer != nil; outer = outer.parent {
		uses += outer.uses
	}
	return uses
}

func (a *analyzer) windowCall(name string, n *pg.FuncCall) expr {
	s := a.scope
	switch {
	case !s.clause.windows:
		failf(schema.WindowingError, "window functions are not allowed in %s", s.clause.name)
	case n.AggDistinct || len(n.AggOrder) > 0:
		refuse("DISTINCT, ORDER BY or WITHIN GROUP in a call with OVER")
	}
	s.windowed = true
	var e expr
	a.within(clause{name: "a window function", aggregates: true}, func() { e = a.accumulate(name, n, a.over(n.Over)) })
	return e
}

// accumulate prints an aggregate or window call.
func (a *analyzer) accumulate(name string, n *pg.FuncCall, over string) expr {
	args := a.exprs(n.Args)
	order := a.sortKeys(n.AggOrder, nil)
	if n.AggWithinGroup {
		for _, k := range order {
			args = append(args, k.expr)
		}
	}
	o, c, err := a.resolve(name, args)
	if err != nil {
		fail(err)
	}
	checkCallForm(o, n)
	if n.AggWithinGroup {
		for i := range order {
			order[i].expr = c.args[len(n.Args)+i]
		}
		c.direct, c.within = len(n.Args), order[0].direction
	}
	if n.AggDistinct {
		c.distinct = "DISTINCT "
		for i, k := range order {
			at := slices.IndexFunc(args, func(e expr) bool { return e.sql == k.sql })
			if at < 0 {
				failf(schema.InvalidColumnReference,
					"in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list")
			}
			order[i].expr = c.args[at]
		}
		if len(order) == 0 && (c.result.IsArray() || name == "string_agg" || name == "json_agg" || name == "jsonb_agg") {
			// PostgreSQL finds the distinct values by sorting, and queries rely on seeing them so.
			order = []sortKey{{expr: c.args[0], direction: " ASC NULLS LAST"}}
		}
	}
	if n.AggFilter != nil {
		filter := a.condition(n.AggFilter, clause{name: "FILTER", aggregates: over != ""})
		c.suffix = " FILTER (WHERE " + filter.sql + ")"
		if !isVolatile(filter.sql) {
			c.filter = filter.filterSQL()
		}
	}
	for i := range order {
		order[i].sql = c.filtered(order[i].expr)
	}
	if !n.AggDistinct && !n.AggWithinGroup {
		order = byLengths(order)
	}
	c.order = orderSQL(order)
	c.suffix += over
	return must(a.emitCall(o, c))
}

func checkCallForm(o *overload, n *pg.FuncCall) {
	switch {
	case o.kind == scalarKind:
		failf(schema.WrongObjectType, "%s is not a window function nor an aggregate function", o.name)
	case o.kind == windowKind && n.Over == nil:
		failf(schema.WrongObjectType, "window function %s requires an OVER clause", o.name)
	case o.kind == windowKind && n.AggFilter != nil:
		refuse("FILTER for a window function that is not an aggregate")
	case o.kind == orderedKind && !n.AggWithinGroup:
		failf(schema.WrongObjectType, "WITHIN GROUP is required for ordered-set aggregate %s", o.name)
	case o.kind != orderedKind && n.AggWithinGroup:
		failf(schema.WrongObjectType, "%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP", o.name)
	case o.kind == aggregateKind && len(o.args) == 0 && !n.AggStar:
		failf(schema.WrongObjectType, "%s(*) must be used to call a parameterless aggregate function", o.name)
	}
}

func (a *analyzer) valueFunction(n *pg.SQLValueFunction) expr {
	now := expr{sql: connectionValue("now"), typ: schema.Timestamptz}
	var e expr
	switch valueFunctionName(n) {
	case "current_date":
		return a.to(now, schema.Date)
	case "current_timestamp":
		e = now
	case "localtimestamp":
		e = a.to(now, schema.Timestamp)
	case "localtime":
		e = a.to(a.to(now, schema.Timestamp), schema.TimeOfDay)
	case "current_role", "current_user", "user", "session_user":
		return expr{sql: connectionValue("user"), typ: schema.Name}
	case "current_catalog":
		return expr{sql: connectionValue("database"), typ: schema.Name}
	case "current_schema":
		return must(a.call("current_schema"))
	default:
		fail(schema.Errorf(schema.Unsupported, "time with time zone is not supported").WithHint("Use localtime."))
	}
	if n.Typmod >= 0 {
		return must(applyModifiers(a, e, []int{int(n.Typmod)}))
	}
	return e
}
