package expr

import "github.com/tidal-pg/tidal-pg/engine/schema"

// bindSubscript binds an element or a slice of an array, or a part of a jsonb.
func bindSubscript(b *binder, op string, args []*Expr) (_ *Expr, err error) {
	if args[0].typ == schema.JSONB && len(args) == 2 {
		return b.lent(op, args)
	}
	if args[0], err = b.natural(args[0]); err != nil {
		return nil, err
	}
	if args[0].typ == schema.Vector {
		args[0] = b.castTo(args[0], schema.ArrayOf(schema.Float4))
	}
	t := args[0].typ
	if !t.IsArray() {
		return nil, schema.Errorf(schema.TypeMismatch, "cannot subscript type %s because it does not support subscripting", t)
	}
	for i, index := range args[1:] {
		if !index.untyped() && !index.typ.IsNumeric() {
			return nil, schema.At(schema.Errorf(schema.TypeMismatch, "array subscript must have type integer"), index.position)
		}
		if args[i+1], err = b.convert(index, schema.Int4); err != nil {
			return nil, err
		}
	}
	if len(args) > 2 {
		return b.strict(op, t, applySlice, args...), nil
	}
	element := b.strict(op, t.Element(), applyElement, args...)
	if args[0].exact == asDouble || b.Wide {
		return element, nil
	}
	return b.fromNumeric(b.shortestDigits(element)), nil
}

func applyElement(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	var place int64
	for element := range args[0].Elements() {
		place++
		if place == args[1].Int() {
			return element, nil
		}
	}
	return schema.Null(e.typ), nil
}

func applySlice(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	var place int64
	var encoded []byte
	for element := range args[0].Elements() {
		place++
		if place >= args[1].Int() && place <= args[2].Int() {
			encoded = schema.AppendValue(encoded, element)
		}
	}
	return schema.NewString(e.typ, schema.View(encoded)), nil
}
