package expr

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// randomDecimal is often near the end of 64 bits, where the two ways of computing meet.
func randomDecimal(r *rand.Rand) decimal {
	digits := pick(r, "0", "1", "5", "25", "9223372036854775807", "9223372036854775808", "9007199254740993",
		fmt.Sprint(r.IntN(1000)), fmt.Sprint(r.Uint64()), fmt.Sprint(r.Uint64(), r.Uint32()))
	return parseDecimal(schema.NewNumeric(r.IntN(2) == 0, strings.ReplaceAll(digits, " ", ""), pick(r, 0, 0, 1, 2, 5, 18, 19, 30)).Str())
}

func ratio(text string) *big.Rat {
	x, _ := new(big.Rat).SetString(text)
	return x
}

func wholePart(x *big.Rat) *big.Rat { return new(big.Rat).SetInt(new(big.Int).Quo(x.Num(), x.Denom())) }

func TestDecimalsAgreeWithFractions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 16))
	for range 10_000 {
		a, b, places := randomDecimal(r), randomDecimal(r), r.IntN(25)-4
		x, y := ratio(a.numeric().Str()), ratio(b.numeric().Str())
		check := func(what string, got decimal, want *big.Rat) {
			nearest, _ := want.Float64()
			if !got.exact() || ratio(got.numeric().Str()).Cmp(want) != 0 || got.float() != nearest {
				t.Fatalf("%s of %s and %s (%d places) is %+v, want %s", what, a.numeric(), b.numeric(), places, got, want.FloatString(40))
			}
		}
		unit := ratio(fmt.Sprint("1e", -places))
		units := new(big.Rat).Quo(x, unit)
		check("+", a.plus(b), new(big.Rat).Add(x, y))
		check("-", a.minus(b), new(big.Rat).Sub(x, y))
		check("*", a.times(b), new(big.Rat).Mul(x, y))
		check("abs", a.absolute(b), new(big.Rat).Abs(x))
		check("trunc", a.truncated(decimal{small: int64(places)}), new(big.Rat).Mul(wholePart(units), unit))
		check("round", a.rounded(decimal{small: int64(places)}), new(big.Rat).Mul(ratio(units.FloatString(0)), unit))
		check("floor", towards(-1)(a, b), new(big.Rat).SetInt(new(big.Int).Div(x.Num(), x.Denom())))
		if a.compare(b) != x.Cmp(y) {
			t.Fatalf("%s compares with %s as %d", a.numeric(), b.numeric(), a.compare(b))
		}
		if y.Sign() == 0 {
			continue
		}
		exact, quotient := new(big.Rat).Quo(x, y), a.over(b)
		check("%", a.modulo(b), new(big.Rat).Sub(x, new(big.Rat).Mul(wholePart(exact), y)))
		check("/", quotient, ratio(exact.FloatString(int(quotient.scale))))
		check("a later /", a.overLater(b).settled(), ratio(quotient.numeric().Str()))
		if exact.IsInt() {
			check("an even /", a.evenlyOver(b), exact)
		}
	}
}

// The quotients are PostgreSQL's.
func TestQuotientsHaveTheirPlaces(t *testing.T) {
	for _, c := range [][3]string{
		{"1", "3.0", "0.33333333333333333333"},
		{"100", "3.0", "33.3333333333333333"},
		{"10000", "4.0", "2500.0000000000000000"},
		{"0.001", "20000", "0.000000050000000000000000"},
		{"-2", "0.003", "-666.6666666666666667"},
		{"0", "7.5", "0.00000000000000000000"},
		{"9007199254740993", "2.0", "4503599627370496.5000"},
	} {
		if got := parseDecimal(c[0]).over(parseDecimal(c[1])).numeric().Str(); got != c[2] {
			t.Errorf("%s / %s = %s, want %s", c[0], c[1], got, c[2])
		}
	}
}
