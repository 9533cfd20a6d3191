package bind

import (
	"slices"
	"unsafe"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/library"
)

// nodeBytes is a node, and its place among arguments.
const nodeBytes = int(unsafe.Sizeof(expr.Node{})) + 8

var functions expr.Library = library.Find

// Translator turns syntax trees into the engine's expression nodes. It keeps its first failure, so that a caller
// translates any number of trees and checks Err once, before using their nodes.
type Translator struct {
	// Meter bounds the translation.
	Meter expr.Meter
	// Stored is set for text other than the statement's, whose nodes get no position.
	Stored bool
	// Visit, unless it is nil, is shown each node before those under it.
	Visit func(sqlish.Expr)
	Err   error
	// Parameters and Volatile say whether any tree had a $n, or a call whose value changes by itself.
	Parameters bool
	Volatile   bool
}

// Position returns the position that a node at offset takes.
func (t *Translator) Position(offset int) int {
	if t.Stored {
		return 0
	}
	return offset + 1
}

// Node translates tree. An absent expression gives nil.
func (t *Translator) Node(tree sqlish.Expr) *expr.Node {
	if tree == nil {
		return nil
	}
	if t.Err == nil {
		t.Err = t.Meter.Spend(nodeBytes)
	}
	if t.Err != nil {
		return t.fail(t.Err)
	}
	if t.Visit != nil {
		t.Visit(tree)
	}
	return t.unplaced(tree).At(t.Position(tree.Pos()))
}

func (t *Translator) unplaced(tree sqlish.Expr) *expr.Node {
	switch tree := tree.(type) {
	case *sqlish.Literal:
		return literalNode(tree)
	case *sqlish.Param:
		t.Parameters = true
		return expr.Param(tree.Number)
	case *sqlish.ColumnRef:
		if tree.Schema != "" && tree.Schema != "public" {
			return t.fail(fault.Errorf(tree.Offset, schema.UndefinedTable, `missing FROM-clause entry for table "%s.%s"`,
				tree.Schema, tree.Table))
		}
		return expr.Qualified(tree.Table, tree.Name)
	case *sqlish.Call:
		t.Volatile = t.Volatile || slices.Contains(clockFunctions, tree.Name) || tree.Name == "random" || tree.Name == "gen_random_uuid"
		if tree.Name == "age" && len(tree.Args) == 1 {
			today := &sqlish.Cast{Position: tree.Position, Operand: &sqlish.Call{Position: tree.Position, Name: "now"}, Type: sqlish.Type{Name: "date"}}
			return t.call(tree.Name, today, tree.Args[0])
		}
		return t.call(tree.Name, tree.Args...)
	case *sqlish.Nested:
		return expr.Subquery(tree.Number)
	case *sqlish.Subscript:
		if tree.Last == nil {
			return t.call(expr.OpSubscript, tree.Operand, tree.Index)
		}
		return t.call(expr.OpSubscript, tree.Operand, tree.Index, tree.Last)
	case *sqlish.Row:
		return t.fail(misplacedRow(tree))
	case *sqlish.Cast:
		return t.cast(tree)
	case *sqlish.Array:
		return t.call(expr.OpArray, tree.Elements...)
	case *sqlish.Case:
		whens := make([]expr.When, len(tree.Whens))
		for i, when := range tree.Whens {
			whens[i] = expr.When{Condition: t.Node(when.Condition), Result: t.Node(when.Result)}
		}
		return expr.Case(t.Node(tree.Operand), whens, t.Node(tree.Else))
	case *sqlish.Star:
		return t.fail(fault.Errorf(tree.Offset, schema.Unsupported, "* is not supported here").
			WithHint("count takes a signal, as in count(engagement)."))
	default:
		return t.operation(tree)
	}
}

// clockFunctions all give the statement's time.
var clockFunctions = []string{"now", "statement_timestamp", "transaction_timestamp", "clock_timestamp"}

var comparisons = []string{expr.OpEq, expr.OpNe, expr.OpLt, expr.OpLe, expr.OpGt, expr.OpGe}

var isOperators = [...]string{sqlish.IsNull: expr.OpIsNull, sqlish.IsTrue: expr.OpIsTrue, sqlish.IsFalse: expr.OpIsFalse}

// operation relies on both packages spelling operators as PostgreSQL does.
func (t *Translator) operation(tree sqlish.Expr) *expr.Node {
	negatedIf := func(not bool, n *expr.Node) *expr.Node {
		if not {
			return expr.Call(expr.OpNot, n.At(t.Position(tree.Pos())))
		}
		return n
	}
	switch tree := tree.(type) {
	case *sqlish.Unary:
		return t.call(string(tree.Op), tree.Operand)
	case *sqlish.Binary:
		if row, ok := tree.Left.(*sqlish.Row); ok && slices.Contains(comparisons, string(tree.Op)) {
			return t.rowTest(string(tree.Op), tree.Offset, row, tree.Right)
		}
		return t.call(string(tree.Op), tree.Left, tree.Right)
	case *sqlish.Logical:
		return t.call(string(tree.Op), tree.Operands...)
	case *sqlish.Is:
		if row, ok := tree.Operand.(*sqlish.Row); ok && tree.Test == sqlish.IsNull {
			return t.rowIsNull(row, tree.Not)
		}
		return negatedIf(tree.Not, t.call(isOperators[tree.Test], tree.Operand))
	case *sqlish.Distinct:
		if row, ok := tree.Left.(*sqlish.Row); ok {
			return negatedIf(tree.Not, t.rowTest(expr.OpDistinct, tree.Offset, row, tree.Right))
		}
		return negatedIf(tree.Not, t.call(expr.OpDistinct, tree.Left, tree.Right))
	case *sqlish.In:
		if row, ok := tree.Operand.(*sqlish.Row); ok {
			return negatedIf(tree.Not, t.rowTest(expr.OpEq, tree.Offset, row, tree.List...))
		}
		return negatedIf(tree.Not, t.call(expr.OpIn, append([]sqlish.Expr{tree.Operand}, tree.List...)...))
	case *sqlish.Between:
		return negatedIf(tree.Not, t.between(tree))
	case *sqlish.Like:
		return negatedIf(tree.Not, t.like(tree))
	case *sqlish.Quantified:
		return t.quantified(tree)
	default:
		return t.fail(fault.Errorf(tree.Pos(), schema.Syntax, "DEFAULT is not allowed in this context"))
	}
}

func (t *Translator) between(tree *sqlish.Between) *expr.Node {
	x, low, high := t.Node(tree.Operand), t.Node(tree.Low), t.Node(tree.High)
	between := functions.Call(expr.OpBetween, x, low, high)
	if !tree.Symmetric {
		return between
	}
	return expr.Call(expr.OpOr, between, functions.Call(expr.OpBetween, x, high, low))
}

func (t *Translator) quantified(tree *sqlish.Quantified) *expr.Node {
	op, quantify, word := string(tree.Op), expr.Any, " ANY"
	if tree.All {
		quantify, word = expr.All, " ALL"
	}
	if !slices.Contains(comparisons, op) {
		return t.call(op+word, tree.Left, tree.Array)
	}
	return quantify(op, t.Node(tree.Left), t.Node(tree.Array))
}

func (t *Translator) like(tree *sqlish.Like) *expr.Node {
	operator := expr.OpLike
	if tree.IgnoreCase {
		operator = expr.OpILike
	}
	if tree.Escape == nil {
		return t.call(operator, tree.Operand, tree.Pattern)
	}
	return t.call(operator, tree.Operand, tree.Pattern, tree.Escape)
}

func (t *Translator) call(name string, args ...sqlish.Expr) *expr.Node {
	return functions.Call(name, t.nodes(args)...)
}

// nodes stops at the first failure.
func (t *Translator) nodes(trees []sqlish.Expr) []*expr.Node {
	nodes := make([]*expr.Node, len(trees))
	for i, tree := range trees {
		if nodes[i] = t.Node(tree); t.Err != nil {
			return nodes[:i]
		}
	}
	return nodes
}

func (t *Translator) fail(err error) *expr.Node {
	if t.Err == nil {
		t.Err = err
	}
	return expr.Const(schema.Value{})
}

func literalNode(tree *sqlish.Literal) *expr.Node {
	switch tree.Kind {
	case sqlish.NullLiteral:
		return expr.Const(schema.Value{})
	case sqlish.BoolLiteral:
		return expr.Const(schema.NewBool(tree.Text == "true"))
	case sqlish.StringLiteral:
		return expr.Literal(tree.Text)
	case sqlish.IntegerLiteral, sqlish.FloatLiteral:
	}
	return expr.Number(tree.Text)
}
