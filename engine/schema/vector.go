package schema

import (
	"math"
	"strings"
	"time"
)

const componentBytes = 4

func parseVector(_ Type, text string, _ *time.Location) (Value, error) {
	s := trimSpace(text)
	if len(s) < 2 || (s[0] != '[' || s[len(s)-1] != ']') && (s[0] != '{' || s[len(s)-1] != '}') {
		return Value{}, invalidSyntax(InvalidText, Vector, text).WithHint("Write a vector as [1,2,3] or {1,2,3}.")
	}
	s = trimSpace(s[1 : len(s)-1])
	count := strings.Count(s, ",") + 1
	if s == "" {
		count = 0
	}
	if err := checkDimensions(count); err != nil {
		return Value{}, err
	}
	components := make([]float32, 0, count)
	for field := range strings.SplitSeq(s, ",") {
		// Some drivers quote every element of an array.
		v, err := parseFloat(Float4, strings.Trim(trimSpace(field), `"`), nil)
		if IsKind(err, InvalidText) {
			return Value{}, invalidSyntax(InvalidText, Vector, text).
				WithDetail(`Component %d, "%s", is not a number.`, len(components)+1, clip(field))
		}
		if err != nil {
			return Value{}, err
		}
		components = append(components, float32(v.Float()))
	}
	return NewVector(components), nil
}

func checkDimensions(count int) error {
	if count < 1 || count > MaxDimensions {
		return Errorf(InvalidArgument, "a vector must have 1 to %d dimensions, not %d", MaxDimensions, count)
	}
	return nil
}

// Dimensions returns the number of a vector's components.
func (v Value) Dimensions() int { return len(v.str) / componentBytes }

func (v Value) component(i int) float64 {
	s := v.str[i*componentBytes:]
	return float64(math.Float32frombits(uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24))
}

func appendVector(dst []byte, v Value, _ *time.Location) []byte {
	dst = append(dst, '{')
	for i := range v.Dimensions() {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendFloatText(dst, NewFloat(Float4, v.component(i)), nil)
	}
	return append(dst, '}')
}
