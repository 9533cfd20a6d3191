package expr

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/internal/span"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// spanOperation returns the kernel of an operation on numbers, times or truths, or nil.
func (e *Expr) spanOperation() spanKernel {
	switch e.op {
	case opCast:
		if from := e.args[0].typ; from.IsNumeric() && e.typ.IsNumeric() || from.IsTime() && e.typ.IsTime() ||
			from == schema.Bool && e.typ.IsInteger() {
			return spanCast
		}
	case opAdapt:
		if e.typ == schema.Interval {
			return spanCast
		}
	case opCase:
		return spanCase
	case "coalesce":
		return folding(firstKnown)
	case "greatest":
		return folding(greatest)
	case "least":
		return folding(func(x, y span.Span) span.Span { return negated(greatest(negated(x), negated(y))) })
	case OpAnd:
		return folding(both)
	case OpOr:
		return folding(func(x, y span.Span) span.Span { return denied(both(denied(x), denied(y))) })
	case OpNot, OpIsNull, OpIsTrue, OpIsFalse:
		return spanTest
	case OpEq, OpNe, OpLt, OpLe, OpGt, OpGe:
		return spanComparison
	default:
		if e.formula() != nil {
			return spanArithmetic
		}
	}
	return nil
}

// formula returns what an operation does with floats, also if it works on integers or times, or nil if it has no rule
// for spans.
func (e *Expr) formula() *realFormula {
	formula := e.math
	switch {
	case formula != nil:
	case e.op == "abs":
		formula = absolute
	default:
		formula = operatorFormulas[e.op]
	}
	if formula == nil || formula.rule == nil {
		return nil
	}
	return formula
}

// operandSpans evaluates the first and last operands of e, which may be the same one.
func (f *Frame) operandSpans(e *Expr, rows []uint32) (xs, ys []span.Span, err error) {
	if xs, err = f.spans(e.args[0], rows); err != nil || len(e.args) == 1 {
		return xs, xs, err
	}
	ys, err = f.spans(e.args[1], rows)
	return xs, ys, err
}

func spanArithmetic(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
	xs, ys, err := f.operandSpans(e, rows)
	if err != nil {
		return err
	}
	formula := e.formula()
	compute, least := e.compute(formula), math.SmallestNonzeroFloat64
	if e.args[len(e.args)-1].shown().typ.IsInteger() {
		least = 1
	}
	scalesInterval := e.typ == schema.Interval && (e.op == OpMul || e.op == OpDiv)
	for i, x := range xs {
		y := ys[i]
		if len(e.args) == 1 {
			y = span.Span{}
		}
		var s span.Span
		switch {
		case x.Empty() || y.Empty():
			s = span.Null
		case x.Single() && y.Single():
			s = span.Of(compute(x.Low, y.Low))
		case e.op == OpDiv:
			s = span.Quotient(x, y, least)
		default:
			s = formula.rule(compute, x, y)
		}
		if scalesInterval && !s.Empty() { // which is rounded to a microsecond
			s = s.Or(span.Between(s.Low-1, s.High+1)).Widened()
		}
		s.Null = s.Null || x.Null || y.Null
		out[i] = s
	}
	return nil
}

// compute returns the operation as a function of two floats. A date counts in microseconds, but adds and gives days.
func (e *Expr) compute(formula *realFormula) func(x, y float64) float64 {
	const day = float64(microsPerDay)
	unit, last := 1.0, e.args[len(e.args)-1].typ
	if e.typ == schema.Date {
		unit = day
	}
	switch {
	case formula.unary != nil:
		return func(x, _ float64) float64 { return formula.unary(x) }
	case formula.binary != nil:
		return formula.binary
	case e.op == OpAdd:
		return func(x, y float64) float64 { return x + float64(y*unit) }
	case e.op == OpSub && last == schema.Date:
		return func(x, y float64) float64 { return (x - y) / day }
	case e.op == OpSub:
		return func(x, y float64) float64 { return x - float64(y*unit) }
	case e.op == OpMul:
		return func(x, y float64) float64 { return x * y }
	default:
		return func(x, y float64) float64 { return x / y }
	}
}

// folding returns the kernel of an operation that takes in its operands one by one.
func folding(combine func(x, y span.Span) span.Span) spanKernel {
	return func(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
		for place, arg := range e.args {
			next, err := f.spans(arg, rows)
			if err != nil {
				return err
			}
			if place == 0 {
				copy(out, next)
			}
			for i := 0; place > 0 && i < len(out); i++ {
				out[i] = combine(out[i], next[i])
			}
			f.spanning.top--
		}
		return nil
	}
}

func firstKnown(x, y span.Span) span.Span {
	if !x.Null {
		return x
	}
	x.Null = false
	return x.Or(y)
}

// greatest passes over NULL.
func greatest(x, y span.Span) span.Span {
	s := x.Or(y)
	if !x.Null {
		s.Low = max(s.Low, x.Low)
	}
	if !y.Null {
		s.Low = max(s.Low, y.Low)
	}
	s.Null = x.Null && y.Null
	return s
}

func negated(s span.Span) span.Span { return span.Span{Low: -s.High, High: -s.Low, Null: s.Null} }

// truths returns the span of a condition, in which false is 0 and true is 1.
func truths(mayFail, mayHold, null bool) span.Span {
	s := span.Nothing
	if mayFail {
		s = s.Or(span.Of(0))
	}
	if mayHold {
		s = s.Or(span.Of(1))
	}
	s.Null = null
	return s
}

func mayFail(s span.Span) bool { return s.Low <= 0 }

func mayHold(s span.Span) bool { return s.High >= 1 }

func denied(s span.Span) span.Span { return truths(mayHold(s), mayFail(s), s.Null) }

func both(x, y span.Span) span.Span {
	return truths(mayFail(x) || mayFail(y), mayHold(x) && mayHold(y), x.Null || y.Null)
}

func spanTest(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
	in, _, err := f.operandSpans(e, rows)
	for i, s := range in {
		switch e.op {
		case OpNot:
			out[i] = denied(s)
		case OpIsNull:
			out[i] = truths(!s.Empty(), s.Null, false)
		case OpIsTrue:
			out[i] = truths(mayFail(s) || s.Null, mayHold(s), false)
		default:
			out[i] = truths(mayHold(s) || s.Null, mayFail(s), false)
		}
	}
	return err
}

func spanComparison(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
	xs, ys, err := f.operandSpans(e, rows)
	if err != nil {
		return err
	}
	for i, x := range xs {
		y := ys[i]
		var may [2]bool // be false, and be true
		if !x.Empty() && !y.Empty() {
			for order, possible := range [...]bool{x.Low < y.High, x.Low <= y.High && y.Low <= x.High, x.High > y.Low} {
				may[e.table[order]] = may[e.table[order]] || possible
			}
		}
		out[i] = truths(may[0], may[1], x.Null || y.Null)
	}
	return nil
}

// spanCase goes from the ELSE back to the first WHEN.
func spanCase(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
	last := len(e.args) - 1
	otherwise, err := f.spans(e.args[last], rows)
	copy(out, otherwise)
	for when := last - 2; when >= 0 && err == nil; when -= 2 {
		var conditions, results []span.Span
		if conditions, err = f.spans(e.args[when], rows); err == nil {
			results, err = f.spans(e.args[when+1], rows)
		}
		for i, result := range results {
			switch c := conditions[i]; {
			case !mayHold(c):
			case mayFail(c) || c.Null:
				out[i] = out[i].Or(result)
			default:
				out[i] = result
			}
		}
		f.spanning.top -= 2
	}
	return err
}
