// Package bind turns the parser's expressions, types and options into the engine's, and reports a mistake at its place
// in the statement. It keeps no state, so any number of goroutines may call it; what it returns belongs to the caller.
package bind

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// Operand is a bound expression together with its place in the statement. The zero operand stands for an
// expression that was left out, and evaluates to NULL.
type Operand struct {
	Expr   *expr.Expr
	Offset int
}

// Value binds an expression that can name no column.
func Value(tree sqlish.Expr, params *expr.Params, want schema.Type) (Operand, error) {
	return InScope(tree, expr.Scope{Params: params, Whole: true}, want)
}

// Clause is an expression of a statement, the type that it must have and where to put it once bound.
type Clause struct {
	Tree sqlish.Expr
	Want schema.Type
	Into *Operand
}

// Clauses binds each clause as [Value] does, up to the first that fails.
func Clauses(params *expr.Params, clauses ...Clause) error {
	for _, c := range clauses {
		var err error
		if *c.Into, err = Value(c.Tree, params, c.Want); err != nil {
			return err
		}
	}
	return nil
}

// InScope binds tree; DEFAULT counts as left out.
func InScope(tree sqlish.Expr, scope expr.Scope, want schema.Type) (Operand, error) {
	if _, isDefault := tree.(*sqlish.Default); isDefault || tree == nil {
		return Operand{}, nil
	}
	var t Translator
	if scope.Params != nil {
		t.Meter = scope.Params.Meter
	}
	node := t.Node(tree)
	if t.Err != nil {
		return Operand{}, t.Err
	}
	bound, err := expr.Bind(node, scope, want)
	return Operand{Expr: bound, Offset: tree.Pos()}, fault.At(tree.Pos(), err)
}

// Given reports whether the statement has the expression.
func (o Operand) Given() bool { return o.Expr != nil }

// EvalRow computes the operand for one of a statement's rows.
func (o Operand) EvalRow(frame *expr.Frame, row []schema.Value) (schema.Value, error) {
	v, err := frame.EvalRow(o.Expr, row)
	return v, fault.At(o.Offset, err)
}

// Eval computes the operand for a row, which is nil if it names no column.
func (o Operand) Eval(env *expr.Env, row []schema.Value) (schema.Value, error) {
	if o.Expr == nil {
		return schema.Value{}, nil
	}
	v, err := o.Expr.Eval(env, row)
	return v, fault.At(o.Offset, err)
}

// EvalAll evaluates operands that name no column into values.
func EvalAll(env *expr.Env, operands []Operand, values []schema.Value) error {
	for i, o := range operands {
		var err error
		if values[i], err = o.Eval(env, nil); err != nil {
			return err
		}
	}
	return nil
}

// Required is Eval for a clause that cannot be NULL.
func (o Operand) Required(env *expr.Env, clause string) (schema.Value, error) {
	v, err := o.Eval(env, nil)
	if err == nil && v.IsNull() {
		err = fault.Errorf(o.Offset, schema.InvalidArgument, "%s must not be NULL", clause)
	}
	return v, err
}

// StringLiteral returns the text of tree if it is a string literal.
func StringLiteral(tree sqlish.Expr) (string, bool) {
	if literal, ok := tree.(*sqlish.Literal); ok && literal.Kind == sqlish.StringLiteral {
		return literal.Text, true
	}
	return "", false
}

// BareCall returns the function that tree calls without arguments, or "", and the type that it is cast to, if any.
func BareCall(tree sqlish.Expr) (function string, cast schema.Type) {
	if c, ok := tree.(*sqlish.Cast); ok && !c.Type.Array && typesByName[c.Type.Name] != schema.Unknown {
		tree, cast = c.Operand, typesByName[c.Type.Name]
	}
	call, ok := tree.(*sqlish.Call)
	switch {
	case !ok || len(call.Args) > 0:
		return "", cast
	case slices.Contains(clockFunctions, call.Name):
		return "now", cast
	default:
		return call.Name, cast
	}
}

// ExpandStars replaces each * by columns, of the relation that the statement calls name.
func ExpandStars(targets []sqlish.Target, name string, columns []schema.Column) ([]sqlish.Target, error) {
	var expanded []sqlish.Target
	for _, target := range targets {
		star, ok := target.Expr.(*sqlish.Star)
		switch {
		case !ok:
			expanded = append(expanded, target)
		case star.Table != "" && star.Table != name:
			return nil, fault.Errorf(star.Offset, schema.UndefinedTable, `missing FROM-clause entry for table "%s"`, star.Table)
		default:
			for _, column := range columns {
				expanded = append(expanded, sqlish.Target{Expr: &sqlish.ColumnRef{Position: star.Position, Name: column.Name}})
			}
		}
		if len(expanded) > sqlish.MaxListLength {
			return nil, fault.Errorf(target.Expr.Pos(), schema.LimitExceeded, "RETURNING can have at most %d entries",
				sqlish.MaxListLength)
		}
	}
	return expanded, nil
}
