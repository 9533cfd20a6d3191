package schema

import "slices"

// Batch holds one value for each of a run of rows, in the slice that its type's [Form] names.
type Batch struct {
	Type    Type
	Ints    []int64
	Floats  []float64
	Strings []string
	// Nulls is empty when no value is NULL. Otherwise it has an element for each value, and a NULL's element in the
	// value slice means nothing.
	Nulls []bool
	// months is empty, or says how many of the months that each interval counts as 30 days are months of the calendar.
	months []int32
}

// Reset makes room for n values of type t, none of them NULL, reusing memory. The values are left undefined.
func (b *Batch) Reset(t Type, n int) {
	b.Type = t
	b.Nulls, b.months = b.Nulls[:0], b.months[:0]
	switch t.Form() {
	case IntForm:
		b.Ints = slices.Grow(b.Ints[:0], n)[:n]
	case FloatForm:
		b.Floats = slices.Grow(b.Floats[:0], n)[:n]
	case StringForm:
		b.Strings = slices.Grow(b.Strings[:0], n)[:n]
	}
}

// Len returns the number of values.
func (b *Batch) Len() int {
	switch b.Type.Form() {
	case IntForm:
		return len(b.Ints)
	case FloatForm:
		return len(b.Floats)
	case StringForm:
		return len(b.Strings)
	}
	panic("a type has no form")
}

// IsNull reports whether value i is NULL.
func (b *Batch) IsNull(i int) bool { return len(b.Nulls) != 0 && b.Nulls[i] }

// SetNull makes value i NULL.
func (b *Batch) SetNull(i int) {
	if len(b.Nulls) == 0 {
		n := b.Len()
		b.Nulls = slices.Grow(b.Nulls, n)[:n]
		clear(b.Nulls)
	}
	b.Nulls[i] = true
}

// Set stores v, which has the batch's form, as value i. That value must not be NULL already.
func (b *Batch) Set(i int, v Value) {
	if v.IsNull() {
		b.SetNull(i)
	}
	switch b.Type.Form() {
	case IntForm:
		b.Ints[i] = v.num
	case FloatForm:
		b.Floats[i] = v.Float()
	case StringForm:
		b.Strings[i] = v.str
	}
}

// SetMonths has [Batch.Value] give back the months that interval i had before [Value.WithoutMonths].
func (b *Batch) SetMonths(i int, months int32) {
	if len(b.months) == 0 {
		b.months = append(b.months, make([]int32, len(b.Ints))...)
	}
	b.months[i] = months
}

// Value returns value i.
func (b *Batch) Value(i int) Value {
	if b.IsNull(i) {
		return Null(b.Type)
	}
	switch b.Type.Form() {
	case IntForm:
		if len(b.months) != 0 {
			return NewInterval(b.months[i], b.Ints[i]-int64(b.months[i])*microsPerMonth)
		}
		return NewInt(b.Type, b.Ints[i])
	case FloatForm:
		return NewFloat(b.Type, b.Floats[i])
	case StringForm:
		return NewString(b.Type, b.Strings[i])
	}
	panic("a type has no form")
}
