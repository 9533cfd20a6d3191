package expr

import (
	"cmp"
	"math"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// truthTable gives a comparison's result when its left operand is less, equal and greater.
type truthTable [3]int64

var truthTables = map[string]*truthTable{
	OpEq: {0, 1, 0}, OpNe: {1, 0, 1}, OpLt: {1, 0, 0}, OpLe: {1, 1, 0}, OpGt: {0, 0, 1}, OpGe: {0, 1, 1},
}

func bindComparison(b *binder, op string, args []*Expr) (*Expr, error) {
	if b.library != nil && onDocuments(op, args) {
		return b.lent(op, args)
	}
	left, right, err := makeComparable(b, op, args[0], args[1])
	if err != nil {
		return nil, err
	}
	e := &Expr{op: op, typ: schema.Bool, run: runComparison, table: truthTables[op], args: []*Expr{left.approximate(), right.approximate()}}
	if (left.hasDecimals() || right.hasDecimals()) && b.exactnessOf(asDouble, []*Expr{left, right}) != asDouble {
		e.run, e.args = runExactComparison, []*Expr{left.comparedExactly(), right.comparedExactly()}
	}
	return b.finish(e), b.failure
}

// makeComparable returns the operands in types that [compare] takes.
func makeComparable(b *binder, op string, left, right *Expr) (l, r *Expr, err error) {
	left, right = b.current(left), b.current(right)
	t, ok := commonType(left.typ, right.typ)
	if !ok || !ordered(t) && op != OpEq && op != OpNe {
		return nil, nil, undefined(op, left, right)
	}
	switch {
	case t == schema.Unknown && (left.op == OpArray || right.op == OpArray):
		t = schema.TextArray
	case t == schema.Unknown || t == schema.Varchar:
		t = schema.Text
	}
	if l, err = makeComparand(b, left, t, right); err != nil {
		return nil, nil, err
	}
	r, err = makeComparand(b, right, t, left)
	return l, r, err
}

func ordered(t schema.Type) bool { return !t.Info().Unordered }

// makeComparand prepares e, or each of its elements, for comparison with other in type t. It leaves e as it is where it
// can, so that a column stays recognisable and an integer stays exact.
func makeComparand(b *binder, e *Expr, t schema.Type, other *Expr) (*Expr, error) {
	if e.untyped() || e.typ != t && (t.Element() == schema.Timestamptz || t.IsArray() && other.typ.IsArray()) {
		var err error
		if e, err = b.convert(e, t); err != nil {
			return nil, err
		}
	}
	switch {
	case e.typ == schema.Interval:
		return b.strict(opAdapt, e.typ, applyWithoutMonths, e), nil
	case other.typ == schema.Float4 && e.typ.Element() != schema.Float4 && !e.queried && (other.perRow && !e.perRow || e.isDecimalLiteral()):
		wide := schema.Float8
		if e.typ.IsArray() {
			wide = schema.ArrayOf(wide)
		}
		e = b.castTo(e, wide)
		b.note(roundingToReal, e)
		return b.strict(opAdapt, wide, applyAsStored, e), nil
	}
	return e, nil
}

func applyWithoutMonths(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
	return args[0].WithoutMonths()
}

// applyAsStored rounds numbers as storing them in a real column would, so that 4.1 finds a stored 4.1.
func applyAsStored(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
	return mapElements(args[0], func(v schema.Value) schema.Value {
		if stored := float64(float32(v.Float())); stored != 0 && finite(stored) {
			return schema.NewFloat(schema.Float8, stored)
		}
		return v
	}), nil
}

func bindBetween(b *binder, _ string, args []*Expr) (*Expr, error) {
	low, err := bindComparison(b, OpGe, []*Expr{args[0], args[1]})
	if err != nil {
		return nil, err
	}
	high, err := bindComparison(b, OpLe, []*Expr{args[0], args[2]})
	if err != nil {
		return nil, err
	}
	return b.operation(OpAnd, schema.Bool, runConnective, low, high), nil
}

func bindDistinct(b *binder, op string, args []*Expr) (*Expr, error) {
	if b.library != nil && onDocuments(op, args) {
		return b.lent(op, args)
	}
	left, right, err := makeComparable(b, OpEq, args[0], args[1])
	if err != nil {
		return nil, err
	}
	return b.lax(op, schema.Bool, applyDistinct, left, right), nil
}

func applyDistinct(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
	x, y := args[0], args[1]
	return schema.NewBool(x.IsNull() != y.IsNull() || !x.IsNull() && compare(x, y) != 0), nil
}

func runComparison(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, b, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	left, right, truth := e.args[0].typ, e.args[1].typ, out.Ints
	switch table := e.table; {
	case left.Form() != right.Form() || left.IsArray():
		for i := range truth {
			if out.IsNull(i) {
				continue
			}
			x, y := a.at(i), b.at(i)
			if err := f.reads(min(len(x.Str()), len(y.Str()))); err != nil {
				return err
			}
			truth[i] = table[1+compare(x, y)]
		}
	case left.Form() == schema.IntForm:
		compareInts(table, a.Ints, a.mask, b.Ints, b.mask, truth)
	case left.Form() == schema.FloatForm:
		for i := range truth {
			truth[i] = table[1+compareFloats(a.Floats[i&a.mask], b.Floats[i&b.mask])]
		}
	default:
		return f.compareStrings(table, a, b, truth)
	}
	return nil
}

func (f *Frame) compareStrings(table *truthTable, a, b *vector, truth []int64) error {
	equality := table[0] == table[2]
	for i := range truth {
		x, y := a.Strings[i&a.mask], b.Strings[i&b.mask]
		if shorter := min(len(x), len(y)); shorter > shortTextBytes {
			if err := f.reads(shorter); err != nil {
				return err
			}
		}
		if equality {
			truth[i] = table[bit(x == y)]
		} else {
			truth[i] = table[1+cmp.Compare(x, y)]
		}
	}
	return nil
}

func compareInts(table *truthTable, xs []int64, xMask int, ys []int64, yMask int, truth []int64) {
	for i := range truth {
		x, y := xs[i&xMask], ys[i&yMask]
		truth[i] = table[bit(x >= y)+bit(x > y)]
	}
}

// compareFloats orders NaN above every number and equal to itself.
func compareFloats(x, y float64) int {
	order := bit(x > y) - bit(x < y)
	if order == 0 && x != y {
		order = bit(math.IsNaN(x)) - bit(math.IsNaN(y))
	}
	return int(order)
}

// compare is [schema.Compare], and also orders an integer and a float exactly.
func compare(a, b schema.Value) int {
	form := a.Type().Form()
	if form == b.Type().Form() {
		return schema.Compare(a, b)
	}
	if form == schema.IntForm {
		return compareMixed(a.Int(), b.Float())
	}
	return -compareMixed(b.Int(), a.Float())
}

func compareMixed(n int64, x float64) int {
	if order := compareFloats(float64(n), x); order != 0 {
		return order
	}
	if x >= 1<<63 {
		return -1
	}
	return cmp.Compare(n, int64(x))
}
