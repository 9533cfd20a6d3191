package vector

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

var (
	hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	hasVNNI = cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VNNI && cpu.X86.HasBMI2
)

func dot(a, b code, width int) int32 {
	switch {
	case hasVNNI:
		return dotVNNI(a.first(), b.first(), width) - 128*a.sum
	case hasAVX2:
		return dotAVX2(a.first(), b.first(), width)
	default:
		return dotPortable(a.first(), b.first(), width)
	}
}

func products(a, b []float32) (ab, aa, bb float64) {
	whole := len(a) &^ 7
	if !hasAVX2 || whole == 0 {
		return productsPortable(a, b)
	}
	ab, aa, bb = productsAVX2(&a[0], &b[0], whole)
	restAB, restAA, restBB := productsPortable(a[whole:], b[whole:])
	return ab + restAB, aa + restAA, bb + restBB
}

// dotVNNI sums a[i] * (b[i] + 128), since the instruction takes one side unsigned.
//
//go:noescape
func dotVNNI(a, b *int8, width int) int32

// dotAVX2 needs a positive multiple of 16 components.
//
//go:noescape
func dotAVX2(a, b *int8, width int) int32

// productsAVX2 needs a positive multiple of 8 components.
//
//go:noescape
func productsAVX2(a, b *float32, n int) (ab, aa, bb float64)

// prefetch starts to bring size bytes into the cache.
//
//go:noescape
func prefetch(address unsafe.Pointer, size int)
