package main

import "testing"

func TestSearchBracketsTheHighestLoadThatIsMet(t *testing.T) {
	for _, limit := range []float64{0.7, 1.3, 2, 3.1, 11} {
		b, err := search(func(factor float64) (bool, error) { return factor <= limit, nil })
		if err != nil || b.met > limit || b.missed <= limit || b.missed > 1.2*b.met {
			t.Errorf("with a limit of %g it finds %s, and the error %v", limit, b, err)
		}
	}
}
