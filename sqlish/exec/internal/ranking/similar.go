package ranking

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
)

// withSimilarPattern settles what the parser cannot, which is whether SIMILAR TO opens a clause or matches a text. It matches
// where the clause would be an error: at the end of WHERE, after a text, and at the end of RETURNING, before what is no key.
func withSimilarPattern(tree *sqlish.Rank, t *schema.Table, params *expr.Params) *sqlish.Rank {
	if tree.SimilarTo == nil {
		return tree
	}
	at := sqlish.Position{Offset: tree.SimilarTo.Pos()}
	matching, isText := *tree, false
	match := func(last sqlish.Expr) sqlish.Expr {
		trial := *params
		trial.Types = slices.Clone(params.Types)
		subject, err := bind.InScope(last, expr.Scope{Table: t, Params: &trial}, schema.Unknown)
		isText = err == nil && subject.Expr.Type().IsText() && !mayBeCondition(last) && last.Pos() < at.Offset
		regexp := &sqlish.Call{Position: at, Name: "similar_to_escape", Args: []sqlish.Expr{tree.SimilarTo}}
		return &sqlish.Binary{Position: at, Op: "~", Left: last, Right: regexp}
	}
	if tree.Where != nil {
		matching.Where = replaceLast(tree.Where, match)
	}
	if pattern, written := bind.StringLiteral(tree.SimilarTo); written && !isText && tree.Returning != nil {
		if _, err := schema.Parse(t.KeyType(), pattern, nil); err != nil {
			matching.Where, matching.Returning = tree.Where, slices.Clone(tree.Returning)
			last := &matching.Returning[len(tree.Returning)-1]
			last.Expr = replaceLast(last.Expr, match)
		}
	}
	if !isText {
		return tree
	}
	matching.SimilarTo = nil
	return &matching
}

// mayBeCondition reports whether e is a text only for want of another type.
func mayBeCondition(e sqlish.Expr) bool {
	if literal, ok := e.(*sqlish.Literal); ok {
		_, err := schema.Parse(schema.Bool, literal.Text, nil)
		return err == nil || literal.Kind == sqlish.NullLiteral
	}
	_, isParam := e.(*sqlish.Param)
	return isParam
}

// replaceLast returns a copy of a condition with its last test replaced.
func replaceLast(condition sqlish.Expr, replace func(sqlish.Expr) sqlish.Expr) sqlish.Expr {
	switch c := condition.(type) {
	case *sqlish.Logical:
		operands := slices.Clone(c.Operands)
		operands[len(operands)-1] = replaceLast(operands[len(operands)-1], replace)
		return &sqlish.Logical{Position: c.Position, Op: c.Op, Operands: operands}
	case *sqlish.Unary:
		if c.Op == sqlish.OpNot {
			return &sqlish.Unary{Position: c.Position, Op: c.Op, Operand: replaceLast(c.Operand, replace)}
		}
	}
	return replace(condition)
}
