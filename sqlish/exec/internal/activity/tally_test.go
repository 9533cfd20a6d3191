package activity

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestP99IsAtMostAnEighthAboveThatOfTheSortedTimes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var tally Tally
		times := make([]time.Duration, 1+random.IntN(500))
		longest := random.Float64() * 32
		for i := range times {
			times[i] = time.Duration(1000 * math.Exp2(random.Float64()*longest))
			tally.Add(Execution{Took: times[i]})
		}
		slices.Sort(times)
		exact := times[int(math.Ceil(float64(len(times)*99)/100))-1]
		if got := tally.summary().P99; got < exact || got > exact+exact/8+time.Microsecond {
			t.Fatalf("the p99 of %d times is %s, want %s", len(times), got, exact)
		}
	}
}
