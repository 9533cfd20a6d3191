package bind

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// rowIsNull tests that all fields are NULL or, with not, that none is.
func (t *Translator) rowIsNull(row *sqlish.Row, not bool) *expr.Node {
	tests := make([]sqlish.Expr, len(row.Fields))
	for i, field := range row.Fields {
		tests[i] = &sqlish.Is{Position: row.Position, Operand: field, Not: not}
	}
	return t.call(expr.OpAnd, tests...)
}

// rowTest compares a row with each of others, field by field. One of them must pass.
func (t *Translator) rowTest(op string, at int, row *sqlish.Row, others ...sqlish.Expr) *expr.Node {
	fields := t.nodes(row.Fields)
	tests := make([]*expr.Node, len(others))
	for i, other := range others {
		second, isRow := other.(*sqlish.Row)
		switch {
		case !isRow:
			return t.fail(misplacedRow(row))
		case len(second.Fields) != len(row.Fields):
			return t.fail(fault.Errorf(at, schema.Syntax, "unequal number of entries in row expressions"))
		}
		values := t.nodes(second.Fields)
		if t.Err == nil {
			t.Err = t.Meter.Spend(4 * nodeBytes * len(fields))
		}
		if t.Err != nil {
			return t.fail(t.Err)
		}
		tests[i] = t.compareRows(op, at, fields, values)
	}
	return expr.Call(expr.OpOr, tests...)
}

func (t *Translator) compareRows(op string, at int, left, right []*expr.Node) *expr.Node {
	compare := func(op string, i int) *expr.Node { return functions.Call(op, left[i], right[i]).At(t.Position(at)) }
	if op == expr.OpEq || op == expr.OpNe || op == expr.OpDistinct {
		tests := make([]*expr.Node, len(left))
		for i := range tests {
			tests[i] = compare(op, i)
		}
		if op == expr.OpEq {
			return expr.Call(expr.OpAnd, tests...)
		}
		return expr.Call(expr.OpOr, tests...)
	}
	// (a, b) < (c, d) is a <= c AND (a < c OR b < d), whose first part an index can answer.
	test := compare(op, len(left)-1)
	for i := range slices.Backward(left[:len(left)-1]) {
		test = expr.Call(expr.OpAnd, compare(op[:1]+"=", i), expr.Call(expr.OpOr, compare(op[:1], i), test))
	}
	return test
}

func misplacedRow(row *sqlish.Row) error {
	return fault.Errorf(row.Offset, schema.Unsupported, "outside SELECT, a row of values can only be compared with another that is written out")
}
