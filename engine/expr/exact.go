package expr

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// exactness says what PostgreSQL would make of a number that has the type double precision here. Unless that is a double
// too, its vector also holds each value as a [decimal], and the double is the nearest one to that. Arithmetic, rounding,
// comparisons and casts read the decimal; everything else needs only the double, as it would in PostgreSQL.
//
// An array holds only the doubles, so an element that is taken out of it has their digits. A sort key is computed in doubles
// alone, which is several times faster and is what spans bound.
type exactness uint8

const (
	asDouble  exactness = iota
	asInteger           // it comes of dividing integers
	asNumeric
)

// certainDigits is how many digits any number keeps as a double.
const certainDigits = 15

var (
	unchanged       = &realFormula{unary: func(x float64) float64 { return x }, exact: func(d, _ decimal) decimal { return d }}
	integerQuotient = &realFormula{domain: divisionDomain, exact: decimal.evenlyOver}
	laterQuotient   = &realFormula{domain: divisionDomain, exact: decimal.overLater}
)

func (e *Expr) isExact() bool { return e.typ.IsInteger() || e.hasDecimals() }

// hasDecimals reports whether e's vector has them.
func (e *Expr) hasDecimals() bool { return e.exact != asDouble && e.typ == schema.Float8 }

// decimalConstant returns the double x, which has the given digits.
func decimalConstant(x schema.Value, digits string, kind exactness) *Expr {
	e := constant(x)
	e.text, e.exact = digits, kind
	return e
}

// approximate returns e as a plain double, or as the plain integer that it is.
func (e *Expr) approximate() *Expr {
	switch {
	case e.exact == asDouble:
		return e
	case e.op == opConst:
		return constant(e.value)
	}
	plain := *e
	plain.exact = asDouble
	return &plain
}

// exactnessOf returns that of a result, which is no less than the one given if all of args are exact.
func (b *binder) exactnessOf(least exactness, args []*Expr) exactness {
	for _, arg := range args {
		isNull := arg.op == opConst && arg.untyped() && arg.value.IsNull()
		if !arg.isExact() && !isNull || b.Wide && arg.op != opConst {
			return asDouble
		}
		least = max(least, arg.exact)
	}
	return least
}

// exactOperation returns nil if the operation is one on doubles.
func (b *binder) exactOperation(op string, formula *realFormula, least exactness, args ...*Expr) *Expr {
	kind := b.exactnessOf(least, args)
	switch {
	case kind == asDouble || formula.exact == nil || slices.ContainsFunc(args, (*Expr).untyped):
		return nil
	case kind == asInteger && op == OpDiv:
		formula = integerQuotient
	case kind == asInteger && formula == operatorFormulas[OpPow]:
		return nil
	}
	return b.finish(&Expr{op: op, typ: schema.Float8, run: runDecimal, math: formula, exact: kind, args: args})
}

// evalExact is [Frame.broadcast] for a number with decimals, which no [schema.Value] holds.
func (f *Frame) evalExact(e *Expr, out *vector) error {
	if e.op == opConst {
		out.load(e.typ, e.value)
		out.decimals = append(out.decimals, parseDecimal(e.text))
		return nil
	}
	top := f.top
	err := e.run(f, e, oneRow, out)
	f.top, out.mask = top, 0
	return err
}

// foldExact returns the constant that e is.
func (b *binder) foldExact(e *Expr) (*Expr, error) {
	var f Frame
	f.Reset(&Env{Meter: b.meter()}, nil)
	v, err := f.eval(e, oneRow)
	if err != nil {
		return nil, err
	}
	if d := v.decimal(0); d.exact() && !v.null(0) {
		return decimalConstant(v.at(0), d.numeric().Str(), e.exact), nil
	}
	return decimalConstant(v.at(0), "", e.exact), nil
}

func runDecimal(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, b, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	out.decimals = resize(out.decimals, len(rows))
	compute, binary := e.compute(e.math), len(e.args) > 1
	for i := range out.Floats {
		if out.IsNull(i) {
			continue
		}
		var other decimal
		if binary {
			other = b.decimal(i)
		}
		d := a.decimal(i)
		if d.exact() && other.exact() {
			d = e.math.exact(d, other)
		} else {
			d = inexact
		}
		out.decimals[i] = d
		if d.exact() {
			out.Floats[i] = d.float()
		} else {
			out.Floats[i] = compute(a.float(i), b.float(i))
		}
		if d.large != nil {
			err = f.makes(d.large.BitLen())
		}
		if !finite(out.Floats[i]) && err == nil {
			if failure := e.math.diagnose(a.float(i), b.float(i)); failure != nil {
				err = f.fail(out, i, failure)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// comparedExactly returns the operand of a comparison, with any last division put off.
func (e *Expr) comparedExactly() *Expr {
	if e.math != operatorFormulas[OpDiv] || !e.hasDecimals() {
		return e
	}
	later := *e
	later.math = laterQuotient
	return &later
}

func runExactComparison(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, b, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	for i := range out.Ints {
		if !out.IsNull(i) {
			out.Ints[i] = e.table[1+compareExactly(a, i, b, i)]
		}
	}
	return nil
}

// compareExactly looks at the decimals only if the doubles are too close to tell.
func compareExactly(a *vector, i int, b *vector, j int) int {
	const closeness = 1e-14
	x, y := a.float(i), b.float(j)
	if math.Abs(x-y) <= closeness*math.Abs(x) {
		if p, q := a.decimal(i), b.decimal(j); p.exact() && q.exact() {
			return p.compare(q)
		}
	}
	return compareFloats(x, y)
}

func runExactExtreme(f *Frame, e *Expr, rows []uint32, out *vector) error {
	operands, err := f.evalAll(e, rows, out, false)
	if err != nil {
		return err
	}
	better := direction(e)
	for i := range out.Floats {
		best := operands[0]
		for _, v := range operands[1:] {
			if best.null(i) || !v.null(i) && compareExactly(v, i, best, i) == better {
				best = v
			}
		}
		out.copyFrom(i, best, i)
	}
	return nil
}

// runExactCast casts a number with decimals.
func runExactCast(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, _, err := f.operands(e, rows, out)
	for i := 0; i < len(rows) && err == nil; i++ {
		if out.IsNull(i) {
			continue
		}
		v := a.at(i)
		if d := a.decimal(i); d.exact() {
			v = d.numeric()
		} else if e.typ == schema.Numeric {
			v = shortestNumeric(v)
		}
		if err = f.makes(shortTextBytes + len(v.Str())); err == nil {
			v, err = schema.Cast(v, e.typ, nil)
			err = f.store(out, i, v, err)
		}
	}
	return err
}

// shortestNumeric keeps every digit that tells a double from its neighbours.
func shortestNumeric(x schema.Value) schema.Value {
	v, _ := schema.Parse(schema.Numeric, strconv.FormatFloat(x.Float(), 'g', -1, 64), nil) // it takes any double
	return v
}

// numeric binds e::numeric.
func (b *binder) numeric(e *Expr) (*Expr, error) {
	e = b.current(e)
	if e.op == opConst && !e.value.IsNull() && (e.untyped() || e.typ.IsInteger()) {
		if whole, err := schema.Cast(e.value, schema.Int8, nil); err == nil {
			return decimalConstant(whole, "", asNumeric), nil // a double would round a long key
		}
	}
	if b.Wide && e.op != opConst {
		return b.convert(e, schema.Float8)
	}
	if exact := b.exactOperation(opCast, unchanged, asNumeric, e); exact != nil {
		return exact, nil
	}
	digits, err := b.digitsOf(e)
	if err != nil {
		return nil, err
	}
	return b.fromNumeric(digits), nil
}

// digitsOf returns e as a value of the type numeric, which only a cast or a [Function] may be given.
func (b *binder) digitsOf(e *Expr) (_ *Expr, err error) {
	if e.op == opParam && e.untyped() {
		if e, err = b.convert(e, schema.Float8); err != nil {
			return nil, err
		}
	}
	if e.op == opParam && e.typ == schema.Float8 { // which the client may have sent as a numeric
		return b.shortestDigits(e), nil
	}
	return b.convert(e, schema.Numeric)
}

// shortestDigits returns the numeric that a double was made from, if that had no more than certainDigits.
func (b *binder) shortestDigits(e *Expr) *Expr {
	return b.strict(opAdapt, schema.Numeric, func(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
		return shortestNumeric(args[0]), nil
	}, e)
}

// fromNumeric makes a number of a value of the type numeric.
func (b *binder) fromNumeric(e *Expr) *Expr {
	if b.Wide && e.op != opConst {
		return b.castTo(e, schema.Float8)
	}
	return b.finish(&Expr{op: opAdapt, typ: schema.Float8, run: runFromNumeric, exact: asNumeric, args: []*Expr{e}})
}

func runFromNumeric(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, _, err := f.operands(e, rows, out)
	out.decimals = resize(out.decimals, len(rows))
	for i := 0; i < len(rows) && err == nil; i++ {
		if out.IsNull(i) {
			continue
		}
		out.decimals[i] = parseDecimal(a.at(i).Str())
		v, failure := schema.Cast(a.at(i), schema.Float8, nil)
		err = f.store(out, i, v, failure)
	}
	return err
}

// bindFitNumeric binds the modifiers of numeric(precision, scale), which are constants.
func bindFitNumeric(b *binder, _ string, args []*Expr) (*Expr, error) {
	precision, scale := args[1].value.Int(), args[2].value.Int()
	if precision < 1 || precision > maxDecimalDigits || scale < 0 || scale > maxDecimalDigits {
		return nil, schema.Errorf(schema.InvalidArgument, "the precision of a numeric must be from 1 to %d, and so must its scale, or 0",
			maxDecimalDigits)
	}
	rounded, err := bindRoundTo(b, &roundToPlaces, []*Expr{args[0], args[2]})
	if err != nil {
		return nil, err
	}
	fits := func(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
		digits := strings.TrimLeft(strings.Replace(args[0].Str(), ".", "", 1), "-0")
		_, fraction, _ := strings.Cut(args[0].Str(), ".")
		if digits != "NaN" && (digits == "Infinity" || digits != "" && int64(len(digits)-len(fraction)) > precision-scale) {
			return args[0], schema.Errorf(schema.NumberOutOfRange, "numeric field overflow").
				WithDetail("A field with precision %d, scale %d must round to an absolute value less than 10^%d.", precision, scale, precision-scale)
		}
		return args[0], nil
	}
	checked := &Expr{op: opAdapt, typ: schema.Numeric, run: runStrict, apply: fits, index: int(precision)}
	checked.args = []*Expr{b.castTo(rounded, schema.Numeric)}
	return b.fromNumeric(b.finish(checked)), nil
}

// whole returns e, which has no integer type, as a number that fails if it has a fraction.
func (b *binder) whole(e *Expr) *Expr {
	if e.hasDecimals() {
		e = b.castTo(e, schema.Numeric)
	}
	checked := b.strict(opAdapt, e.typ, applyWhole, e)
	if e.typ == schema.Numeric {
		return b.fromNumeric(checked)
	}
	return checked
}

func applyWhole(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
	_, fraction, _ := strings.Cut(args[0].Str(), ".")
	if x := args[0].Float(); x != math.Trunc(x) || strings.Trim(fraction, "0") != "" {
		return args[0], schema.Errorf(schema.InvalidText, "%s is not a whole number", args[0])
	}
	return args[0], nil
}

// exactInteger returns the integer that e, which does not depend on the row, equals, or else NULL.
func (f *Frame) exactInteger(e *Expr) (schema.Value, error) {
	v, err := f.eval(e, oneRow)
	if err != nil {
		return schema.Value{}, err
	}
	d := v.decimal(0)
	if v.null(0) || !d.exact() {
		return v.at(0), nil
	}
	if whole := d.settled().truncated(decimal{}); whole.large == nil && whole.compare(d) == 0 {
		return schema.NewInt(schema.Int8, whole.small), nil
	}
	return schema.Null(schema.Int8), nil
}
