package ledger

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// halfLife is a half-life in microseconds. It cuts time into eras of that length, counted from the Unix epoch.
//
// A decayed sum is stored as it would have stood at the start of the era of the item's last event. Bringing it to the
// time t then takes a whole power of two, which is exact and nearly free, and one factor that is the same for every
// item. Storing it as of the last event would cost an exponential for each item read, and one landmark for all items
// would overflow after a thousand half-lives.
type halfLife int64

func (h halfLife) era(t schema.Time) int64 { return floorDiv(int64(t), int64(h)) }

// split returns the era of t, and two to the power of the share of that era that has passed.
func (h halfLife) split(t schema.Time) (era int64, growth float64) {
	era = h.era(t)
	return era, twoToThe(float64(int64(t)-era*int64(h)) / float64(h))
}

const growthSteps = 512

var growthAtStep = func() (table [growthSteps + 1]float64) {
	for i := range table {
		table[i] = math.Exp2(float64(i) / growthSteps)
	}
	return table
}()

// twoToThe returns 2^x for x from 0 to 1, to within rounding, in a fraction of the time that math.Exp2 takes.
func twoToThe(x float64) float64 {
	step := int(x * growthSteps)
	r := (x - float64(step)/growthSteps) * math.Ln2
	return growthAtStep[step] * (1 + r + r*r*(1.0/2+r*(1.0/6+r*(1.0/24))))
}

const (
	exponentBias  = 1023
	mantissaBits  = 52
	exponentRange = 2 * 1100 // no float64 survives this many halvings
)

// timesPowerOfTwo returns x × 2^n, for n that is not above the greatest exponent.
func timesPowerOfTwo(x float64, n int64) float64 {
	if n > -exponentBias {
		return x * math.Float64frombits(uint64(n+exponentBias)<<mantissaBits)
	}
	return nearUnderflow(x, n)
}

//go:noinline
func nearUnderflow(x float64, n int64) float64 {
	return math.Ldexp(x, int(max(n, -exponentRange)))
}

func floorDiv(a, b int64) int64 {
	q := a / b
	return q + (a-q*b)>>63
}
