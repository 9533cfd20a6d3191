package vector

import (
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/cespare/xxhash/v2"
)

const (
	maxComponent = 127
	codeAlign    = 16 // bytes; codes are padded with zeros to a multiple of it
	headerBytes  = int(unsafe.Sizeof(header{}))
)

// header precedes a code's components in memory, so that one fetch brings all that a walk needs of a node.
type header struct {
	scale float64 // 1 / the length of the components; it is also the size of one step, on the unit sphere
	sum   int32   // of the components
	row   atomic.Uint32
}

// code is a vector's direction in signed bytes.
type code struct{ *header }

func codeWidth(dims int) int { return (dims + codeAlign - 1) / codeAlign * codeAlign }

// newCodes returns zeroed memory for count codes.
func newCodes(dims, count int) unsafe.Pointer {
	words := make([]uint64, count*(headerBytes+codeWidth(dims))/8)
	return unsafe.Pointer(unsafe.SliceData(words))
}

func newCode(dims int) code { return code{(*header)(newCodes(dims, 1))} }

func (c code) first() *int8 { return (*int8)(unsafe.Add(unsafe.Pointer(c.header), headerBytes)) }

func (c code) bytes(n int) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(c.first())), n) }

func (c code) hash(dims int) uint64 { return xxhash.Sum64(c.bytes(dims)) }

func (c code) copyFrom(from code, width int) {
	c.scale, c.sum = from.scale, from.sum
	copy(c.bytes(width), from.bytes(width))
}

// quantise scales v's largest component to ±127 and rounds. Saved graphs rely on its giving the same bytes everywhere.
func (c code) quantise(v []float32) {
	const signBit = 1 << 31
	const rounder = 3 << 51 // adding it leaves the nearest integer in the low bits of a float64
	var largest uint32
	for _, f := range v {
		largest = max(largest, math.Float32bits(f)&^signBit)
	}
	factor := maxComponent / float64(math.Float32frombits(max(largest, 1)))
	out := c.bytes(len(v))
	var sum, squares int
	for i, f := range v {
		k := int(int8(math.Float64bits(float64(float64(f)*factor) + rounder)))
		out[i] = byte(k)
		sum += k
		squares += k * k
	}
	c.sum = int32(sum)
	c.scale = 1 / math.Sqrt(float64(max(squares, 1)))
}

// distance is 1 - the cosine of two codes. It is worked out in float64, which keeps near-duplicates apart.
func distance(a, b code, width int) float32 {
	d := 1 - float64(dot(a, b, width))*a.scale*b.scale
	if d < 0 {
		return 0
	}
	return float32(d)
}

// fingerprint tells full vectors apart.
func fingerprint(v []float32) uint64 {
	return xxhash.Sum64(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(v))), 4*len(v)))
}
