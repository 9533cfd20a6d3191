//go:build amd64 || arm64

package paged

import "unsafe"

//go:noescape
func prefetch(address unsafe.Pointer)
