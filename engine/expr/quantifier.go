package expr

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func bindIn(b *binder, _ string, args []*Expr) (*Expr, error) {
	operand, list := args[0], args[1:]
	if t, ok := listType(operand, list); ok {
		array, err := typeArray(b, list, schema.ArrayOf(t))
		if err != nil {
			return nil, err
		}
		return bindQuantified(b, opAny, OpEq, operand, array)
	}
	tests := make([]*Expr, len(list))
	for i, item := range list {
		var err error
		if tests[i], err = bindComparison(b, OpEq, []*Expr{operand, item}); err != nil {
			return nil, err
		}
	}
	return bindLogical(b, OpOr, tests)
}

// listType returns the type of an array that can stand for an IN list, if one can without losing precision.
func listType(operand *Expr, list []*Expr) (schema.Type, bool) {
	t, err := commonTypeOf(OpIn, append([]*Expr{operand}, list...))
	switch {
	case err != nil || t.IsArray() || t == schema.JSONB || slices.ContainsFunc(list, (*Expr).PerRow):
		return t, false
	case t == schema.Unknown || t == schema.Varchar:
		return schema.Text, true
	case t.Form() != schema.FloatForm:
		return t, true
	}
	inexact := func(item *Expr) bool {
		return item.typ == schema.Int8 || item.queried || item.hasDecimals() && len(item.text) > certainDigits ||
			t == schema.Float4 && item.typ == schema.Int4 && !operand.perRow ||
			operand.typ == schema.Float4 && item.isDecimalLiteral() && !operand.perRow
	}
	return t, (t == schema.Float8 || operand.typ == t) && !slices.ContainsFunc(list, inexact)
}

// bindQuantified binds "left op ANY (array)" or "left op ALL (array)".
func bindQuantified(b *binder, quantifier, op string, left, array *Expr) (*Expr, error) {
	left = b.current(left)
	if !array.untyped() && !array.typ.IsArray() {
		return nil, schema.Errorf(schema.WrongObjectType, "op ANY/ALL (array) requires array on right side")
	}
	element := constant(schema.Null(array.typ.Element()))
	t, ok := commonType(left.typ, element.typ)
	if !ok || t.IsArray() || truthTables[op] == nil || !ordered(t) && op != OpEq && op != OpNe {
		return nil, undefined(op, left, element)
	}
	if t == schema.Unknown || t == schema.Varchar {
		t = schema.Text
	}
	array, err := makeComparand(b, array, schema.ArrayOf(t), left)
	if err != nil {
		return nil, err
	}
	if left, err = makeComparand(b, left, t, element); err != nil {
		return nil, err
	}
	if quantifier == opAll && op == OpNe {
		return b.not(b.quantify(opAny, OpEq, left, array)), nil
	}
	return b.quantify(quantifier, op, left, array), nil
}

func (b *binder) quantify(quantifier, op string, left, array *Expr) *Expr {
	e := &Expr{op: quantifier, typ: schema.Bool, text: op, table: truthTables[op], args: []*Expr{left, array}}
	if quantifier == opAny && op == OpEq && left.perRow && !array.perRow {
		e.run = runInSet
		return b.withSet(e, array, left.typ)
	}
	if left.perRow && !array.perRow {
		e.args[1] = onceForAllRows(applyExtremeElements, array)
	}
	e.run, e.apply = runLax, applyQuantifier
	return b.finish(e)
}

// applyExtremeElements keeps the least and the greatest element, and a NULL if there is one. Those decide every
// comparison with ANY or ALL but "= ANY" and "<> ALL".
func applyExtremeElements(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	if args[0].Str() == "" {
		return args[0], nil
	}
	var least, greatest schema.Value
	kept := make([]schema.Value, 0, 3)
	for element := range args[0].Elements() {
		switch {
		case element.IsNull():
			kept = append(kept[:0], element)
		case least.IsNull():
			least, greatest = element, element
		case schema.Compare(element, least) < 0:
			least = element
		case schema.Compare(element, greatest) > 0:
			greatest = element
		}
	}
	return schema.NewArray(e.typ.Element(), append(kept, least, greatest)), nil
}

func applyQuantifier(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	decisive := bit(e.op == opAny)
	unknown := args[1].IsNull()
	for element := range args[1].Elements() {
		if element.IsNull() || args[0].IsNull() {
			unknown = true
		} else if e.table[1+compare(args[0], element)] == decisive {
			return schema.NewInt(schema.Bool, decisive), nil
		}
	}
	if unknown {
		return schema.Null(schema.Bool), nil
	}
	return schema.NewInt(schema.Bool, decisive^1), nil
}

func runInSet(f *Frame, e *Expr, rows []uint32, out *vector) error {
	sought := e.args[0].typ
	set, err := f.setOf(e, e.args[1], sought)
	if err != nil {
		return err
	}
	a, err := f.eval(e.args[0], rows)
	if err != nil {
		return err
	}
	out.Reset(schema.Bool, len(rows))
	switch sought.Form() {
	case schema.IntForm:
		for i, n := range a.Ints {
			out.Ints[i] = bit(set.numbers.has(n))
		}
	case schema.FloatForm:
		for i, x := range a.Floats {
			out.Ints[i] = bit(set.has(schema.NewFloat(sought, x)))
		}
	case schema.StringForm:
		for i, s := range a.Strings {
			if err := f.reads(len(s)); err != nil {
				return err
			}
			out.Ints[i] = bit(set.strings.has(s))
		}
	}
	if !set.empty {
		out.inheritNulls(a)
	}
	for i := 0; (set.missing || set.hasNull) && i < len(rows); i++ {
		if out.Ints[i] == 0 {
			out.SetNull(i)
		}
	}
	return nil
}
