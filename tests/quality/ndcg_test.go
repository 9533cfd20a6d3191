package quality

import (
	"math"
	"strings"
	"testing"
)

func TestNDCGRewardsRelevantDocumentsNearTheTop(t *testing.T) {
	grades := map[string]float64{"a": 1, "b": 1}
	for ranking, want := range map[string]float64{
		"b a x":                 1,
		"a":                     0.613147,
		"x a b":                 0.693426,
		"x x x x x x x x x x a": 0,
		"":                      0,
	} {
		if got := ndcg(strings.Fields(ranking), grades); math.Abs(got-want) > 1e-6 {
			t.Errorf("%q scores %f, want %f", ranking, got, want)
		}
	}
}
