package exec

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// translator turns syntax trees into the engine's expression nodes. It keeps its first failure, so that a caller
// translates any number of trees and checks err once, before using their nodes.
type translator struct {
	// stored is set for text other than the statement's, whose nodes get no position.
	stored bool
	err    error
	// parameters and volatile say whether any tree had a $n, or a call whose value changes by itself.
	parameters bool
	volatile   bool
}

func (t *translator) position(offset int) int {
	if t.stored {
		return 0
	}
	return offset + 1
}

// node translates tree. An absent expression gives nil.
func (t *translator) node(tree sqlish.Expr) *expr.Node {
	if tree == nil {
		return nil
	}
	return t.unplaced(tree).At(t.position(tree.Pos()))
}

func (t *translator) unplaced(tree sqlish.Expr) *expr.Node {
	switch tree := tree.(type) {
	case *sqlish.Literal:
		return literalNode(tree)
	case *sqlish.Param:
		t.parameters = true
		return expr.Param(tree.Number)
	case *sqlish.ColumnRef:
		if tree.Schema != "" && tree.Schema != "public" {
			return t.fail(errorAt(tree.Offset, schema.UndefinedTable, `missing FROM-clause entry for table "%s.%s"`,
				tree.Schema, tree.Table))
		}
		return expr.Qualified(tree.Table, tree.Name)
	case *sqlish.Call:
		t.volatile = t.volatile || tree.Name == "now" || tree.Name == "random"
		return t.call(tree.Name, tree.Args...)
	case *sqlish.Cast:
		return t.cast(tree)
	case *sqlish.Array:
		return t.call(expr.OpArray, tree.Elements...)
	case *sqlish.Case:
		whens := make([]expr.When, len(tree.Whens))
		for i, when := range tree.Whens {
			whens[i] = expr.When{Condition: t.node(when.Condition), Result: t.node(when.Result)}
		}
		return expr.Case(t.node(tree.Operand), whens, t.node(tree.Else))
	case *sqlish.Star:
		return t.fail(errorAt(tree.Offset, schema.Unsupported, "* is not supported here").
			WithHint("count takes a signal, as in count(engagement)."))
	default:
		return t.operation(tree)
	}
}

var isOperators = [...]string{sqlish.IsNull: expr.OpIsNull, sqlish.IsTrue: expr.OpIsTrue, sqlish.IsFalse: expr.OpIsFalse}

// operation relies on both packages spelling operators as PostgreSQL does.
func (t *translator) operation(tree sqlish.Expr) *expr.Node {
	negatedIf := func(not bool, n *expr.Node) *expr.Node {
		if not {
			return expr.Call(expr.OpNot, n.At(t.position(tree.Pos())))
		}
		return n
	}
	switch tree := tree.(type) {
	case *sqlish.Unary:
		return t.call(string(tree.Op), tree.Operand)
	case *sqlish.Binary:
		return t.call(string(tree.Op), tree.Left, tree.Right)
	case *sqlish.Logical:
		return t.call(string(tree.Op), tree.Operands...)
	case *sqlish.Is:
		return negatedIf(tree.Not, t.call(isOperators[tree.Test], tree.Operand))
	case *sqlish.Distinct:
		return negatedIf(tree.Not, t.call(expr.OpDistinct, tree.Left, tree.Right))
	case *sqlish.In:
		return negatedIf(tree.Not, t.call(expr.OpIn, append([]sqlish.Expr{tree.Operand}, tree.List...)...))
	case *sqlish.Between:
		return negatedIf(tree.Not, t.call(expr.OpBetween, tree.Operand, tree.Low, tree.High))
	case *sqlish.Like:
		return negatedIf(tree.Not, t.like(tree))
	case *sqlish.Quantified:
		if tree.All {
			return expr.All(string(tree.Op), t.node(tree.Left), t.node(tree.Array))
		}
		return expr.Any(string(tree.Op), t.node(tree.Left), t.node(tree.Array))
	default:
		return t.fail(errorAt(tree.Pos(), schema.Syntax, "DEFAULT is not allowed in this context"))
	}
}

func (t *translator) like(tree *sqlish.Like) *expr.Node {
	operator := expr.OpLike
	if tree.IgnoreCase {
		operator = expr.OpILike
	}
	if tree.Escape == nil {
		return t.call(operator, tree.Operand, tree.Pattern)
	}
	return t.call(operator, tree.Operand, tree.Pattern, tree.Escape)
}

func (t *translator) call(name string, args ...sqlish.Expr) *expr.Node {
	nodes := make([]*expr.Node, len(args))
	for i, arg := range args {
		nodes[i] = t.node(arg)
	}
	return expr.Call(name, nodes...)
}

func (t *translator) fail(err error) *expr.Node {
	if t.err == nil {
		t.err = err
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
	default:
		return expr.Number(tree.Text)
	}
}
