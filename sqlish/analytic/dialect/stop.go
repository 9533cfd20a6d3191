package dialect

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Stop is a result column that calls pg_cancel_backend or pg_terminate_backend. The query gives the process id in that
// column, and whoever runs it makes the calls afterwards. DuckDB could not be left to make them: it computes expressions
// while it plans, and for rows that a filter or a LIMIT then drops.
type Stop struct {
	Column    int
	Terminate bool
	// Counted is set for count(call), whose column holds an array of process ids.
	Counted bool
	// Timeout is the second argument of pg_terminate_backend.
	Timeout Operand
}

const (
	cancelBackend    = "pg_cancel_backend"
	terminateBackend = "pg_terminate_backend"
)

// stopFunctions are reached only by the calls that are not a [Stop].
func stopFunctions() []function {
	misplaced := func(_ *analyzer, c *call) expr {
		fail(schema.Errorf(schema.Unsupported, "%s is supported only as a whole column of the outermost SELECT, without DISTINCT", c.name).
			WithHint("Write SELECT %s(pid) FROM pg_stat_activity WHERE …", c.name))
		return expr{}
	}
	return []function{
		composed(cancelBackend+"(int4) bool", misplaced),
		composed(terminateBackend+"(int4) bool", misplaced),
		composed(terminateBackend+"(int4, int8) bool", misplaced),
	}
}

// stopTarget analyzes a column of q if it is a [Stop].
func (a *analyzer) stopTarget(q *pg.SelectStmt, column int, n *pg.Node) (e expr, ok bool) {
	outer := n.GetFuncCall()
	if outer == nil || q != a.outermost || len(q.DistinctClause) > 0 {
		return expr{}, false
	}
	inner := outer
	if isPlainCall(outer, "count") && len(outer.Args) == 1 {
		inner = outer.Args[0].GetFuncCall()
	}
	if !isPlainCall(inner, cancelBackend, terminateBackend) || inner.AggFilter != nil {
		return expr{}, false
	}
	a.node = n
	name := builtinName(inner.Funcname)
	stop := Stop{Column: column, Terminate: name == terminateBackend, Counted: inner != outer}
	switch {
	case !stop.Counted:
		e, stop.Timeout = a.stopArguments(name, inner.Args)
	case len(inner.Args) == 1:
		int4 := &pg.TypeName{Names: []*pg.Node{pg.MakeStrNode("int4")}, Typemod: -1}
		pid := &pg.Node{Node: &pg.Node_TypeCast{TypeCast: &pg.TypeCast{Arg: inner.Args[0], TypeName: int4, Location: inner.Location}}}
		e = a.aggregateCall("array_agg", &pg.FuncCall{Args: []*pg.Node{pid}, AggFilter: outer.AggFilter})
		stop.Timeout = noTimeout
	default:
		return expr{}, false
	}
	a.stops = append(a.stops, stop)
	return e, true
}

var noTimeout = Operand{Value: schema.NewInt(schema.Int8, 0)}

func (a *analyzer) stopArguments(name string, args []*pg.Node) (pid expr, timeout Operand) {
	_, c, err := a.resolve(name, a.exprs(args))
	if err != nil {
		fail(err)
	}
	if len(c.args) == 1 {
		return c.args[0], noTimeout
	}
	given := c.args[1]
	if !given.constant && given.param == 0 {
		refuse("a timeout that is neither a constant nor a parameter")
	}
	return c.args[0], Operand{Value: given.value, Param: given.param}
}

func isPlainCall(n *pg.FuncCall, names ...string) bool {
	return n != nil && n.Over == nil && !n.AggDistinct && !n.FuncVariadic && len(n.AggOrder) == 0 &&
		slices.Contains(names, builtinName(n.Funcname))
}
