package expr

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Conjuncts turns an array of up to maxSplitElements into a test for each element, until it has maxSplitConjuncts.
const (
	maxSplitElements  = 16
	maxSplitConjuncts = 256
)

// Conjuncts returns conditions that are all true exactly when e is. A later one may fail on a row that an earlier
// one rejects, as "n <> 0 AND 1/n > 2" does.
func (e *Expr) Conjuncts() []*Expr { return e.appendConjuncts(nil) }

func (e *Expr) appendConjuncts(dst []*Expr) []*Expr {
	if e.op == OpAnd {
		for _, arg := range e.args {
			dst = arg.appendConjuncts(dst)
		}
		return dst
	}
	var elements []*Expr
	if _, ok := e.Contains(); ok && len(dst) < maxSplitConjuncts {
		elements = e.args[1].elements()
	}
	if len(elements) == 0 {
		return append(dst, e)
	}
	for _, element := range elements {
		dst = append(dst, new(binder).quantify(opAny, OpEq, element, e.args[0]))
	}
	return dst
}

// elements returns the elements of an array, if they are few and known before execution.
func (e *Expr) elements() []*Expr {
	if e.op == OpArray && len(e.args) <= maxSplitElements {
		return e.args
	}
	var elements []*Expr
	for v := range e.value.Elements() {
		if len(elements) == maxSplitElements {
			return nil
		}
		elements = append(elements, constant(v))
	}
	return elements
}

// AsColumn returns the column that e is, if it is one.
func (e *Expr) AsColumn() (int, bool) {
	if e.op != opColumn {
		return 0, false
	}
	return e.index, true
}

// AsFeature returns the feature that e is, if it is one.
func (e *Expr) AsFeature() (Feature, bool) {
	if e.op != opFeature {
		return 0, false
	}
	return Feature(e.index), true
}

// LowerBound reports whether e is "subject >= least" or "subject > least", written either way round, where least does
// not depend on the row. The two have the same [schema.Form], and times among them need no conversion. A limit on age_hours() is
// given as one on the time of creation, a little wider, here and by [Expr.Limit].
func (e *Expr) LowerBound() (subject, least *Expr, ok bool) {
	switch e.op {
	case OpGe, OpGt:
		subject, least = e.args[0], e.args[1]
	case OpLe, OpLt:
		subject, least = e.args[1], e.args[0]
	default:
		return nil, nil, false
	}
	if least.op == "age_hours" && !subject.perRow {
		subject, least = least.args[0], hoursAgo(subject, -hoursSlack)
	}
	return subject, least, subject.perRow && !least.perRow && subject.typ.Form() == least.typ.Form()
}

// Limit returns the two sides of e if it compares a number or a time of the row with a value that does not depend on the
// row, and whether the subject must then be at least that value and at most that value. Otherwise the subject is nil.
func (e *Expr) Limit() (subject, value *Expr, least, most bool) {
	if e.table == nil || e.op == opAny || e.op == opAll || e.op == OpNe || e.args[0].perRow == e.args[1].perRow {
		return nil, nil, false, false
	}
	subject, value, least, most = e.args[0], e.args[1], e.table[0] == 0, e.table[2] == 0
	if value.perRow {
		subject, value, least, most = value, subject, most, least
	}
	if !subject.typ.IsNumeric() && !subject.typ.IsTime() {
		return nil, nil, false, false
	}
	switch {
	case subject.op != "age_hours" || least == most:
	case least:
		return subject.args[0], hoursAgo(value, hoursSlack), false, true
	default:
		return subject.args[0], hoursAgo(value, -hoursSlack), true, false
	}
	return subject, value, least, most
}

// Membership reports whether e is true exactly when a column, or an element of it, equals one of some values that do
// not depend on the row. [Frame.Members] gives them.
func (e *Expr) Membership() (column int, ok bool) {
	if e.op != OpOr {
		c, _ := e.membership()
		if c == nil {
			return 0, false
		}
		return c.index, true
	}
	column, ok = e.args[0].Membership()
	return column, ok && !slices.ContainsFunc(e.args[1:], func(arg *Expr) bool {
		other, ok := arg.Membership()
		return !ok || other != column
	})
}

var constantTrue, constantFalse = constant(schema.NewBool(true)), constant(schema.NewBool(false))

// membership returns the column that e tests and the value, or array of values, that it accepts; or else nil.
func (e *Expr) membership() (column, values *Expr) {
	switch {
	case e.op == opColumn && e.typ == schema.Bool:
		return e, constantTrue
	case e.op == OpIsTrue:
		column, values = e.args[0], constantTrue
	case e.op == OpNot || e.op == OpIsFalse:
		column, values = e.args[0], constantFalse
	case e.op == OpEq && !e.args[0].typ.IsArray() || e.op == opAny && e.text == OpEq || e.op == OpOverlaps:
		column, values = e.args[0], e.args[1]
		if values.perRow {
			column, values = values, column
		}
	default:
		return nil, nil
	}
	if column.op != opColumn || values.perRow || column.typ == schema.JSONB {
		return nil, nil
	}
	return column, values
}

// Contains reports whether e is "column @> array" for an array that does not depend on the row. [Frame.Members]
// gives its elements; if there are none, e is true wherever the column is not NULL.
func (e *Expr) Contains() (column int, ok bool) {
	if e.op != OpContains || e.args[1].perRow || !e.args[0].typ.IsArray() {
		return 0, false
	}
	return e.args[0].AsColumn()
}

// Members appends the values of a [Expr.Membership] or [Expr.Contains], in the type of the column or its elements.
// They may repeat. For a Membership it leaves out NULLs and values that the column cannot hold. For Contains a NULL
// array or element, which no row contains, is given as a NULL.
func (f *Frame) Members(e *Expr, dst []schema.Value) ([]schema.Value, error) {
	if e.op == OpOr {
		var err error
		for i := 0; i < len(e.args) && err == nil; i++ {
			dst, err = f.Members(e.args[i], dst)
		}
		return dst, err
	}
	column, values := e.membership()
	_, contains := e.Contains()
	if contains {
		column, values = e.args[0], e.args[1]
	}
	if column == nil {
		return dst, schema.Errorf(schema.Internal, "%s does not list a column's values", e)
	}
	f.begin(false)
	t, evaluate := column.typ.Element(), f.scalar
	if t.IsInteger() && values.hasDecimals() {
		evaluate = f.exactInteger
	}
	v, err := evaluate(values)
	if err != nil {
		return dst, err
	}
	if !values.typ.IsArray() || v.IsNull() {
		return f.appendMember(dst, v, t, contains)
	}
	for element := range v.Elements() {
		if dst, err = f.appendMember(dst, element, t, contains); err != nil {
			return dst, err
		}
	}
	return dst, nil
}

func (f *Frame) appendMember(dst []schema.Value, v schema.Value, t schema.Type, keepNull bool) ([]schema.Value, error) {
	dst, err := Grow(f.meter, dst, 1)
	if err != nil {
		return dst, err
	}
	if member, ok := exactly(v, t); ok {
		dst = append(dst, member)
	} else if keepNull {
		dst = append(dst, schema.Null(t))
	}
	return dst, f.worked(1)
}
