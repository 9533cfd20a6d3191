package exec

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// operand is a bound expression together with its place in the statement. The zero operand stands for an
// expression that was left out, and evaluates to NULL.
type operand struct {
	expr   *expr.Expr
	offset int
}

// operand binds an expression that can name no column.
func (b *binder) operand(tree sqlish.Expr, want schema.Type) (operand, error) {
	return bindOperand(tree, expr.Scope{Params: b.params, Whole: true}, want)
}

// clause is an expression of a statement, the type that it must have and where to put it once bound.
type clause struct {
	tree sqlish.Expr
	want schema.Type
	into *operand
}

func (b *binder) clauses(clauses ...clause) error {
	for _, c := range clauses {
		var err error
		if *c.into, err = b.operand(c.tree, c.want); err != nil {
			return err
		}
	}
	return nil
}

// bindOperand binds tree; DEFAULT counts as left out.
func bindOperand(tree sqlish.Expr, scope expr.Scope, want schema.Type) (operand, error) {
	if _, isDefault := tree.(*sqlish.Default); isDefault || tree == nil {
		return operand{}, nil
	}
	var t translator
	node := t.node(tree)
	if t.err != nil {
		return operand{}, t.err
	}
	bound, err := expr.Bind(node, scope, want)
	return operand{expr: bound, offset: tree.Pos()}, at(tree.Pos(), err)
}

func (o operand) given() bool { return o.expr != nil }

func (o operand) eval(env *expr.Env, row []schema.Value) (schema.Value, error) {
	if o.expr == nil {
		return schema.Value{}, nil
	}
	v, err := o.expr.Eval(env, row)
	return v, at(o.offset, err)
}

// evalAll evaluates operands that name no column into values.
func evalAll(env *expr.Env, operands []operand, values []schema.Value) error {
	for i, o := range operands {
		var err error
		if values[i], err = o.eval(env, nil); err != nil {
			return err
		}
	}
	return nil
}

// evalRequired is eval for a clause that cannot be NULL.
func (o operand) evalRequired(env *expr.Env, clause string) (schema.Value, error) {
	v, err := o.eval(env, nil)
	if err == nil && v.IsNull() {
		err = errorAt(o.offset, schema.InvalidArgument, "%s must not be NULL", clause)
	}
	return v, err
}

// stringLiteral returns the text of tree if it is a string literal.
func stringLiteral(tree sqlish.Expr) (string, bool) {
	if literal, ok := tree.(*sqlish.Literal); ok && literal.Kind == sqlish.StringLiteral {
		return literal.Text, true
	}
	return "", false
}
