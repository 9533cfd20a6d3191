package vector

import (
	"slices"
	"testing"
)

func TestEqualSimilaritiesGoToTheLowerRow(t *testing.T) {
	var r ranking
	r.reset(3)
	for _, row := range []uint32{5, 2, 8, 1, 9} {
		r.offer(Hit{Row: row, Similarity: 0.5})
	}
	r.offer(Hit{Row: 7, Similarity: 0.6})
	want := []Hit{{Row: 7, Similarity: 0.6}, {Row: 1, Similarity: 0.5}, {Row: 2, Similarity: 0.5}}
	if got := r.sorted(); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
