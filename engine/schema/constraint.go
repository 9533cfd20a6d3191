package schema

import (
	"math"
	"strings"
)

// Check returns v, which has the column's type, as the column stores it, or says why the column cannot.
func (c *Column) Check(v Value) (Value, error) {
	switch {
	case v.IsNull() && (c.NotNull || c.PrimaryKey):
		return Value{}, c.refuse(NotNullViolation, `null value in column "%s" violates not-null constraint`, c.Name)
	case v.IsNull():
		return v, nil
	case c.Type.IsTime() && (v.Time() < MinTime || v.Time() > MaxTime):
		return Value{}, c.refuse(TimeOutOfRange, `column "%s" cannot hold the time %s`, c.Name, v).
			WithHint("A stored time is in a year from 1 to 9999. Use NULL, or '9999-12-31', for no end.")
	case c.Type == Vector:
		return v, c.checkVector(v)
	case c.Type == Varchar && c.Length > 0:
		// As in PostgreSQL, only spaces may be cut off.
		kept := Truncate(v.str, c.Length)
		if strings.TrimLeft(v.str[len(kept):], " ") != "" {
			return Value{}, c.refuse(StringTooLong, "value too long for type %s", c.TypeName())
		}
		v.str = kept
	}
	return v, nil
}

// Truncate returns at most the first n characters of s.
func Truncate(s string, n int) string {
	if len(s) <= n {
		return s
	}
	for i := range s {
		if n == 0 {
			return s[:i]
		}
		n--
	}
	return s
}

func (c *Column) checkVector(v Value) error {
	if v.Dimensions() != c.Length {
		return c.refuse(InvalidArgument, `column "%s" expects %d dimensions, not %d`, c.Name, c.Length, v.Dimensions())
	}
	var size float64
	for i := range c.Length {
		size += math.Abs(v.component(i))
	}
	switch {
	case math.IsNaN(size) || math.IsInf(size, 0):
		return c.refuse(InvalidArgument, `vector for column "%s" contains NaN or infinity`, c.Name)
	case size == 0:
		return c.refuse(InvalidArgument, `vector for column "%s" is all zeros`, c.Name).
			WithHint("Cosine similarity needs a direction. Use NULL for an item without a vector.")
	}
	return nil
}

func (c *Column) refuse(kind Kind, format string, args ...any) *Error {
	err := Errorf(kind, format, args...)
	err.Column = c.Name
	return err
}
