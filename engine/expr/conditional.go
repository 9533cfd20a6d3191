package expr

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// bindSearchedCase binds conditions and results in turn, then the ELSE.
func bindSearchedCase(b *binder, args []*Expr) (*Expr, error) {
	last := len(args) - 1
	results := []*Expr{args[last]}
	for i := 0; i < last; i += 2 {
		var err error
		if args[i], err = b.condition("CASE/WHEN", args[i]); err != nil {
			return nil, err
		}
		results = append(results, b.current(args[i+1]))
	}
	results, err := b.unify(opCase, results)
	if err != nil {
		return nil, err
	}
	args[last] = results[0]
	for i, result := range results[1:] {
		args[2*i+1] = result
	}
	return b.choice(opCase, args[last], runCase, args...), nil
}

// choice returns an operation that gives one of some results, which are all like the one given.
func (b *binder) choice(op string, result *Expr, run kernel, args ...*Expr) *Expr {
	e := &Expr{op: op, typ: result.typ, run: run, args: args}
	if result.hasDecimals() {
		e.exact = result.exact
	}
	return b.finish(e)
}

func bindSimpleCase(b *binder, operand *Expr, args []*Expr) (*Expr, error) {
	for i := 0; i < len(args)-1; i += 2 {
		test, err := bindComparison(b, OpEq, []*Expr{operand, args[i]})
		if err != nil {
			return nil, schema.At(err, args[i].position)
		}
		args[i] = test
	}
	return bindSearchedCase(b, args)
}

func runCase(f *Frame, e *Expr, rows []uint32, out *vector) error {
	out.resetFor(e, len(rows))
	open := out.selectAll(rows)
	taken := f.push().selectAll(rows)
	last := len(e.args) - 1
	for i := 0; i < last && len(open.rows) > 0; i += 2 {
		condition, err := f.eval(e.args[i], open.rows)
		if err != nil {
			return err
		}
		still := open.emptied()
		taken = taken.emptied()
		for j, place := range open.places {
			if condition.isTrue(j) {
				taken.add(open.rows[j], place)
			} else {
				still.add(open.rows[j], place)
			}
		}
		open = still
		f.pop()
		if err := f.scatter(e.args[i+1], taken, out); err != nil {
			return err
		}
	}
	return f.scatter(e.args[last], open, out)
}

// scatter evaluates e for the selected rows, into their places in out.
func (f *Frame) scatter(e *Expr, s selection, out *vector) error {
	if len(s.rows) == 0 {
		return nil
	}
	v, err := f.eval(e, s.rows)
	if err != nil {
		return err
	}
	for j, place := range s.places {
		out.copyFrom(place, v, j)
	}
	f.pop()
	return nil
}

func bindCoalesce(b *binder, f *function, args []*Expr) (*Expr, error) {
	args, err := b.unify(strings.ToUpper(f.name), args)
	if err != nil {
		return nil, err
	}
	return b.choice(f.name, args[0], runCoalesce, args...), nil
}

// bindExtreme binds greatest or least.
func bindExtreme(b *binder, f *function, args []*Expr) (*Expr, error) {
	args, err := b.unify(strings.ToUpper(f.name), args)
	if err != nil {
		return nil, err
	}
	switch t := args[0].typ; {
	case !ordered(t):
		return nil, undefined(f.name, args...)
	case args[0].hasDecimals():
		return b.choice(f.name, args[0], runExactExtreme, args...), nil
	case t == schema.Float8:
		return b.operation(f.name, t, runRealExtreme, args...), nil
	default:
		return b.lax(f.name, t, applyExtreme, args...), nil
	}
}

func runCoalesce(f *Frame, e *Expr, rows []uint32, out *vector) error {
	out.resetFor(e, len(rows))
	open := out.selectAll(rows)
	last := len(e.args) - 1
	for i := 0; i < last && len(open.rows) > 0; i++ {
		v, err := f.eval(e.args[i], open.rows)
		if err != nil {
			return err
		}
		still := open.emptied()
		for j, place := range open.places {
			if v.null(j) {
				still.add(open.rows[j], place)
			} else {
				out.copyFrom(place, v, j)
			}
		}
		open = still
		f.pop()
	}
	return f.scatter(e.args[last], open, out)
}

// direction returns the order that a better candidate for greatest or least has.
func direction(e *Expr) int {
	if e.op == "least" {
		return -1
	}
	return 1
}

func runRealExtreme(f *Frame, e *Expr, rows []uint32, out *vector) error {
	operands, err := f.evalAll(e, rows, out, false)
	if err != nil {
		return err
	}
	better := direction(e)
	for i := range out.Floats {
		found := false
		for _, v := range operands {
			if x := v.Floats[i&v.mask]; !v.null(i) && (!found || compareFloats(x, out.Floats[i]) == better) {
				out.Floats[i], found = x, true
			}
		}
		if !found {
			out.SetNull(i)
		}
	}
	return nil
}

func applyExtreme(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	best, bestKey := schema.Null(e.typ), schema.Value{}
	for _, v := range slices.DeleteFunc(args, schema.Value.IsNull) {
		key, err := v.WithoutMonths()
		if err != nil {
			return key, err
		}
		if best.IsNull() || schema.Compare(key, bestKey) == direction(e) {
			best, bestKey = v, key
		}
	}
	return best, nil
}

func bindNullIf(b *binder, _ *function, args []*Expr) (*Expr, error) {
	first, t := args[0], args[1].typ
	var err error
	if first.untyped() && t != schema.Unknown {
		first, err = b.convert(first, t)
	} else {
		first, err = b.natural(first)
	}
	if err != nil {
		return nil, err
	}
	equal, err := bindComparison(b, OpEq, []*Expr{first, args[1]})
	if err != nil {
		return nil, err
	}
	return b.choice(opCase, first, runCase, equal, constant(schema.Null(first.typ)), first), nil
}
