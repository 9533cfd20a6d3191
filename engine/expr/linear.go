package expr

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Term is a signal read times a factor.
type Term struct {
	Read   schema.Read
	Factor float64
}

// IsLinear reports whether e is a sum of signal reads, each times a factor that does not depend on the row.
func (e *Expr) IsLinear() bool {
	if !e.signals || !e.typ.IsNumeric() {
		return false
	}
	switch e.op {
	case opSignal:
		return true
	case opCast:
		return widens(e.args[0].typ, e.typ) && e.args[0].IsLinear()
	case opNegate:
		return e.args[0].IsLinear()
	case OpAdd, OpSub:
		return e.args[0].IsLinear() && e.args[1].IsLinear()
	case OpMul, OpDiv:
		return !e.args[1].perRow && e.args[0].IsLinear() || e.op == OpMul && !e.args[0].perRow && e.args[1].IsLinear()
	}
	return false
}

// Terms appends the terms of e, which [Expr.IsLinear], with equal reads merged. Their sum equals the sort key up to
// rounding. A factor is NaN or infinite where it is NULL or divides by zero, which makes every row's key NULL.
func (f *Frame) Terms(e *Expr, dst []Term) ([]Term, error) {
	f.begin(true)
	return f.appendTerms(e, 1, dst, len(dst))
}

// appendTerms adds e times factor to the terms in dst[first:].
func (f *Frame) appendTerms(e *Expr, factor float64, dst []Term, first int) ([]Term, error) {
	switch e.op {
	case opSignal:
		r, err := f.reading(e)
		return r.mergeInto(dst, first, factor), err
	case opCast:
		return f.appendTerms(e.args[0], factor, dst, first)
	case opNegate:
		return f.appendTerms(e.args[0], -factor, dst, first)
	case OpAdd, OpSub:
		dst, err := f.appendTerms(e.args[0], factor, dst, first)
		if err != nil {
			return dst, err
		}
		if e.op == OpSub {
			factor = -factor
		}
		return f.appendTerms(e.args[1], factor, dst, first)
	}
	linear, scale := e.args[0], e.args[1]
	if scale.perRow {
		linear, scale = scale, linear
	}
	v, err := f.scalar(scale)
	if scale.typ.IsInteger() && !v.IsNull() {
		v = schema.NewFloat(schema.Float8, float64(v.Int()))
	}
	switch {
	case err != nil:
		return dst, err
	case v.IsNull():
		factor = math.NaN()
	case e.op == OpMul:
		factor *= v.Float()
	default:
		factor /= v.Float()
	}
	return f.appendTerms(linear, factor, dst, first)
}

func (r reading) mergeInto(dst []Term, first int, factor float64) []Term {
	for _, term := range r.terms {
		term.Factor = term.Factor * factor / r.divisor
		if i := slices.IndexFunc(dst[first:], func(t Term) bool { return t.Read == term.Read }); i >= 0 {
			dst[first+i].Factor += term.Factor
		} else {
			dst = append(dst, term)
		}
	}
	return dst
}
