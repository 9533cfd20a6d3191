package expr

import (
	"math"
	"math/bits"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var (
	errDivisionByZero = schema.Errorf(schema.DivisionByZero, "division by zero").
				WithHint("x / nullif(y, 0) is NULL where y is 0.")
	errOverflow = schema.Float8.OutOfRange()
)

func bindArithmetic(b *binder, op string, args []*Expr) (*Expr, error) {
	if len(args) == 1 {
		return bindSigned(b, op, args[0])
	}
	left, right := args[0], args[1]
	if isTemporal(left.typ) || isTemporal(right.typ) {
		return bindCalendarArithmetic(b, op, left, right)
	}
	t := arithmeticType(op, left, right)
	if t == schema.Unknown {
		return nil, schema.Errorf(schema.IndeterminateType, "operator is not unique: unknown %s unknown", op).
			WithHint("Cast one of the operands, as in $1::bigint.")
	}
	if !t.IsNumeric() {
		return nil, undefined(op, args...)
	}
	if op == OpDiv && left.dividesAsInteger() && right.dividesAsInteger() {
		for i, arg := range args {
			var err error
			if args[i], err = b.integerOperand(arg); err != nil {
				return nil, err
			}
		}
		b.note(untruncatedDivision, args[1])
	}
	if t == schema.Float8 {
		if e := b.exactOperation(op, operatorFormulas[op], asInteger, args...); e != nil {
			return e, nil
		}
	}
	args, err := b.require(op, args, schema.Type.IsNumeric, t)
	if b.Wide && t.IsInteger() {
		t = schema.Int8
	}
	switch {
	case err != nil:
		return nil, err
	case t.IsInteger():
		return b.operation(op, t, runInteger, args...), nil
	}
	x, y := b.castTo(args[0], schema.Float8), b.castTo(args[1], schema.Float8)
	return b.castTo(b.realOperation(op, operatorFormulas[op], x, y), t), nil
}

// dividesAsInteger reports whether PostgreSQL would take e for an integer, if the other operand is one.
func (e *Expr) dividesAsInteger() bool {
	return e.untyped() || e.exact == asInteger || e.exact == asDouble && e.typ.IsInteger()
}

// integerOperand gives an untyped operand of a division its type, which is double precision, and keeps a whole one exact.
func (b *binder) integerOperand(e *Expr) (*Expr, error) {
	switch {
	case !e.untyped():
		return e, nil
	case b.Wide:
		return b.convert(e, schema.Float8)
	}
	digits, err := b.digitsOf(e)
	if err != nil {
		return nil, err
	}
	e = b.fromNumeric(digits)
	e.exact = asInteger
	return e, nil
}

// arithmeticType returns the type that an operator on numbers works in.
func arithmeticType(op string, left, right *Expr) schema.Type {
	if left.untyped() {
		left, right = right, left
	}
	switch {
	case op == OpDiv:
		return schema.Float8
	case op == OpMul && right.untyped() && (left.signals || !left.typ.IsInteger()):
		// A weight on a count is as likely to be 0.5 as 2.
		return schema.Float8
	case right.untyped() || left.typ == right.typ:
		return left.typ
	case left.typ.IsInteger() && right.typ.IsInteger():
		return wider(left.typ, right.typ)
	}
	return schema.Float8
}

// bindSigned binds a unary + or -.
func bindSigned(b *binder, op string, operand *Expr) (*Expr, error) {
	if operand.untyped() {
		var err error
		if operand, err = b.convert(operand, schema.Float8); err != nil {
			return nil, err
		}
	}
	switch t := operand.typ; {
	case !t.IsNumeric() && t != schema.Interval:
		return nil, undefined(op, operand)
	case op == OpAdd:
		return operand, nil
	case t == schema.Interval:
		return b.strict(opNegate, t, applyNegateInterval, operand), nil
	default:
		return b.signOperation(opNegate, operatorFormulas[opNegate], operand), nil
	}
}

func bindMod(b *binder, f *function, args []*Expr) (*Expr, error) {
	if !f.accepts(args) {
		return nil, undefined(f.name, args...)
	}
	return bindArithmetic(b, OpMod, args)
}

func bindAbs(b *binder, f *function, args []*Expr) (*Expr, error) {
	if args[0].typ.IsNumeric() {
		return b.signOperation(f.name, f.formula, args[0]), nil
	}
	return bindUsually(b, f, args)
}

// signOperation returns the negation or absolute value of a number, in the number's type.
func (b *binder) signOperation(op string, formula *realFormula, operand *Expr) *Expr {
	if operand.typ.IsInteger() {
		return b.operation(op, operand.typ, runInteger, operand)
	}
	if e := b.exactOperation(op, formula, asDouble, operand); e != nil {
		return e
	}
	return b.castTo(b.realOperation(op, formula, b.castTo(operand, schema.Float8)), operand.typ)
}

func runInteger(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, b, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	compute := integerFormula(e.op)
	if e.typ == schema.Interval {
		compute = timeBetween
	}
	for i := range out.Ints {
		n, ok := compute(a.Ints[i&a.mask], b.Ints[i&b.mask])
		out.Ints[i] = n
		if ok && e.typ.Holds(n) || out.IsNull(i) {
			continue
		}
		failure := errDivisionByZero
		if e.op != OpMod {
			failure = e.typ.OutOfRange()
		}
		if err := f.fail(out, i, failure); err != nil {
			return err
		}
	}
	return nil
}

func integerFormula(op string) func(x, y int64) (n int64, ok bool) {
	switch op {
	case OpAdd:
		return add
	case OpSub:
		return subtract
	case OpMul:
		return multiply
	case OpMod:
		return remainder
	case opNegate:
		return func(x, _ int64) (int64, bool) { return -x, x != math.MinInt64 }
	default:
		return func(x, _ int64) (int64, bool) { return max(x, -x), x != math.MinInt64 }
	}
}

func add(x, y int64) (int64, bool) { return x + y, (x+y > x) == (y > 0) }

func subtract(x, y int64) (int64, bool) { return x - y, (x-y < x) == (y > 0) }

func multiply(x, y int64) (int64, bool) {
	high, low := bits.Mul64(uint64(x), uint64(y))
	signedHigh := int64(high) - x>>63&y - y>>63&x
	return int64(low), signedHigh == int64(low)>>63
}

func remainder(x, y int64) (int64, bool) {
	if y == 0 {
		return 0, false
	}
	return x % y, true
}
