package workload

import (
	"math"
	"slices"
	"testing"
)

func TestSeedAndIDAloneDecideAVector(t *testing.T) {
	vector := New(10, 1).ItemVector(3)
	if len(vector) != Dimensions || !slices.Equal(vector, New(20, 1).ItemVector(3)) {
		t.Error("one item has two vectors")
	}
	if slices.Equal(vector, New(10, 1).ItemVector(4)) || slices.Equal(vector, New(10, 2).ItemVector(3)) {
		t.Error("two items have one vector")
	}
}

func TestAQueryHasNearItemsButNoTwin(t *testing.T) {
	w := New(10_000, 1)
	query := w.Vector(w.stream(0))
	var cosines []float64
	for id := range int64(w.ItemCount) {
		var qv, qq, vv float64
		for i, x := range w.ItemVector(id + 1) {
			qv += float64(x * query[i])
			qq += float64(query[i] * query[i])
			vv += float64(x * x)
		}
		cosines = append(cosines, qv/math.Sqrt(qq*vv))
	}
	// Among so many isotropic vectors, the nearest would have a cosine of about 0.35.
	if nearest := slices.Max(cosines); nearest < 0.55 || nearest > 0.95 {
		t.Errorf("the nearest item has the cosine %.2f", nearest)
	}
}
