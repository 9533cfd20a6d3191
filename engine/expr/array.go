package expr

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxValueBytes bounds what joining values may make, which a short statement could otherwise grow without limit.
const maxValueBytes = 256 << 20

const (
	// maxElementHeadBytes is what an array takes for an element, besides its text.
	maxElementHeadBytes = 11
	// maxScannedArrayBytes is the longest array that is searched without a set.
	maxScannedArrayBytes = 256
)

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
	array, err := typeArray(b, args, schema.ArrayOf(t))
	if err == nil && t == schema.Float8 {
		array.exact = b.exactnessOf(asDouble, args)
	}
	return array, err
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
	if array, ok := b.foldArray(elements, element); ok {
		return b.castTo(array, to), nil
	}
	elements, err := b.convertAll(elements, element)
	if err != nil {
		return nil, err
	}
	return b.castTo(b.lax(OpArray, schema.ArrayOf(element), applyArray, elements...), to), nil
}

// foldArray makes the array of a list of constants one element at a time, in a fraction of the memory that binding them
// all first would take. It leaves any trouble for that to report.
func (b *binder) foldArray(elements []*Expr, t schema.Type) (array *Expr, ok bool) {
	if slices.ContainsFunc(elements, isNotConstant) {
		return nil, false
	}
	var encoded []byte
	for _, element := range elements {
		converted, err := b.convert(element, t)
		if err != nil || converted.op != opConst {
			return nil, false
		}
		v, err := converted.value.WithoutMonths()
		if err == nil {
			encoded, err = Grow(b.meter(), encoded, len(v.Str())+maxElementHeadBytes)
		}
		if err != nil || len(encoded)+len(v.Str()) > maxValueBytes {
			return nil, false
		}
		encoded = schema.AppendValue(encoded, v)
	}
	return constant(schema.NewString(schema.ArrayOf(t), schema.View(encoded))), true
}

func applyArray(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	for i, v := range args {
		var err error
		if args[i], err = v.WithoutMonths(); err != nil {
			return v, err
		}
	}
	return schema.NewArray(e.typ.Element(), args), nil
}

// mapElements applies change, which keeps the type, to v, or to each element of it that is not NULL.
func mapElements(v schema.Value, change func(schema.Value) schema.Value) schema.Value {
	if !v.Type().IsArray() {
		return change(v)
	}
	encoded := make([]byte, 0, len(v.Str()))
	for element := range v.Elements() {
		if !element.IsNull() {
			element = change(element)
		}
		encoded = schema.AppendValue(encoded, element)
	}
	return schema.NewString(v.Type(), schema.View(encoded))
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
		if !args[1].perRow && args[1].elements() == nil {
			args[1] = onceForAllRows(applyDistinctElements, args[1])
		}
		return b.strict(op, schema.Bool, applyContainment, args...), nil
	}
	e := &Expr{op: op, typ: schema.Bool, run: runSetContainment, args: args}
	return b.withSet(e, args[0], args[0].typ.Element()), nil
}

// onceForAllRows shortens an array that each row will be compared with. It is never folded, so that EXPLAIN shows the
// array as it was written.
func onceForAllRows(shorten applier, array *Expr) *Expr {
	return derive(&Expr{op: opAdapt, typ: array.typ, run: runStrict, apply: shorten, args: []*Expr{array}})
}

// applyDistinctElements drops repeats, so that a row which lacks an element is found out within its own length.
func applyDistinctElements(env *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	if len(args[0].Str()) <= maxScannedArrayBytes {
		return args[0], nil
	}
	var seen valueSet
	var encoded []byte
	for element := range args[0].Elements() {
		if err := env.Spend(setEntryBytes); err != nil {
			return element, err
		}
		if element.IsNull() && !seen.hasNull || !element.IsNull() && !seen.has(element) {
			encoded = schema.AppendValue(encoded, element)
			seen.add(element, element.Type())
		}
	}
	return schema.NewString(e.typ, schema.View(encoded)), nil
}

func applyContainment(env *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	if min(len(args[0].Str()), len(args[1].Str())) <= maxScannedArrayBytes {
		return schema.NewBool(contains(e, args[1], func(sought schema.Value) bool { return hasElement(args[0], sought) })), nil
	}
	var set valueSet
	err := set.fill(args[0], args[0].Type().Element(), env.Spend)
	return schema.NewBool(contains(e, args[1], set.has)), err
}

// contains reports whether all of an array's elements are found or, for &&, any.
func contains(e *Expr, array schema.Value, found func(schema.Value) bool) bool {
	decisive := e.op == OpOverlaps
	for sought := range array.Elements() {
		if (!sought.IsNull() && found(sought)) == decisive {
			return decisive
		}
	}
	return !decisive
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
	for i := range out.Ints {
		array := arrays.at(i)
		if err := f.reads(len(array.Str())); err != nil {
			return err
		}
		out.Ints[i] = bit(contains(e, array, set.has))
	}
	return nil
}

// bindConcatArrays binds || with an array on at least one side.
func bindConcatArrays(b *binder, op string, args []*Expr) (*Expr, error) {
	mismatch := undefined(op, args...)
	for i, arg := range args {
		if !arg.untyped() && !arg.typ.IsArray() {
			args[i] = b.lax(OpArray, schema.ArrayOf(arg.typ), applyArray, arg)
		}
	}
	if _, ok := commonType(args[0].typ, args[1].typ); !ok {
		return nil, mismatch
	}
	args, err := unifyArrays(b, op, args)
	if err != nil {
		return nil, err
	}
	return b.lax(op, args[0].typ, applyConcat, args...), nil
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
