package expr

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/internal/span"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// realFormula is an operation on one or two double precision numbers. It is computed for every row without checks;
// only a result that is not finite is looked into.
type realFormula struct {
	unary  func(x float64) float64
	binary func(x, y float64) float64
	// domain returns the error for operands that the operation does not take. It may be nil.
	domain func(x, y float64) error
	// rule bounds its results for spans of operands. Without one, an order that applies it to what changes with time has
	// no standing order.
	rule span.Rule
	// exact computes it in decimal, or returns inexact to leave it to doubles. It may be nil.
	exact func(x, y decimal) decimal
	// costly is set if unary takes longer than looking its result up.
	costly bool
}

var (
	errLogOfZero     = schema.Errorf(schema.InvalidLogarithm, "cannot take logarithm of zero")
	errLogOfNegative = schema.Errorf(schema.InvalidLogarithm, "cannot take logarithm of a negative number")
	errNegativeRoot  = schema.Errorf(schema.InvalidPower, "cannot take square root of a negative number")
	errPowerOfZero   = schema.Errorf(schema.InvalidPower, "zero raised to a negative power is undefined")
	errComplexPower  = schema.Errorf(schema.InvalidPower,
		"a negative number raised to a non-integer power yields a complex result")
)

// The four operators without a function have loops of their own in runReal.
var operatorFormulas = map[string]*realFormula{
	opNegate: {unary: func(x float64) float64 { return -x }, rule: span.Corners, exact: decimal.negated},
	OpAdd:    {rule: span.Corners, exact: decimal.plus},
	OpSub:    {rule: span.Corners, exact: decimal.minus},
	OpMul:    {rule: span.Corners, exact: decimal.times},
	OpDiv:    {domain: divisionDomain, rule: span.Corners, exact: decimal.over},
	OpMod:    {binary: math.Mod, domain: divisionDomain, rule: span.Remainder, exact: decimal.modulo},
	OpPow:    {binary: power, domain: powerDomain, rule: span.Power, exact: decimal.raised},
}

var absolute = &realFormula{unary: math.Abs, rule: span.Absolute, exact: decimal.absolute}

func bindPower(b *binder, op string, args []*Expr) (*Expr, error) {
	if e := b.exactOperation(op, operatorFormulas[op], asDouble, args...); e != nil {
		return e, nil
	}
	args, err := b.require(op, args, schema.Type.IsNumeric, schema.Float8)
	if err != nil {
		return nil, err
	}
	return b.realOperation(op, operatorFormulas[op], args...), nil
}

// bindRoundTo reads an untyped number of places as an integer.
func bindRoundTo(b *binder, f *function, args []*Expr) (*Expr, error) {
	if args[1].untyped() {
		var err error
		if args[1], err = b.convert(args[1], schema.Int4); err != nil {
			return nil, err
		}
	}
	if f.accepts(args) {
		if e := b.exactOperation(f.name, f.formula, asNumeric, args...); e != nil {
			return e, nil
		}
	}
	return bindUsually(b, f, args)
}

func (b *binder) realOperation(op string, formula *realFormula, args ...*Expr) *Expr {
	for i, arg := range args {
		args[i] = arg.approximate()
	}
	return b.finish(&Expr{op: op, typ: schema.Float8, run: runReal, math: formula, args: args})
}

func runReal(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, b, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	computeReal(e, a, b, out.Floats)
	for i, result := range out.Floats {
		if finite(result) {
			continue
		}
		if failure := e.math.diagnose(a.Floats[i&a.mask], b.Floats[i&b.mask]); failure != nil {
			if err := f.fail(out, i, failure); err != nil {
				return err
			}
		}
	}
	return nil
}

func computeReal(e *Expr, a, b *vector, out []float64) {
	x, xMask, y, yMask := a.Floats, a.mask, b.Floats, b.mask
	switch unary, binary := e.math.unary, e.math.binary; {
	case unary != nil && e.math.costly && len(out) >= minReusedRows:
		applyOnce(unary, x, xMask, out)
	case unary != nil:
		for i := range out {
			out[i] = unary(x[i&xMask])
		}
	case binary != nil:
		for i := range out {
			out[i] = binary(x[i&xMask], y[i&yMask])
		}
	case e.op == OpAdd:
		for i := range out {
			out[i] = x[i&xMask] + y[i&yMask]
		}
	case e.op == OpSub:
		for i := range out {
			out[i] = x[i&xMask] - y[i&yMask]
		}
	case e.op == OpMul:
		for i := range out {
			out[i] = x[i&xMask] * y[i&yMask]
		}
	default:
		for i := range out {
			out[i] = x[i&xMask] / y[i&yMask]
		}
	}
}

// diagnose says why a result is not finite, or returns nil if it only follows from an operand that is not.
func (r *realFormula) diagnose(x, y float64) error {
	if math.IsNaN(x) || math.IsNaN(y) {
		return nil
	}
	if r.domain != nil {
		if err := r.domain(x, y); err != nil {
			return err
		}
	}
	if finite(x) && finite(y) {
		return errOverflow
	}
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func divisionDomain(_, divisor float64) error {
	if divisor == 0 {
		return errDivisionByZero
	}
	return nil
}

func rootDomain(x, _ float64) error {
	if x < 0 {
		return errNegativeRoot
	}
	return nil
}

func logDomain(x, y float64) error {
	switch {
	case x < 0 || y < 0:
		return errLogOfNegative
	case x == 0 || y == 0:
		return errLogOfZero
	}
	return nil
}

func logBaseDomain(base, x float64) error {
	if err := logDomain(base, x); err != nil {
		return err
	}
	return divisionDomain(x, base-1)
}

func powerDomain(x, y float64) error {
	switch {
	case x == 0 && y < 0:
		return errPowerOfZero
	case x < 0 && y != math.Floor(y):
		return errComplexPower
	}
	return nil
}

var errInputOutOfRange = schema.Errorf(schema.NumberOutOfRange, "input is out of range")

func angleDomain(x, _ float64) error {
	if !finite(x) {
		return errInputOutOfRange
	}
	return nil
}

func sineDomain(x, _ float64) error {
	if math.Abs(x) > 1 {
		return errInputOutOfRange
	}
	return nil
}

const radiansPerDegree = math.Pi / 180

func degrees(x float64) float64 { return x / radiansPerDegree }

func radians(x float64) float64 { return x * radiansPerDegree }

func bindPi(_ *binder, f *function, _ []*Expr) (*Expr, error) {
	return constant(schema.NewFloat(f.result, math.Pi)), nil
}

func saturateDomain(x, pivot float64) error { return divisionDomain(x, x+pivot) }

func sign(x float64) float64 { return float64(bit(x > 0) - bit(x < 0)) }

func saturate(x, pivot float64) float64 { return x / (x + pivot) }

func log10(x float64) float64 { return snapLog(math.Log(x)*(1/math.Ln10), 10, x) }

func logBase(base, x float64) float64 {
	if base == 0 {
		return math.NaN()
	}
	return snapLog(math.Log(x)/math.Log(base), base, x)
}

// snapLog makes the logarithm of an exact power a whole number, which a quotient of logarithms can just miss.
func snapLog(estimate, base, x float64) float64 {
	const tolerance = 1e-12
	if whole := math.RoundToEven(estimate); math.Abs(estimate-whole) < tolerance && power(base, whole) == x {
		return whole
	}
	return estimate
}

// power is math.Pow, without its care for overflow where the operands are too small to need it.
func power(x, y float64) float64 {
	const maxExponent, maxBase = 8, 1e30
	size := math.Abs(y)
	if !(x > 1/maxBase && x < maxBase && size <= maxExponent) {
		return math.Pow(x, y)
	}
	whole, result := int(size), 1.0
	switch fraction := size - float64(whole); fraction {
	case 0:
	case 0.5:
		result = math.Sqrt(x)
	default:
		result = math.Exp(fraction * math.Log(x))
	}
	for range whole {
		result *= x
	}
	if y < 0 {
		return 1 / result
	}
	return result
}

// roundTo rounds to a number of decimal places, halves away from zero.
func roundTo(x, places float64) float64 { return toPlaces(math.Round, x, places) }

// truncateTo goes by the digits that a double is shown with: 0.29 has two places, though its double is a little less.
func truncateTo(x, places float64) float64 {
	if roundTo(x, places) == x {
		return x
	}
	return toPlaces(math.Trunc, x, places)
}

func toPlaces(whole func(float64) float64, x, places float64) float64 {
	const exactBelow = 1 << 52
	scale := math.Pow(10, math.Abs(places))
	switch {
	case places < 0 && finite(x) && !finite(scale):
		return 0
	case places < 0 && finite(x):
		return whole(x/scale) * scale
	case math.Abs(x*scale) < exactBelow:
		return whole(x*scale) / scale
	}
	return x
}
