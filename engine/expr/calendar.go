package expr

import (
	"math"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	microsPerHour = int64(time.Hour / time.Microsecond)
	microsPerDay  = 24 * microsPerHour
	daysPerMonth  = 30
)

func isTemporal(t schema.Type) bool { return t.IsTime() || t == schema.Interval }

// bindCalendarArithmetic binds an operator with a time or an interval on at least one side.
func bindCalendarArithmetic(b *binder, op string, left, right *Expr) (*Expr, error) {
	mismatch := undefined(op, left, right)
	var err error
	if left.untyped() {
		left, err = b.convert(left, calendarPartner(op, left, right.typ, true))
	} else if right.untyped() {
		right, err = b.convert(right, calendarPartner(op, right, left.typ, false))
	}
	if err != nil {
		return nil, err
	}
	if op == OpAdd && right.typ.IsTime() || op == OpMul && right.typ == schema.Interval {
		left, right = right, left
	}
	if e := b.calendarOperation(op, left, right); e != nil {
		return e, nil
	}
	return nil, mismatch
}

// calendarPartner returns the type of an untyped operand that meets one of type other.
func calendarPartner(op string, operand *Expr, other schema.Type, first bool) schema.Type {
	spellsTime := false
	if operand.op == opConst {
		_, err := schema.Parse(schema.Timestamp, operand.value.Str(), nil)
		spellsTime = err == nil
	}
	switch {
	case op != OpAdd && op != OpSub:
		return schema.Float8
	case op == OpSub && other.IsTime() && (first || spellsTime):
		return other
	case other == schema.Interval && spellsTime:
		return schema.Timestamptz
	}
	return schema.Interval
}

// calendarOperation returns nil if there is no such operator.
func (b *binder) calendarOperation(op string, left, right *Expr) *Expr {
	l, r := left.typ, right.typ
	switch {
	case (op == OpMul || op == OpDiv) && l == schema.Interval && r.IsNumeric():
		return b.strict(op, l, applyScaleInterval, left, b.castTo(right, schema.Float8))
	case op != OpAdd && op != OpSub:
		return nil
	case l == schema.Interval && r == schema.Interval:
		return b.strict(op, l, applySumIntervals, left, right)
	case l.IsTime() && r == schema.Interval:
		t := wider(l, schema.Timestamp)
		if t == schema.Timestamptz {
			b.note(fixedDay, right)
		}
		return b.strict(op, t, applyShift, b.castTo(left, t), right)
	case l == schema.Date && r.IsInteger():
		return b.strict(op, l, applyShiftDays, left, right)
	case op == OpSub && l == schema.Date && r == schema.Date:
		return b.strict(op, schema.Int4, applyDaysBetween, left, right)
	case op == OpSub && l.IsTime() && r.IsTime():
		return b.operation(op, schema.Interval, runInteger, b.castTo(left, wider(l, r)), b.castTo(right, wider(l, r)))
	}
	return nil
}

func negateInterval(v schema.Value) (schema.Value, error) {
	if v.Months() == math.MinInt32 || v.Int() == math.MinInt64 {
		return v, schema.Interval.OutOfRange()
	}
	return schema.NewInterval(-v.Months(), -v.Int()), nil
}

func applyNegateInterval(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
	return negateInterval(args[0])
}

// addend returns the interval that e, a sum or a difference, adds.
func addend(e *Expr, v schema.Value) (schema.Value, error) {
	if e.op == OpSub {
		return negateInterval(v)
	}
	return v, nil
}

func applyShift(env *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	by, err := addend(e, args[1])
	if err != nil {
		return by, err
	}
	return schema.AddInterval(args[0], by, env.Zone)
}

func applyShiftDays(env *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	micros, ok := multiply(args[1].Int(), microsPerDay)
	if !ok {
		return schema.Value{}, schema.Date.OutOfRange()
	}
	args[1] = schema.NewInterval(0, micros)
	return applyShift(env, e, args)
}

// timeBetween subtracts two times, and fails if either is infinite.
func timeBetween(x, y int64) (int64, bool) { return x - y, max(x, -x, y, -y) != math.MaxInt64 }

func applyDaysBetween(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
	if args[0].IsInfinite() || args[1].IsInfinite() {
		return schema.Value{}, schema.Errorf(schema.TimeOutOfRange, "cannot subtract infinite dates")
	}
	return schema.NewInt(schema.Int4, (args[0].Int()-args[1].Int())/microsPerDay), nil
}

func applySumIntervals(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	by, err := addend(e, args[1])
	months := int64(args[0].Months()) + int64(by.Months())
	micros, ok := add(args[0].Int(), by.Int())
	if err != nil || !ok || !schema.Int4.Holds(months) {
		return schema.Value{}, schema.Interval.OutOfRange()
	}
	return schema.NewInterval(int32(months), micros), nil
}

func applyScaleInterval(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	months, micros, factor := float64(args[0].Months()), float64(args[0].Int()), args[1].Float()
	switch {
	case e.op == OpMul:
		months, micros = months*factor, micros*factor
	case factor == 0:
		return schema.Value{}, errDivisionByZero
	default:
		months, micros = months/factor, micros/factor
	}
	months, fraction := math.Modf(months)
	micros = math.RoundToEven(micros + fraction*float64(daysPerMonth*microsPerDay))
	if math.Abs(months) <= math.MaxInt32 && math.Abs(micros) < 1<<63 {
		return schema.NewInterval(int32(months), int64(micros)), nil
	}
	return schema.Value{}, schema.Interval.OutOfRange()
}

func bindNow(_ *binder, f *function, _ []*Expr) (*Expr, error) {
	return derive(&Expr{op: "now", typ: f.result, run: runNow, varies: true, moves: true}), nil
}

func runNow(f *Frame, e *Expr, _ []uint32, out *vector) error {
	out.load(e.typ, schema.NewTime(f.env.Now))
	return nil
}

func bindAgeHours(b *binder, f *function, _ []*Expr) (*Expr, error) {
	created, err := b.feature(FeatureCreated, f.name+"()")
	if err != nil {
		return nil, err
	}
	return derive(&Expr{op: f.name, typ: f.result, run: runAgeHours, args: []*Expr{created}, implied: 1, moves: true}), nil
}

func runAgeHours(f *Frame, e *Expr, rows []uint32, out *vector) error {
	created, _, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	for i, at := range created.Ints {
		out.Floats[i] = ageHours(f.env.Now, at)
	}
	return nil
}

// hoursSlack, in microseconds, is more than rounding can move an age.
const hoursSlack = 1000

// hoursAgo returns about the time of creation of a row that is so many hours old. That is NULL if no one time is: a row
// from the future has the age zero.
func hoursAgo(hours *Expr, slack int64) *Expr {
	const mostHours = 1e6
	apply := func(env *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
		v, err := schema.Cast(args[0], schema.Float8, nil)
		if err != nil || !(v.Float() > 0 && v.Float() < mostHours) {
			return schema.Null(schema.Timestamptz), err
		}
		return schema.NewTime(env.Now + schema.Time(slack-int64(v.Float()*float64(microsPerHour)))), nil
	}
	return derive(&Expr{op: "hours_ago", typ: schema.Timestamptz, run: runStrict, apply: apply, args: []*Expr{hours}, varies: true, moves: true})
}

func ageHours(now schema.Time, created int64) float64 {
	return float64(max(int64(now)-created, 0)) / float64(microsPerHour)
}
