package schema

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"
)

// maxNumericExponent bounds how many digits a short input can stand for.
const maxNumericExponent = 1000

// parseNumeric gives a number its one text form: no exponent, no plus sign or leading zero, and as many decimal
// places as were written.
func parseNumeric(_ Type, text string, _ *time.Location) (Value, error) {
	s := scanner{trimSpace(text)}
	switch strings.ToLower(s.rest) {
	case "nan":
		return NewString(Numeric, "NaN"), nil
	case "infinity", "+infinity", "inf", "+inf":
		return NewString(Numeric, "Infinity"), nil
	case "-infinity", "-inf":
		return NewString(Numeric, "-Infinity"), nil
	}
	negative := s.sign() < 0
	whole, fraction := s.span(isDigit), ""
	if s.accept('.') {
		fraction = s.span(isDigit)
	}
	exponent, exponentDigits := int64(0), 1
	if s.accept('e') || s.accept('E') {
		sign := cmp.Or(s.sign(), 1)
		exponent, exponentDigits = s.number()
		if exponent < 0 {
			exponent = math.MaxInt64
		}
		exponent *= sign
	}
	if whole+fraction == "" || exponentDigits == 0 || !s.done() {
		return Value{}, invalidSyntax(InvalidText, Numeric, text)
	}
	if max(exponent, -exponent, int64(len(whole)), int64(len(fraction))) > maxNumericExponent {
		return Value{}, Errorf(NumberOutOfRange, "value overflows numeric format")
	}
	return NewNumeric(negative, whole+fraction, len(fraction)-int(exponent)), nil
}

// NewNumeric returns the numeric that has the given decimal digits, the last scale of them after the point.
func NewNumeric(negative bool, digits string, scale int) Value {
	if scale < 0 {
		digits += strings.Repeat("0", -scale)
		scale = 0
	}
	digits = strings.TrimLeft(digits, "0")
	sign := ""
	if negative && digits != "" {
		sign = "-"
	}
	digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
	if scale == 0 {
		return NewString(Numeric, sign+digits)
	}
	point := len(digits) - scale
	return NewString(Numeric, sign+digits[:point]+"."+digits[point:])
}

// numberToNumeric keeps as many digits of a float as are certain, as PostgreSQL does.
func numberToNumeric(v Value) (Value, error) {
	switch v.typ {
	case Float4:
		return parseNumeric(Numeric, strconv.FormatFloat(v.Float(), 'g', 6, 32), nil)
	case Float8:
		return parseNumeric(Numeric, strconv.FormatFloat(v.Float(), 'g', 15, 64), nil)
	default:
		return NewString(Numeric, strconv.FormatInt(v.num, 10)), nil
	}
}

// numericToNumber rounds a half away from zero.
func numericToNumber(text string, to Type) (Value, error) {
	if to.Form() == FloatForm {
		return parseFloat(to, text, nil)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	n, err := strconv.ParseInt(whole, 10, 64)
	if err != nil {
		return Value{}, to.OutOfRange()
	}
	if fraction >= "5" {
		step := int64(1)
		if text[0] == '-' {
			step = -1
		}
		var fits bool
		if n, fits = checkedAdd(n, step); !fits {
			return Value{}, to.OutOfRange()
		}
	}
	return castInteger(n, to)
}
