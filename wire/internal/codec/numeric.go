package codec

import (
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// A numeric in binary form is four 16-bit numbers (count of digits, weight of the first, sign, decimal places) and
// then its digits in base 10,000.
const (
	numericHeaderBytes = 8
	numericBase        = 10_000
	decimalsPerDigit   = 4
	// maxNumericDigits bounds the digits on each side of the point. It is beyond the range of double precision.
	maxNumericDigits = 100

	signPositive         = 0x0000
	signNegative         = 0x4000
	signNaN              = 0xC000
	signInfinity         = 0xD000
	signNegativeInfinity = 0xF000
)

// numericText converts a numeric from binary to text form.
func numericText(data []byte) (string, error) {
	if len(data) < numericHeaderBytes || len(data) != numericHeaderBytes+2*int16At(data) {
		return "", malformed("a numeric's length does not match its count of digits")
	}
	switch sign := binary.BigEndian.Uint16(data[4:]); sign {
	case signPositive:
		return decimalText("", data)
	case signNegative:
		return decimalText("-", data)
	case signNaN:
		return "NaN", nil
	case signInfinity:
		return "Infinity", nil
	case signNegativeInfinity:
		return "-Infinity", nil
	default:
		return "", malformed("a numeric has the invalid sign %#x", sign)
	}
}

func decimalText(sign string, data []byte) (string, error) {
	weight := int16At(data[2:])
	places := int(binary.BigEndian.Uint16(data[6:]))
	digits := data[numericHeaderBytes:]
	if weight > maxNumericDigits || places > maxNumericDigits*decimalsPerDigit {
		return "", schema.Errorf(schema.NumberOutOfRange, "a numeric has more than %d digits on one side of its point",
			maxNumericDigits*decimalsPerDigit)
	}
	var decimals []byte
	for power := max(weight, 0); power*decimalsPerDigit > -places-decimalsPerDigit; power-- {
		digit := 0
		if at := 2 * (weight - power); at >= 0 && at < len(digits) {
			digit = int16At(digits[at:])
		}
		if digit < 0 || digit >= numericBase {
			return "", malformed("a numeric has the invalid digit %d", digit)
		}
		decimals = fmt.Appendf(decimals, "%04d", digit)
	}
	point := (max(weight, 0) + 1) * decimalsPerDigit
	text := sign + strings.TrimLeft(string(decimals[:point-1]), "0") + string(decimals[point-1:point])
	if places > 0 {
		text += "." + string(decimals[point:point+places])
	}
	return text, nil
}

// appendNumeric converts a numeric from text to binary form.
func appendNumeric(dst []byte, text string) []byte {
	sign := signPositive
	switch {
	case text == "NaN":
		sign, text = signNaN, ""
	case text == "Infinity":
		sign, text = signInfinity, ""
	case text == "-Infinity":
		sign, text = signNegativeInfinity, ""
	case strings.HasPrefix(text, "-"):
		sign, text = signNegative, text[1:]
	}
	whole, fraction, _ := strings.Cut(text, ".")
	padding := func(part string) string { return "000"[:-len(part)&(decimalsPerDigit-1)] }
	decimals := padding(whole) + whole + fraction + padding(fraction)
	weight := (len(whole)+decimalsPerDigit-1)/decimalsPerDigit - 1
	for strings.HasPrefix(decimals, "0000") {
		decimals = decimals[decimalsPerDigit:]
		weight--
	}
	for strings.HasSuffix(decimals, "0000") {
		decimals = decimals[:len(decimals)-decimalsPerDigit]
	}
	if decimals == "" {
		weight = 0
	}
	for _, word := range [...]int{len(decimals) / decimalsPerDigit, weight, sign, len(fraction)} {
		dst = binary.BigEndian.AppendUint16(dst, uint16(word))
	}
	for ; decimals != ""; decimals = decimals[decimalsPerDigit:] {
		var digit uint16
		for _, c := range []byte(decimals[:decimalsPerDigit]) {
			digit = 10*digit + uint16(c-'0')
		}
		dst = binary.BigEndian.AppendUint16(dst, digit)
	}
	return dst
}

// parseDecimal reads a numeric's text as type want. It never rounds to an integer: that would change the meaning of
// a comparison without a word.
func parseDecimal(text string, want schema.Type, zone *time.Location) (schema.Value, error) {
	if !want.IsInteger() {
		return schema.Parse(want, text, zone)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	if strings.Trim(fraction, "0") != "" {
		return schema.Value{}, schema.Errorf(schema.InvalidText, "numeric %.40s is not a valid %s", text, want).
			WithHint("Cast the parameter to double precision.")
	}
	return schema.Parse(want, whole, zone)
}
