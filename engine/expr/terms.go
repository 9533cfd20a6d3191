package expr

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// typical is what a feature is for most rows. Those that are not listed are zero or false.
var typical = map[Feature]float64{
	FeaturePreference: 0.25, FeatureSessionAffinity: 0.1, FeatureFreshness: 1, FeaturePopularity: 1e-6,
	FeatureCoEngagementTrust: 0.25, FeatureCreatorTrust: 0.25, FeaturePreferenceTrust: 0.25,
}

// Impersonal returns the expression with a typical value in place of each thing that depends on who asks, or on the
// whole table. It serves to find candidates, never to score them.
func (e *Expr) Impersonal() *Expr {
	feature, isFeature := e.AsFeature()
	switch {
	case e.IsShuffle():
		return constant(schema.NewFloat(e.typ, 1))
	case isFeature && feature != FeatureCreated && e.typ == schema.Float8:
		return constant(schema.NewFloat(e.typ, typical[feature]))
	case isFeature && feature != FeatureCreated:
		return constant(schema.NewInt(e.typ, 0))
	}
	args := make([]*Expr, len(e.args))
	for i, arg := range e.args {
		args[i] = arg.Impersonal()
	}
	if slices.Equal(args, e.args) {
		return e
	}
	plain := *e
	plain.args, plain.uses, plain.perRow = args, 0, false
	return derive(&plain)
}

// EachInput visits the signal reads, numeric columns and times that a number is made of, each with whether the number
// probably rises with it. It takes every other factor for positive, and passes over conditions.
func (e *Expr) EachInput(rising bool, visit func(input *Expr, rising bool)) {
	feature, isFeature := e.AsFeature()
	switch {
	case !e.perRow || e.typ == schema.Bool || e.typ.Form() == schema.StringForm || e.op == "random":
	case e.op == opSignal || e.op == opColumn || isFeature && feature == FeatureCreated:
		visit(e, rising)
	default:
		for i, arg := range e.args {
			arg.EachInput(rising != e.fallsWith(i), visit)
		}
	}
}

// fallsWith reports whether e probably falls as one of its operands rises.
func (e *Expr) fallsWith(operand int) bool {
	switch e.op {
	case opNegate, "age_hours":
		return true
	case OpSub, "saturate":
		return operand == 1
	case OpMul:
		return e.args[1-operand].isNegative()
	case OpDiv:
		return operand == 1 != e.args[1-operand].isNegative()
	case OpPow, "power", "pow":
		return operand == 0 && e.args[1].isNegative() || operand == 1 && e.args[0].op == opConst && e.args[0].value.Float() < 1
	}
	return false
}

func (e *Expr) isNegative() bool {
	return e.op == opConst && (e.typ.Form() == schema.FloatForm && e.value.Float() < 0 || e.typ.IsInteger() && e.value.Int() < 0)
}
