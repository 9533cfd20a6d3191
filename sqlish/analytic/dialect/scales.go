package dialect

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// scales says how DuckDB holds a numeric, or the elements of an array of them.
//
// PostgreSQL gives each value its own number of decimal places, and DuckDB gives one to a whole column. So bit n is set
// if a value may have n places, and the column has the most of them. Zero says that only DuckDB knows the type, as with
// a parameter.
type scales uint64

const (
	noPlaces scales = 1
	// bareZero stands for the value 0 without places, so that in coalesce(price, 0) a price keeps its own.
	bareZero scales = 1 << 62
	// inDouble stands alone. It is for what no one number of places would suit, such as a quotient.
	inDouble scales = 1 << 63

	maxDecimalDigits = 38
	// maxExactPlaces leaves a DECIMAL room for any bigint.
	maxExactPlaces = maxDecimalDigits / 2
)

func (s scales) exact() bool { return s != 0 && s != inDouble }

// counts has a bit for each number of places that an exact value may have.
func (s scales) counts() scales {
	if s&bareZero != 0 {
		return s&^bareZero | noPlaces
	}
	return s
}

// places is the scale of the DECIMAL that holds exact values.
func (s scales) places() int { return bits.Len64(uint64(s.counts())) - 1 }

// varies reports whether a value may have fewer places than its DECIMAL.
func (s scales) varies() bool { return bits.OnesCount64(uint64(s.counts())) > 1 }

func (s scales) duckType() string {
	switch {
	case !s.exact():
		return "DOUBLE"
	case s.places() == 0:
		return "HUGEINT"
	default:
		return decimalType(s.places())
	}
}

// decimalType is never one of the narrow DECIMALs, whose arithmetic overflows at 18 digits.
func decimalType(places int) string { return fmt.Sprintf("DECIMAL(%d, %d)", maxDecimalDigits, places) }

// or returns the scales of a column that has the values of two.
func (s scales) or(t scales) scales {
	if s.exact() && t.exact() {
		return s | t
	}
	return inDouble
}

// with returns the scales of an operation's results, given how many places it makes of its operands'.
func (s scales) with(t scales, places func(m, n int) int) (result scales) {
	switch {
	case s == inDouble || t == inDouble:
		return inDouble
	case s == 0 || t == 0:
		return 0
	}
	for m := range s.places() + 1 {
		for n := range t.places() + 1 {
			result |= (s.counts() >> m & (t.counts() >> n) & 1) << places(m, n)
		}
	}
	if result.places() > maxExactPlaces {
		return inDouble
	}
	return result
}

func larger(m, n int) int { return max(m, n) }

// scalesOf returns those of a constant, or zero if it is neither a numeric nor an array of them.
func scalesOf(v schema.Value) scales {
	switch {
	case v.Type().Element() != schema.Numeric:
		return 0
	case v.IsNull() || v.Str() == "0":
		return bareZero
	case v.Type().IsArray():
		all := bareZero
		for element := range v.Elements() {
			all = all.or(scalesOf(element))
		}
		return all
	}
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(v.Str(), "-"), ".")
	if len(whole)+len(fraction) > maxDecimalDigits || len(fraction) > maxExactPlaces || whole == "NaN" || whole == "Infinity" {
		return inDouble
	}
	return 1 << len(fraction)
}

// trim drops the zeros that a DECIMAL has added to a value's text, as far as the scales tell.
func (s scales) trim(text string) string {
	whole, fraction, _ := strings.Cut(text, ".")
	needed := len(strings.TrimRight(fraction, "0"))
	if needed == 0 && (s&noPlaces != 0 || s&bareZero != 0 && whole == "0") {
		return whole
	}
	return whole + "." + fraction[:min(needed+bits.TrailingZeros64(uint64(s>>needed)), len(fraction))]
}

// align gives one DuckDB type to numerics and arrays of them, and returns its scales. Left to itself, DuckDB would drop
// decimal places without a word to make room for whole digits.
func align(list []expr) scales {
	open := slices.DeleteFunc(slices.Clone(list), func(e expr) bool { return e.constant && e.scales.counts() == noPlaces })
	if len(open) == 1 && open[0].scales == 0 {
		// Whole numbers suit any type.
		for i := range list {
			list[i].scales = 0
		}
		return 0
	}
	all := list[0].scales
	for _, e := range list {
		all = all.or(e.scales)
	}
	for i, e := range list {
		list[i] = e.heldAs(all)
	}
	return all
}

// heldAs returns a numeric, or an array of them, in the DuckDB type for some scales that include its own.
func (e expr) heldAs(s scales) expr {
	if e.scales == s {
		return e
	}
	out := e
	if held := s.duckType(); e.scales == 0 || e.scales.duckType() != held {
		if e.typ.IsArray() {
			held += "[]"
		}
		out.sql = "CAST(" + e.sql + " AS " + held + ")"
		out.column, out.param = nil, 0
	}
	out.scales = s
	out.digits = digitsFrom(func(texts []expr) expr { return texts[0] }, e)
	return out
}
