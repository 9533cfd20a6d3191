package vector

import (
	"math"
	"unsafe"
)

// Cosine returns the cosine of the angle between two vectors of one length, or 0 if either is all zeros.
// It sums in float64, where no product of two float32 overflows or vanishes.
func Cosine(a, b []float32) float64 {
	ab, aa, bb := products(a, b[:len(a)])
	if aa == 0 || bb == 0 {
		return 0
	}
	return max(-1, min(1, ab/math.Sqrt(aa*bb)))
}

func productsPortable(a, b []float32) (ab, aa, bb float64) {
	for i := range a {
		x, y := float64(a[i]), float64(b[i])
		ab += x * y
		aa += x * x
		bb += y * y
	}
	return ab, aa, bb
}

func dotPortable(a, b *int8, width int) (sum int32) {
	ys := unsafe.Slice(b, width)
	for i, x := range unsafe.Slice(a, width) {
		sum += int32(x) * int32(ys[i])
	}
	return sum
}
