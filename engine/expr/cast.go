package expr

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// probeZone differs from UTC at every instant, so a literal that reads the same in both does not depend on the zone.
var probeZone = time.FixedZone("", int(time.Hour/time.Second))

func (e *Expr) untyped() bool { return e.typ == schema.Unknown }

func (e *Expr) isDecimalLiteral() bool { return e.op == opConst && e.hasDecimals() }

// current gives a parameter the type that another mention of it has settled since it was bound.
func (b *binder) current(e *Expr) *Expr {
	if e.op != opParam || !e.untyped() {
		return e
	}
	typed := *e
	typed.typ = b.Params.Types[e.index]
	return &typed
}

// natural gives e a type if it has none.
func (b *binder) natural(e *Expr) (*Expr, error) {
	e = b.current(e)
	if !e.untyped() {
		return e, nil
	}
	if e.op == OpArray {
		return b.convert(e, schema.TextArray)
	}
	return b.convert(e, schema.Text)
}

func (b *binder) assign(e *Expr, to schema.Type) (*Expr, error) {
	// Some drivers declare every string as text, whatever it spells.
	if assignable(e.typ, to) || e.op == opParam && e.typ.Element().IsText() && schema.CanCast(e.typ, to) {
		return b.convert(e, to)
	}
	err := schema.Errorf(schema.TypeMismatch, "expression must be type %s, not type %s", to, e.typ)
	if to == schema.Interval && e.typ.IsNumeric() {
		return nil, err.WithHint("Give the duration a unit, as in '90s' or '7 days'.")
	}
	return nil, err.WithHint("You will need to rewrite or cast the expression.")
}

func assignable(from, to schema.Type) bool {
	switch {
	case from == to || from == schema.Unknown:
		return true
	case from.IsArray() && to.IsArray():
		return assignable(from.Element(), to.Element())
	case from.IsArray():
		return to == schema.Vector && from.Element().IsNumeric()
	case from.IsText() || from == schema.Bool || from == schema.JSONB:
		return to.IsText()
	default:
		return to != schema.Bool && schema.CanCast(from, to)
	}
}

// cast binds e::to(length).
func (b *binder) cast(e *Expr, to schema.Type, length int) (*Expr, error) {
	if to == schema.Numeric {
		return b.numeric(e)
	}
	e, err := b.convert(e, to)
	if err != nil {
		return nil, err
	}
	if length == 0 || to != schema.Vector && to.Element() != schema.Varchar {
		return e.approximate(), nil
	}
	fitted := &Expr{op: opCast, typ: to, run: runStrict, apply: applyLength, args: []*Expr{e}, index: length}
	return b.finish(fitted), nil
}

// convert returns e as type to, by any cast that there is.
func (b *binder) convert(e *Expr, to schema.Type) (*Expr, error) {
	e = b.current(e)
	switch {
	case e.typ == to:
		return e, nil
	case b.spend(exprBytes) != nil:
		return nil, b.failure
	case !schema.CanCast(e.typ, to):
		return nil, schema.Errorf(schema.CannotCast, "cannot cast type %s to %s", e.typ, to)
	case e.op == opParam && e.untyped():
		b.Params.Types[e.index] = to
		return b.current(e), nil
	case e.op == OpArray && e.untyped():
		return typeArray(b, e.args, to)
	case e.op == opConst && (e.untyped() || e.value.IsNull()):
		return b.convertLiteral(e, to)
	case e.isDecimalLiteral() && e.text != "" && !to.IsTime():
		return convertDecimal(e, to)
	}
	return b.castTo(e, to), nil
}

func (b *binder) convertAll(args []*Expr, to schema.Type) ([]*Expr, error) {
	converted := make([]*Expr, len(args))
	for i, arg := range args {
		var err error
		if converted[i], err = b.convert(arg, to); err != nil {
			return nil, err
		}
	}
	return converted, nil
}

// convertLiteral reads a literal now, so that a bad one is reported with its position.
func (b *binder) convertLiteral(e *Expr, to schema.Type) (*Expr, error) {
	if err := b.meter().SpendOnParsing(to, len(e.value.Str())); err != nil {
		return nil, err
	}
	v, err := schema.Cast(e.value, to, nil)
	if err != nil {
		return nil, schema.At(err, e.position)
	}
	if to.Element() == schema.Timestamptz {
		if elsewhere, _ := schema.Cast(e.value, to, probeZone); elsewhere != v {
			return b.castTo(e, to), nil
		}
	}
	converted := constant(v)
	if to == schema.Interval && e.untyped() {
		written, _ := schema.ParseInterval(e.value.Str())
		converted.days = written.Days() != 0
	}
	return converted, b.spend(max(len(v.Str())-len(e.value.Str()), 0))
}

// convertDecimal converts a constant now, so that one which does not fit is reported with its position.
func convertDecimal(e *Expr, to schema.Type) (*Expr, error) {
	v, err := schema.Cast(schema.NewString(schema.Numeric, e.text), to, nil)
	if err != nil {
		return nil, schema.At(err, e.position)
	}
	return constant(v), nil
}

// castTo converts e, whose type is known and has a cast to the type given.
func (b *binder) castTo(e *Expr, to schema.Type) *Expr {
	switch {
	case e.typ == to:
		return e
	case e.hasDecimals() && !to.IsTime():
		return b.operation(opCast, to, runExactCast, e)
	case e.typ == schema.JSONB && !to.IsText():
		return b.strict(opCast, to, applyDocumentCast, e)
	case widens(e.typ, to):
		return b.operation(opCast, to, runWiden, e)
	case to.Element().IsText():
		b.noteDays(e)
	}
	return b.strict(opCast, to, applyCast, e)
}

// wider returns the one of two numbers' types, or of two times', that the other is converted to.
func wider(a, b schema.Type) schema.Type {
	if a.Info().Rank < b.Info().Rank {
		return b
	}
	return a
}

// widens reports whether a cast between numbers cannot fail.
func widens(from, to schema.Type) bool {
	return from.IsNumeric() && to.IsNumeric() && from.Info().Rank < to.Info().Rank && to != schema.Float4
}

func runWiden(f *Frame, e *Expr, rows []uint32, out *vector) error {
	a, _, err := f.operands(e, rows, out)
	switch {
	case err != nil:
		return err
	case e.typ.IsInteger():
		copy(out.Ints, a.Ints)
	case e.args[0].typ.IsInteger():
		for i, n := range a.Ints {
			out.Floats[i] = float64(n)
		}
	default:
		copy(out.Floats, a.Floats)
	}
	return nil
}

func applyCast(env *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	return schema.Cast(args[0], e.typ, env.Zone)
}

// applyDocumentCast takes a number or a boolean out of a jsonb.
func applyDocumentCast(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	through := e.typ
	if e.typ.IsInteger() {
		through = schema.Numeric
	}
	v, err := schema.Cast(args[0], through, nil)
	if schema.IsKind(err, schema.InvalidText) {
		return v, schema.Errorf(schema.InvalidArgument, "cannot cast jsonb %.40s to type %s", args[0].Str(), e.typ).
			WithHint("To read a string or a null, take it out with ->>.")
	}
	if err != nil {
		return v, err
	}
	return schema.Cast(v, e.typ, nil)
}

func applyLength(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	v := args[0]
	if e.typ == schema.Vector {
		if v.Dimensions() != e.index {
			return v, schema.Errorf(schema.InvalidArgument, "expected %d dimensions, not %d", e.index, v.Dimensions())
		}
		return v, nil
	}
	return mapElements(v, func(s schema.Value) schema.Value {
		return schema.NewString(schema.Varchar, schema.Truncate(s.Str(), e.index))
	}), nil
}

// commonType returns the type that values of both types convert to without being asked.
func commonType(a, b schema.Type) (schema.Type, bool) {
	switch {
	case a == b || b == schema.Unknown:
		return a, true
	case a == schema.Unknown:
		return b, true
	case a.IsArray() && b.IsArray():
		element, ok := commonType(a.Element(), b.Element())
		return schema.ArrayOf(element), ok
	case a.IsText() && b.IsText():
		return schema.Text, true
	case a.IsNumeric() && b.IsNumeric() || a.IsTime() && b.IsTime():
		return wider(a, b), true
	}
	return schema.Unknown, false
}

// commonTypeOf returns the type that all of args convert to, which is Unknown if none has a type.
func commonTypeOf(construct string, args []*Expr) (schema.Type, error) {
	common := schema.Unknown
	for _, arg := range args {
		t, ok := commonType(common, arg.typ)
		if !ok {
			err := schema.Errorf(schema.TypeMismatch, "%s types %s and %s cannot be matched", construct, common, arg.typ)
			return t, schema.At(err, arg.position)
		}
		common = t
	}
	return common, nil
}

// unify converts args, of which there is at least one, to one type.
func (b *binder) unify(construct string, args []*Expr) ([]*Expr, error) {
	t, err := commonTypeOf(construct, args)
	if err != nil {
		return nil, err
	}
	if t == schema.Unknown {
		t = schema.Text
		for _, arg := range args {
			if arg.op == OpArray {
				t = schema.TextArray
			}
		}
	}
	kind := b.exactnessOf(asDouble, args)
	if t != schema.Float8 {
		return b.convertAll(args, t)
	}
	converted, err := b.convertAll(args, t)
	for i := 0; i < len(args) && err == nil; i++ {
		switch {
		case kind == asDouble:
			converted[i] = converted[i].approximate()
		case args[i].untyped():
			converted[i] = decimalConstant(schema.Null(t), "", kind)
		case !args[i].hasDecimals() || args[i].exact != kind:
			converted[i] = b.exactOperation(opCast, unchanged, kind, args[i])
		}
	}
	return converted, err
}
