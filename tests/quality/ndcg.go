package quality

import (
	"maps"
	"math"
	"slices"
)

// depth is how many results of each query are judged.
const depth = 10

// ndcg returns the normalised discounted cumulative gain of a ranking, taking a document's grade as its gain.
func ndcg(ranking []string, grades map[string]float64) float64 {
	gains := make([]float64, len(ranking))
	for i, document := range ranking {
		gains[i] = grades[document]
	}
	best := slices.Sorted(maps.Values(grades))
	slices.Reverse(best)
	ideal := discounted(best)
	if ideal == 0 {
		return 0
	}
	return discounted(gains) / ideal
}

func discounted(gains []float64) float64 {
	sum := 0.0
	for i, gain := range gains[:min(len(gains), depth)] {
		sum += gain / math.Log2(float64(i+2))
	}
	return sum
}
