package schema

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// Holds reports whether n is in the range of t, an integer type.
func (t Type) Holds(n int64) bool {
	switch t {
	case Int2:
		return n == int64(int16(n))
	case Int4:
		return n == int64(int32(n))
	default:
		return true
	}
}

// OutOfRange returns the error for a computed number, time or interval that type t cannot hold.
func (t Type) OutOfRange() *Error {
	switch t {
	case Float4, Float8:
		return Errorf(NumberOutOfRange, "value out of range: overflow")
	case Timestamp, Timestamptz:
		return Errorf(TimeOutOfRange, "timestamp out of range")
	case Date, Interval:
		return Errorf(TimeOutOfRange, "%s out of range", t)
	default:
		return Errorf(NumberOutOfRange, "%s out of range", t)
	}
}

func parseInteger(t Type, text string, _ *time.Location) (Value, error) {
	s := scanner{trimSpace(text)}
	negative := s.sign() < 0
	magnitude := s.rest
	n, digits := s.number()
	if digits == 0 || !s.done() {
		return Value{}, invalidSyntax(InvalidText, t, text)
	}
	fits := n >= 0
	switch {
	case negative && fits:
		n = -n
	case negative && strings.TrimLeft(magnitude, "0") == "9223372036854775808":
		n, fits = math.MinInt64, true
	}
	if !fits || !t.Holds(n) {
		return Value{}, Errorf(NumberOutOfRange, `value "%s" is out of range for type %s`, clip(text), t)
	}
	return NewInt(t, n), nil
}

func floatBits(t Type) int {
	if t == Float4 {
		return 32
	}
	return 64
}

func appendInteger(dst []byte, v Value, _ *time.Location) []byte {
	return strconv.AppendInt(dst, v.num, 10)
}

func parseFloat(t Type, text string, _ *time.Location) (Value, error) {
	s := trimSpace(text)
	f, err := strconv.ParseFloat(s, floatBits(t))
	switch {
	case err != nil && !errors.Is(err, strconv.ErrRange) || strings.IndexByte(s, '_') >= 0:
		return Value{}, invalidSyntax(InvalidText, t, text)
	case err != nil || f == 0 && hasSignificantDigit(s):
		return Value{}, Errorf(NumberOutOfRange, `"%s" is out of range for type %s`, clip(text), t)
	}
	return NewFloat(t, f), nil
}

// hasSignificantDigit tells a number that underflowed from one that is zero.
func hasSignificantDigit(number string) bool {
	for i := 0; i < len(number) && !isLetter(number[i]); i++ {
		if number[i] >= '1' && number[i] <= '9' {
			return true
		}
	}
	return false
}

// appendFloatText writes the shortest digits that read back as f, with an exponent where PostgreSQL uses one.
func appendFloatText(dst []byte, v Value, _ *time.Location) []byte {
	t, f := v.typ, v.Float()
	low, high := 1e-4, 1e15
	if t == Float4 {
		low, high = float64(float32(low)), 1e6
	}
	size := math.Abs(f)
	switch {
	case size >= low && size < high || f == 0:
		return strconv.AppendFloat(dst, f, 'f', -1, floatBits(t))
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	default:
		return strconv.AppendFloat(dst, f, 'e', -1, floatBits(t))
	}
}
