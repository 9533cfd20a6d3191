package vector

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestKernelsAgreeWithThePortableOnes(t *testing.T) {
	if !hasAVX2 {
		t.Skip("this processor has no AVX2")
	}
	r := rand.New(rand.NewPCG(1, 1))
	for dims := 1; dims < 20_000; dims += 1 + dims/100 {
		next := clustered(r, dims, 2, float64(dims%3))
		u, v := next(), next()
		a, b, width := newCode(dims), newCode(dims), codeWidth(dims)
		a.quantise(u)
		b.quantise(v)
		want := dotPortable(a.first(), b.first(), width)
		if avx2, best := dotAVX2(a.first(), b.first(), width), dot(a, b, width); avx2 != want || best != want {
			t.Fatalf("%d components: AVX2 gives %d and the best kernel %d, want %d", dims, avx2, best, want)
		}
		uv, uu, vv := productsPortable(u, v)
		if got, want := Cosine(u, v), uv/math.Sqrt(uu*vv); math.Abs(got-want) > 1e-12 {
			t.Fatalf("%d components: the cosine is %v, want %v", dims, got, want)
		}
	}
}
