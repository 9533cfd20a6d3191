package expr

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxValueBytes bounds what joining values may make, which a short statement could otherwise grow without limit.
const maxValueBytes = 256 << 20

var errValueTooLong = schema.Errorf(schema.LimitExceeded, "a computed value can be at most %d MiB", maxValueBytes>>20)

// bindArray binds ARRAY[…]. If no element has a type, neither has the array until it is converted.
func bindArray(b *binder, op string, args []*Expr) (*Expr, error) {
	if slices.ContainsFunc(args, func(e *Expr) bool { return e.typ.IsArray() || e.op == OpArray }) {
		return nil, schema.Errorf(schema.Unsupported, "arrays of more than one dimension are not supported")
	}
	t, err := commonTypeOf(op, args)
	switch {
	case err != nil:
		return nil, err
	case t == schema.Unknown:
		return derive(&Expr{op: OpArray, args: args}), nil
	}
	return typeArray(b, args, schema.ArrayOf(t))
}

// typeArray returns ARRAY[elements]::to.
func typeArray(b *binder, elements []*Expr, to schema.Type) (*Expr, error) {
	element := to.Element()
	switch {
	case to == schema.Vector:
		element = schema.Float4
	case !to.IsArray() && !to.IsText():
		return nil, schema.Errorf(schema.TypeMismatch, "expression must be type %s, not an array", to)
	}
	elements, err := b.convertAll(elements, element)
	if err != nil {
		return nil, err
	}
	return castTo(lax(OpArray, schema.ArrayOf(element), applyArray, elements...), to), nil
}

func applyArray(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	size := 0
	for i, v := range args {
		var err error
		if args[i], err = v.WithoutMonths(); err != nil {
			return v, err
		}
		size += len(v.Str())
	}
	if size > maxValueBytes {
		return schema.Value{}, errValueTooLong
	}
	return schema.NewArray(e.typ.Element(), args), nil
}

// mapElements applies change, which keeps the type, to v, or to each element of it that is not NULL.
func mapElements(v schema.Value, change func(schema.Value) schema.Value) schema.Value {
	if !v.Type().IsArray() {
		return change(v)
	}
	var elements []schema.Value
	for element := range v.Elements() {
		if !element.IsNull() {
			element = change(element)
		}
		elements = append(elements, element)
	}
	return schema.NewArray(v.Type().Element(), elements)
}

// unifyArrays converts the operands of op to one array type.
func unifyArrays(b *binder, op string, args []*Expr) ([]*Expr, error) {
	t, ok := commonType(args[0].typ, args[1].typ)
	if ok && t == schema.Unknown {
		t = schema.TextArray
	}
	if !t.IsArray() || !ok {
		return nil, undefined(op, args...)
	}
	return b.convertAll(args, t)
}

// bindContainment binds @>, <@ or &&, so that the first operand is the one searched.
func bindContainment(b *binder, op string, args []*Expr) (*Expr, error) {
	args, err := unifyArrays(b, op, args)
	if err != nil {
		return nil, err
	}
	if op == OpContainedBy || op == OpOverlaps && !args[1].perRow {
		slices.Reverse(args)
	}
	if op == OpContainedBy {
		op = OpContains
	}
	if args[0].perRow {
		return strict(op, schema.Bool, applyContainment, args...), nil
	}
	e := &Expr{op: op, typ: schema.Bool, run: runSetContainment, args: args}
	return withSet(e, args[0], args[0].typ.Element()), nil
}

func applyContainment(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	decisive := e.op == OpOverlaps
	for sought := range args[1].Elements() {
		if (!sought.IsNull() && hasElement(args[0], sought)) == decisive {
			return schema.NewBool(decisive), nil
		}
	}
	return schema.NewBool(!decisive), nil
}

func hasElement(array, sought schema.Value) bool {
	for element := range array.Elements() {
		if !element.IsNull() && schema.Compare(element, sought) == 0 {
			return true
		}
	}
	return false
}

func runSetContainment(f *Frame, e *Expr, rows []uint32, out *vector) error {
	set, err := f.setOf(e, e.args[0], e.args[0].typ.Element())
	if err != nil {
		return err
	}
	_, arrays, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	decisive := e.op == OpOverlaps
	for i := range out.Ints {
		out.Ints[i] = bit(!decisive)
		for sought := range arrays.at(i).Elements() {
			if (!sought.IsNull() && set.has(sought)) == decisive {
				out.Ints[i] = bit(decisive)
				break
			}
		}
	}
	return nil
}

// bindConcatArrays binds || with an array on at least one side.
func bindConcatArrays(b *binder, op string, args []*Expr) (*Expr, error) {
	mismatch := undefined(op, args...)
	for i, arg := range args {
		if !arg.untyped() && !arg.typ.IsArray() {
			args[i] = lax(OpArray, schema.ArrayOf(arg.typ), applyArray, arg)
		}
	}
	if _, ok := commonType(args[0].typ, args[1].typ); !ok {
		return nil, mismatch
	}
	args, err := unifyArrays(b, op, args)
	if err != nil {
		return nil, err
	}
	return lax(op, args[0].typ, applyConcat, args...), nil
}

func applyCardinality(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
	if args[0].Type() == schema.Vector {
		return schema.NewInt(schema.Int4, int64(args[0].Dimensions())), nil
	}
	var count int64
	for range args[0].Elements() {
		count++
	}
	return schema.NewInt(schema.Int4, count), nil
}
