package dialect

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Action is a result column that calls a function which changes something, such as pg_cancel_backend or pg_advisory_lock.
// The query only gives the arguments, and whoever runs it makes the calls afterwards. DuckDB could not be left to make them:
// it computes expressions while it plans, and for rows that a filter or a LIMIT then drops.
type Action struct {
	Function string
	Column   int
	Result   schema.Type
	// Args are the columns that hold the arguments. They come after all those that the client sees.
	Args []int
	// Counted is set for count(call), whose one argument is an array with an element for each call.
	Counted bool

	args []expr
}

func actionSignatures() []string {
	signatures := []string{
		"pg_cancel_backend(int4) bool", "pg_terminate_backend(int4) bool", "pg_terminate_backend(int4, int8) bool",
		"nextval(regclass) int8", "currval(regclass) int8", "lastval() int8", "setval(regclass, int8) int8",
		"setval(regclass, int8, bool) int8",
	}
	// There is no type void.
	for _, form := range []string{
		"pg_advisory_lock% text", "pg_advisory_xact_lock% text", "pg_try_advisory_lock% bool", "pg_try_advisory_xact_lock% bool",
		"pg_advisory_unlock% bool",
	} {
		for _, rest := range []string{"(int8)", "(int4, int4)", "_shared(int8)", "_shared(int4, int4)"} {
			signatures = append(signatures, strings.Replace(form, "%", rest, 1))
		}
	}
	return signatures
}

// actionNames has two more, which may stand anywhere in a query if they have nothing to change.
var actionNames = func() []string {
	names := []string{"set_config", "pg_advisory_unlock_all"}
	for _, signature := range actionSignatures() {
		name, _, _ := strings.Cut(signature, "(")
		names = append(names, name)
	}
	return slices.Compact(names)
}()

// actionFunctions are reached only by the calls that are not an [Action].
func actionFunctions() (list []function) {
	for _, signature := range actionSignatures() {
		list = append(list, composed(signature, func(_ *analyzer, c *call) expr {
			fail(misplacedAction(c.name))
			return expr{}
		}))
	}
	return append(list, function{signature: "pg_advisory_unlock_all() text", run: func(c *Context, _ []schema.Value) (schema.Value, error) {
		if c.HoldsLocks {
			return schema.Value{}, misplacedAction("pg_advisory_unlock_all")
		}
		return schema.NewText(""), nil
	}})
}

func misplacedAction(name string) error {
	return schema.Errorf(schema.Unsupported, "%s is supported only as a whole column of the outermost SELECT, without DISTINCT", name).
		WithHint("Write SELECT %s(…), with a FROM if the arguments need one.", name)
}

// callInSelectList turns SELECT * FROM action(…) into SELECT action(…).
func callInSelectList(q *pg.SelectStmt) {
	if len(q.TargetList) != 1 || len(q.FromClause) != 1 || q.WhereClause != nil {
		return
	}
	target, from := q.TargetList[0].GetResTarget(), q.FromClause[0].GetRangeFunction()
	star := target.Val.GetColumnRef().GetFields()
	if len(star) != 1 || star[0].GetAStar() == nil || from == nil || from.Ordinality || len(from.Functions) != 1 ||
		len(from.Alias.GetColnames()) > 0 {
		return
	}
	if call := from.Functions[0].GetList().Items[0]; isPlainCall(call.GetFuncCall(), actionNames...) {
		target.Val, target.Name, q.FromClause = call, from.Alias.GetAliasname(), nil
	}
}

// actionTarget analyzes a column of q if it is an [Action], and returns what holds its place.
func (a *analyzer) actionTarget(q *pg.SelectStmt, column int, n *pg.Node) (e expr, ok bool) {
	outer := n.GetFuncCall()
	cast := n.GetTypeCast()
	if cast != nil { // which is how some drivers are spared a void
		outer = cast.Arg.GetFuncCall()
	}
	if outer == nil || q != a.outermost || len(q.DistinctClause) > 0 {
		return expr{}, false
	}
	inner := outer
	if isPlainCall(outer, "count") && len(outer.Args) == 1 {
		inner = outer.Args[0].GetFuncCall()
	}
	if !isPlainCall(inner, actionNames...) || inner.AggFilter != nil {
		return expr{}, false
	}
	a.node = n
	action := Action{Function: builtinName(inner.Funcname), Column: column, Counted: inner != outer}
	switch {
	case !action.Counted:
		_, c, err := a.resolve(action.Function, a.exprs(inner.Args))
		if err != nil {
			fail(err)
		}
		if len(c.args) > 0 && c.args[0].typ == schema.RegClass { // which a result column would give by its name
			if c.args[0], err = a.cast(c.args[0], schema.OID); err != nil {
				fail(err)
			}
		}
		action.args, action.Result = c.args, c.result
	case len(inner.Args) == 1 && strings.HasSuffix(action.Function, "_backend"):
		int4 := &pg.TypeName{Names: []*pg.Node{pg.MakeStrNode("int4")}, Typemod: -1}
		pid := &pg.Node{Node: &pg.Node_TypeCast{TypeCast: &pg.TypeCast{Arg: inner.Args[0], TypeName: int4, Location: inner.Location}}}
		action.args = []expr{a.aggregateCall("array_agg", &pg.FuncCall{Args: []*pg.Node{pid}, AggFilter: outer.AggFilter})}
		action.Result = schema.Int8
	default:
		return expr{}, false
	}
	if cast != nil && (typeOfName(cast.TypeName) != action.Result || len(cast.TypeName.Typmods) > 0) {
		return expr{}, false
	}
	a.actions = append(a.actions, action)
	return constantOf(schema.Null(action.Result)), true
}

// addArguments gives the statement a column for each argument of its actions.
func (a *analyzer) addArguments(s *statement) {
	for i := range a.actions {
		action := &a.actions[i]
		for _, arg := range action.args {
			action.Args = append(action.Args, len(s.targets))
			s.targets = append(s.targets, field{expr: arg})
		}
		action.args = nil
	}
}

// checkActionsUnsorted refuses an order by a result that is not known until the rows are.
func (a *analyzer) checkActionsUnsorted(order []sortKey) {
	for _, action := range a.actions {
		if slices.ContainsFunc(order, func(k sortKey) bool { return k.place == action.Column+1 }) {
			refuse("ORDER BY the result of " + action.Function)
		}
	}
}

func isPlainCall(n *pg.FuncCall, names ...string) bool {
	return n != nil && n.Over == nil && !n.AggDistinct && !n.FuncVariadic && len(n.AggOrder) == 0 &&
		slices.Contains(names, builtinName(n.Funcname))
}
