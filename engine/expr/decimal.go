package expr

import (
	"cmp"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// decimal is a number as PostgreSQL's numeric holds it: whole digits, of which the last scale are after the point. Those
// that fit 64 bits cost no allocation.
type decimal struct {
	small int64
	large *big.Int // stands in for small, unless it is nil; it is never changed
	// divisor, unless it is zero, is the digits of a number by which this one has still to be divided.
	divisor             int64
	scale, divisorScale int32
}

// inexact stands for a number of which only a double is known.
var inexact = decimal{scale: -1}

const (
	// maxDecimalDigits bounds the digits on either side of the point, and so the time that an operation takes.
	maxDecimalDigits = 1000
	// quotientDigits is how many significant digits PostgreSQL gives a quotient, at least.
	quotientDigits = 16
	// maxExactFloat is the largest of the whole numbers that a double holds without a gap.
	maxExactFloat = 1 << 53
)

var powersOfTen = func() (powers [19]int64) {
	for i := range powers {
		powers[i] = int64(math.Pow10(i))
	}
	return powers
}()

func (d decimal) exact() bool { return d.scale >= 0 }

// parseDecimal reads the text of a numeric. NaN, the infinities and the empty text are inexact.
func parseDecimal(text string) decimal {
	if text == "" || text[len(text)-1] > '9' {
		return inexact
	}
	whole, fraction, _ := strings.Cut(text, ".")
	d := decimal{scale: int32(len(fraction))}
	if len(text) >= len(powersOfTen) {
		digits, _ := new(big.Int).SetString(whole+fraction, 10)
		return newDecimal(digits, d.scale)
	}
	for i := range len(text) {
		if text[i] >= '0' {
			d.small = 10*d.small + int64(text[i]-'0')
		}
	}
	if text[0] == '-' {
		d.small = -d.small
	}
	return d
}

func newDecimal(digits *big.Int, scale int32) decimal {
	const bitsPerDigit = 4
	switch {
	case scale > maxDecimalDigits || digits.BitLen() > 2*maxDecimalDigits*bitsPerDigit:
		return inexact
	case digits.IsInt64():
		return decimal{small: digits.Int64(), scale: scale}
	}
	return decimal{large: digits, scale: scale}
}

// smallAt returns the digits at a scale that is no less than d's, if they fit.
func (d decimal) smallAt(scale int32) (int64, bool) {
	if d.large != nil || int(scale-d.scale) >= len(powersOfTen) {
		return 0, false
	}
	return multiply(d.small, powersOfTen[scale-d.scale])
}

// largeAt returns the digits at a scale that is no less than d's, in memory of their own.
func (d decimal) largeAt(scale int32) *big.Int {
	digits := big.NewInt(d.small)
	if d.large != nil {
		digits.Set(d.large)
	}
	for missing := int(scale - d.scale); missing > 0; missing -= len(powersOfTen) - 1 {
		digits.Mul(digits, big.NewInt(powersOfTen[min(missing, len(powersOfTen)-1)]))
	}
	return digits
}

func (d decimal) sign() int {
	if d.large != nil {
		return d.large.Sign()
	}
	return cmp.Compare(d.small, 0)
}

func (d decimal) digits() string {
	if d.large != nil {
		return strings.TrimPrefix(d.large.String(), "-")
	}
	return strings.TrimPrefix(strconv.FormatInt(d.small, 10), "-")
}

func (d decimal) numeric() schema.Value {
	return schema.NewNumeric(d.sign() < 0, d.digits(), int(d.scale))
}

// float returns the nearest double. For a quotient that was put off, it may be that one's neighbour.
func (d decimal) float() float64 {
	switch {
	case d.divisor != 0:
		return float64(d.small*powersOfTen[d.divisorScale]) / float64(d.divisor*powersOfTen[d.scale])
	case d.large == nil && d.scale == 0:
		return float64(d.small)
	case d.fitsFloat(d.scale) && int(d.scale) < len(powersOfTen):
		return float64(d.small) / float64(powersOfTen[d.scale])
	}
	x, _ := strconv.ParseFloat(d.numeric().Str(), 64) // an overflow is infinite
	return x
}

func (d decimal) fitsFloat(scale int32) bool {
	n, ok := d.smallAt(scale)
	return ok && n >= -maxExactFloat && n <= maxExactFloat
}

// aligned applies an operation to the digits of both at one scale: in 64 bits, or else in as many as it takes.
func (d decimal) aligned(other decimal, small func(x, y int64) (int64, bool), large func(z, x, y *big.Int) *big.Int) decimal {
	scale := max(d.scale, other.scale)
	x, xFits := d.smallAt(scale)
	y, yFits := other.smallAt(scale)
	if n, ok := small(x, y); ok && xFits && yFits {
		return decimal{small: n, scale: scale}
	}
	return newDecimal(large(new(big.Int), d.largeAt(scale), other.largeAt(scale)), scale)
}

func (d decimal) plus(other decimal) decimal { return d.aligned(other, add, (*big.Int).Add) }

func (d decimal) minus(other decimal) decimal { return d.aligned(other, subtract, (*big.Int).Sub) }

func (d decimal) modulo(other decimal) decimal {
	if other.sign() == 0 {
		return inexact
	}
	return d.aligned(other, remainder, (*big.Int).Rem)
}

func (d decimal) times(other decimal) decimal {
	scale := d.scale + other.scale
	if n, ok := multiply(d.small, other.small); ok && d.large == nil && other.large == nil && scale <= maxDecimalDigits {
		return decimal{small: n, scale: scale}
	}
	return newDecimal(new(big.Int).Mul(d.largeAt(d.scale), other.largeAt(other.scale)), scale)
}

func (d decimal) negated(decimal) decimal { return decimal{}.minus(d) }

func (d decimal) absolute(decimal) decimal { return d.times(decimal{small: int64(d.sign())}) }

func (d decimal) signum(decimal) decimal { return decimal{small: int64(d.sign())} }

// compare settles the quotients that were put off.
func (d decimal) compare(other decimal) int { return d.settled().minus(other.settled()).sign() }

// evenlyOver is the quotient of two integers, which is exact only if nothing remains.
func (d decimal) evenlyOver(other decimal) decimal {
	if rest := d.modulo(other); !rest.exact() || rest.sign() != 0 {
		return inexact
	}
	quotient := d.aligned(other, func(x, y int64) (int64, bool) {
		if y == 0 || y == -1 {
			return 0, false
		}
		return x / y, true
	}, (*big.Int).Quo)
	quotient.scale = min(quotient.scale, 0)
	return quotient
}

// over divides to as many places as PostgreSQL does, which goes by the leading groups of four digits.
func (d decimal) over(other decimal) decimal {
	const groupDigits = 4
	leading := func(d decimal) (weight int32, group string) {
		if d.sign() == 0 {
			return 0, ""
		}
		digits := d.digits()
		exponent := int32(len(digits)) - d.scale - 1
		return exponent >> 2, ("000" + digits + "000")[exponent&3:][:groupDigits]
	}
	weight, group := leading(d)
	otherWeight, otherGroup := leading(other)
	weight -= otherWeight + int32(bit(group <= otherGroup))
	return d.overTo(other, min(max(quotientDigits-groupDigits*weight, d.scale, other.scale), maxDecimalDigits))
}

// overTo divides to a scale that is no less than d's, and rounds a half away from zero.
func (d decimal) overTo(other decimal, scale int32) decimal {
	if other.sign() == 0 {
		return inexact
	}
	digits := d.largeAt(scale + other.scale + 1)
	return newDecimal(withoutLastDigit(digits.Quo(digits, other.largeAt(other.scale))), scale)
}

func withoutLastDigit(digits *big.Int) *big.Int {
	digits.Add(digits, big.NewInt(5*int64(digits.Sign())))
	return digits.Quo(digits, big.NewInt(10))
}

// overLater is [decimal.over] for a comparison, which seldom needs more than the double.
func (d decimal) overLater(other decimal) decimal {
	if scale := d.scale + other.scale; other.sign() == 0 || !d.fitsFloat(scale) || !other.fitsFloat(scale) {
		return d.over(other)
	}
	d.divisor, d.divisorScale = other.small, other.scale
	return d
}

func (d decimal) settled() decimal {
	if d.divisor == 0 {
		return d
	}
	return decimal{small: d.small, scale: d.scale}.over(decimal{small: d.divisor, scale: d.divisorScale})
}

// raised is exact for a small whole exponent.
func (d decimal) raised(exponent decimal) decimal {
	const maxExponent = 64
	n := exponent.float()
	if exponent.compare(exponent.truncated(decimal{})) != 0 || math.Abs(n) > maxExponent {
		return inexact
	}
	one := decimal{small: 1}
	product, scale := one, max(quotientDigits, d.scale)
	for i := 0; i < int(math.Abs(n)) && product.exact(); i++ {
		product = product.times(d)
	}
	switch {
	case !product.exact():
		return inexact
	case n < 0:
		return one.overTo(product, scale)
	}
	return product.rounded(decimal{small: int64(scale)})
}

// truncated drops the digits after so many places, which may be negative.
func (d decimal) truncated(places decimal) decimal {
	if places.small < -maxDecimalDigits || places.small > maxDecimalDigits {
		return inexact
	}
	scale := int32(max(places.small, 0))
	unit := decimal{small: 1, scale: scale}
	if places.small < 0 {
		unit = newDecimal(unit.largeAt(int32(-places.small)), 0)
	}
	kept := d.minus(d.modulo(unit))
	if !kept.exact() {
		return inexact
	}
	surplus := decimal{small: 1}
	if n, ok := surplus.smallAt(kept.scale - scale); ok && kept.large == nil {
		return decimal{small: kept.small / n, scale: scale}
	}
	return newDecimal(new(big.Int).Quo(kept.largeAt(kept.scale), surplus.largeAt(kept.scale-scale)), scale)
}

// rounded takes a half away from zero.
func (d decimal) rounded(places decimal) decimal {
	if places.small <= -maxDecimalDigits || places.small >= maxDecimalDigits {
		return inexact
	}
	half := decimal{small: 5 * int64(d.sign()), scale: int32(max(places.small+1, 0))}
	if places.small < -1 {
		half = newDecimal(half.largeAt(int32(-places.small-1)), 0)
	}
	if d = d.plus(half); !d.exact() {
		return inexact
	}
	return d.truncated(places)
}

// towards returns the function that rounds to a whole number: down for the direction -1, and up for 1.
func towards(direction int) func(d, _ decimal) decimal {
	return func(d, _ decimal) decimal {
		whole := d.truncated(decimal{})
		if whole.exact() && d.compare(whole) == direction {
			return whole.plus(decimal{small: int64(direction)})
		}
		return whole
	}
}
