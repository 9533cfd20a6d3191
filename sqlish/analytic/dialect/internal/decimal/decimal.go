// Package decimal is the arithmetic of PostgreSQL's numeric: exact, with PostgreSQL's number of decimal places in every
// result. Its operands are bounded in length by [schema.Parse], so each call is short. Any goroutine may call it.
package decimal

import (
	"cmp"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// significant is how many digits a quotient has at least.
	significant = 16
	// maxPlaces is the most decimal places that a quotient or a rounded number has.
	maxPlaces = 1000
)

// Number is a numeric. It is immutable.
type Number struct {
	// units is the number times ten to the power of places. It is nil for NaN and the infinities, which special holds.
	units   *big.Int
	places  int
	special float64
}

// Parse reads a number in any of the forms that PostgreSQL reads.
func Parse(text string) (Number, error) {
	v, err := schema.Parse(schema.Numeric, text, nil)
	if err != nil {
		return Number{}, err
	}
	whole, fraction, _ := strings.Cut(v.Str(), ".")
	if units, ok := new(big.Int).SetString(whole+fraction, 10); ok {
		return Number{units: units, places: len(fraction)}, nil
	}
	special, err := strconv.ParseFloat(whole, 64)
	return Number{special: special}, err
}

func (x Number) String() string {
	if x.units == nil {
		return schema.NewFloat(schema.Float8, x.special).String()
	}
	digits, negative := strings.CutPrefix(x.units.String(), "-")
	return schema.NewNumeric(negative, digits, x.places).Str()
}

// class stands for x beside NaN or an infinity, where only the sign of a finite number matters.
func (x Number) class() float64 {
	if x.units == nil {
		return x.special
	}
	return float64(x.units.Sign())
}

func power(n int) *big.Int { return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil) }

// shifted returns the units times ten to the power of n, if that is positive.
func (x Number) shifted(n int) *big.Int {
	if n <= 0 {
		return x.units
	}
	return new(big.Int).Mul(x.units, power(n))
}

// aligned applies an operation on integers to two finite numbers.
func aligned(operation func(z, x, y *big.Int) *big.Int, x, y Number) Number {
	units := operation(new(big.Int), x.shifted(y.places-x.places), y.shifted(x.places-y.places))
	return Number{units: units, places: max(x.places, y.places)}
}

// Add returns x + y.
func (x Number) Add(y Number) Number {
	if x.units == nil || y.units == nil {
		return Number{special: x.class() + y.class()}
	}
	return aligned((*big.Int).Add, x, y)
}

// Sub returns x - y.
func (x Number) Sub(y Number) Number { return x.Add(y.Mul(Number{units: big.NewInt(-1)})) }

// Mul returns x * y.
func (x Number) Mul(y Number) Number {
	if x.units == nil || y.units == nil {
		return Number{special: x.class() * y.class()}
	}
	return Number{units: new(big.Int).Mul(x.units, y.units), places: x.places + y.places}
}

// Pow returns x to a small power, with at least 16 decimal places.
func (x Number) Pow(n int) (Number, error) {
	switch {
	case x.units == nil:
		return Number{special: math.Pow(x.special, float64(n))}, nil
	case n < 0 && x.units.Sign() == 0:
		return Number{}, schema.Errorf(schema.InvalidPower, "zero raised to a negative power is undefined")
	}
	product := func(factors int) Number {
		return Number{units: new(big.Int).Exp(x.units, big.NewInt(int64(factors)), nil), places: x.places * factors}
	}
	return product(max(n, 0)).divide(product(max(-n, 0)), max(significant, x.places), Nearest)
}

// Compare orders two numbers, with NaN above all others.
func (x Number) Compare(y Number) int {
	if x.units == nil || y.units == nil {
		return cmp.Compare(-y.class(), -x.class())
	}
	return x.Sub(y).units.Sign()
}

// Div returns x / y, to at least 16 significant digits.
func (x Number) Div(y Number) (Number, error) {
	const groupDigits = 4
	if x.units == nil || y.units == nil {
		return x.divide(y, 0, Nearest)
	}
	xGroup, xLead := x.leadingGroup()
	yGroup, yLead := y.leadingGroup()
	if xLead <= yLead {
		xGroup--
	}
	return x.divide(y, min(max(significant-(xGroup-yGroup)*groupDigits, x.places, y.places), maxPlaces), Nearest)
}

// leadingGroup returns the position and the value of the first digit in base 10,000, by which PostgreSQL guesses the
// size of a quotient.
func (x Number) leadingGroup() (position, value int) {
	if x.units.Sign() == 0 {
		return 0, 0
	}
	digits := strings.TrimPrefix(x.units.String(), "-")
	exponent := len(digits) - x.places - 1
	value, _ = strconv.Atoi((digits + "000")[:exponent&3+1]) // they are digits
	return exponent >> 2, value
}

// Quo returns the whole part of x / y.
func (x Number) Quo(y Number) (Number, error) { return x.divide(y, 0, TowardZero) }

// Mod returns what [Number.Quo] leaves over.
func (x Number) Mod(y Number) (Number, error) {
	whole, err := x.Quo(y)
	if err != nil || x.units != nil && math.IsInf(y.special, 0) {
		return x, err
	}
	return x.Sub(whole.Mul(y)), nil
}

// Rounding says where a number that lies between two others goes.
type Rounding int

// Nearest takes a half away from zero.
const (
	Nearest Rounding = iota
	TowardZero
	Down
	Up
)

// Round returns x with so many decimal places. A negative number of them rounds to tens, hundreds and so on.
func (x Number) Round(places int, how Rounding) Number {
	rounded, _ := x.divide(Number{units: big.NewInt(1)}, min(max(places, -maxPlaces), maxPlaces), how) // 1 is not zero
	return rounded
}

func (x Number) divide(y Number, places int, how Rounding) (Number, error) {
	switch estimate := x.class() / y.class(); {
	case y.class() == 0 && !math.IsNaN(x.special):
		return Number{}, schema.Errorf(schema.DivisionByZero, "division by zero")
	case y.units == nil && estimate == 0:
		return Number{units: new(big.Int)}, nil
	case x.units == nil || y.units == nil:
		return Number{special: estimate}, nil
	}
	shift := places + y.places - x.places
	divisor := y.shifted(-shift)
	units, rest := new(big.Int).QuoRem(x.shifted(shift), divisor, new(big.Int))
	lost := rest.Sign() * divisor.Sign()
	if how == Nearest && rest.Lsh(rest, 1).CmpAbs(divisor) >= 0 || how == Down && lost < 0 || how == Up && lost > 0 {
		units.Add(units, big.NewInt(int64(lost)))
	}
	return Number{units: units, places: places}, nil
}
