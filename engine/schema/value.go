package schema

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math"
	"strings"
	"time"
	"unsafe"
)

// Time is an instant, in microseconds since the Unix epoch.
type Time int64

// TimeOf converts from the standard library's time.
func TimeOf(t time.Time) Time { return Time(t.UnixMicro()) }

// Std converts to the standard library's time, in UTC.
func (t Time) Std() time.Time { return time.UnixMicro(int64(t)).UTC() }

// Add returns the instant d later.
func (t Time) Add(d time.Duration) Time { return t + Time(d.Microseconds()) }

// Value is one SQL value. The zero Value is a NULL of unknown type. Values are comparable, and so can be map keys.
type Value struct {
	str    string
	num    int64
	months int32 // of an interval
	typ    Type
	valid  bool
}

// Null returns the NULL of type t.
func Null(t Type) Value { return Value{typ: t} }

// NewInt returns a value of a type that has [IntForm].
func NewInt(t Type, n int64) Value { return Value{typ: t, num: n, valid: true} }

// NewFloat returns a value of a type that has [FloatForm].
func NewFloat(t Type, f float64) Value {
	return Value{typ: t, num: int64(math.Float64bits(f)), valid: true}
}

// NewString returns a value of a type that has [StringForm].
func NewString(t Type, s string) Value { return Value{typ: t, str: s, valid: true} }

// NewText returns a text value.
func NewText(s string) Value { return NewString(Text, s) }

// NewTime returns a timestamptz value.
func NewTime(t Time) Value { return NewInt(Timestamptz, int64(t)) }

// NewBool returns a boolean value.
func NewBool(b bool) Value {
	if b {
		return NewInt(Bool, 1)
	}
	return NewInt(Bool, 0)
}

// NewInterval returns an interval of calendar months plus microseconds.
func NewInterval(months int32, micros int64) Value {
	return Value{typ: Interval, num: micros, months: months, valid: true}
}

// NewArray returns an array of elements, each of which has type element or is NULL.
func NewArray(element Type, elements []Value) Value {
	const usualHeadBytes = 4
	size := 0
	for _, v := range elements {
		size += usualHeadBytes + len(v.str)
	}
	encoded := make([]byte, 0, size)
	for _, v := range elements {
		encoded = AppendValue(encoded, v)
	}
	return NewString(ArrayOf(element), View(encoded))
}

// NewVector returns a vector value.
func NewVector(components []float32) Value {
	encoded := make([]byte, 0, 4*len(components))
	for _, c := range components {
		encoded = binary.LittleEndian.AppendUint32(encoded, math.Float32bits(c))
	}
	return NewString(Vector, View(encoded))
}

// Type returns the value's type.
func (v Value) Type() Type { return v.typ }

// IsNull reports whether the value is NULL.
func (v Value) IsNull() bool { return !v.valid }

// Int returns a value that has [IntForm].
func (v Value) Int() int64 { return v.num }

// Bool reports whether a boolean is true; NULL is not.
func (v Value) Bool() bool { return v.num != 0 }

// Time returns a date or timestamp.
func (v Value) Time() Time { return Time(v.num) }

// Float returns a value that has [FloatForm].
func (v Value) Float() float64 { return math.Float64frombits(uint64(v.num)) }

// Str returns a value that has [StringForm].
func (v Value) Str() string { return v.str }

// Months returns the calendar part of an interval; [Value.Int] returns the rest.
func (v Value) Months() int32 { return v.months }

// Elements iterates over an array, an int2vector or an oidvector.
func (v Value) Elements() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		element, isVector := v.typ.VectorElement()
		if !isVector {
			element = v.typ.Element()
		}
		d := NewDecoder(unsafe.Slice(unsafe.StringData(v.str), len(v.str)))
		for d.More() && yield(d.Value(element)) { //nolint:revive // the condition does the work
		}
	}
}

// AppendComponents appends a vector's components to dst.
func (v Value) AppendComponents(dst []float32) []float32 {
	for s := v.str; len(s) >= 4; s = s[4:] {
		dst = append(dst, math.Float32frombits(uint32(s[0])|uint32(s[1])<<8|uint32(s[2])<<16|uint32(s[3])<<24))
	}
	return dst
}

// Clone returns the value with memory of its own, for keeping one that points into a buffer.
func (v Value) Clone() Value {
	v.str = strings.Clone(v.str)
	return v
}

// Compare orders two values of one form that are not NULL. Text is ordered by its bytes, arrays by their elements,
// and NaN is above every number.
func Compare(a, b Value) int {
	switch {
	case a.typ.Form() == IntForm:
		return cmp.Compare(a.num, b.num)
	case a.typ.Form() == FloatForm:
		return -cmp.Compare(-a.Float(), -b.Float())
	case a.typ.IsArray():
		return compareArrays(a, b)
	default:
		return strings.Compare(a.str, b.str)
	}
}

func compareArrays(a, b Value) int {
	rest := NewDecoder(unsafe.Slice(unsafe.StringData(b.str), len(b.str)))
	for x := range a.Elements() {
		if !rest.More() {
			return 1
		}
		y := rest.Value(b.typ.Element())
		if x.valid != y.valid {
			if x.valid {
				return -1
			}
			return 1
		}
		if order := Compare(x, y); order != 0 {
			return order
		}
	}
	if rest.More() {
		return -1
	}
	return 0
}

// View returns b as a string without copying. b must not change while the string is in use.
func View(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
