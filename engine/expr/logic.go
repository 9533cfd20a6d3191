package expr

import "github.com/tidal-pg/tidal-pg/engine/schema"

// condition converts an operand of construct to boolean.
func (b *binder) condition(construct string, e *Expr) (*Expr, error) {
	e = b.current(e)
	if e.typ != schema.Bool && !e.untyped() {
		err := schema.Errorf(schema.TypeMismatch, "argument of %s must be type boolean, not type %s", construct, e.typ)
		return nil, schema.At(err, e.position)
	}
	return b.convert(e, schema.Bool)
}

func bindLogical(b *binder, op string, args []*Expr) (*Expr, error) {
	for i, arg := range args {
		var err error
		if args[i], err = b.condition(op, arg); err != nil {
			return nil, err
		}
	}
	switch {
	case op == OpNot:
		return b.not(args[0]), nil
	case op == OpIsTrue || op == OpIsFalse:
		return b.operation(op, schema.Bool, runIs, args...), nil
	case len(args) == 1:
		return args[0], nil
	}
	return b.operation(op, schema.Bool, runConnective, args...), nil
}

func (b *binder) not(e *Expr) *Expr { return b.operation(OpNot, schema.Bool, runNot, e) }

func runNot(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, _, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	for i, truth := range a.Ints {
		out.Ints[i] = truth ^ 1
	}
	return nil
}

func bindIsNull(b *binder, op string, args []*Expr) (*Expr, error) {
	// A parameter stays untyped, so that "$1 IS NULL OR c = $1" gives it the column's type.
	if args[0].op != opParam {
		var err error
		if args[0], err = b.natural(args[0]); err != nil {
			return nil, err
		}
	}
	return b.operation(op, schema.Bool, runIs, args...), nil
}

func runIs(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, err := f.eval(e.args[0], rows)
	if err != nil {
		return err
	}
	out.Reset(schema.Bool, len(rows))
	if e.op == OpIsNull {
		for i := range out.Ints {
			out.Ints[i] = bit(a.null(i))
		}
		return nil
	}
	wanted := bit(e.op == OpIsTrue)
	for i := range out.Ints {
		out.Ints[i] = bit(a.Ints[i&a.mask] == wanted && !a.null(i))
	}
	return nil
}

// runConnective computes AND or OR, giving each operand only the rows that those before it left undecided.
func runConnective(f *Frame, e *Expr, rows []uint32, out *vector) error {
	decisive := bit(e.op == OpOr)
	out.Reset(schema.Bool, len(rows))
	for i := range out.Ints {
		out.Ints[i] = decisive ^ 1
	}
	open := out.selectAll(rows)
	for i := 0; i < len(e.args) && len(open.rows) > 0; i++ {
		v, err := f.eval(e.args[i], open.rows)
		if err != nil {
			return err
		}
		still := open.emptied()
		for j, place := range open.places {
			switch {
			case v.null(j):
				out.SetNull(place)
			case v.Ints[j&v.mask] == decisive:
				out.Ints[place] = decisive
				if len(out.Nulls) != 0 {
					out.Nulls[place] = false
				}
				continue
			}
			still.add(open.rows[j], place)
		}
		open = still
		f.pop()
	}
	return nil
}
