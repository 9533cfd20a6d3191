//go:build !amd64

package vector

import "unsafe"

func dot(a, b code, width int) int32 { return dotPortable(a.first(), b.first(), width) }

func products(a, b []float32) (ab, aa, bb float64) { return productsPortable(a, b) }

func prefetch(unsafe.Pointer, int) {}
