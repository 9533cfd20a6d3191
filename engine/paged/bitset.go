package paged

import (
	"math/bits"
	"slices"
)

const wordBits = 64

// Bitset is an unbounded set of numbers, one bit each.
type Bitset struct {
	words Array[uint64]
}

// NewBitset returns an empty set whose snapshots are counted by epoch.
func NewBitset(epoch *Epoch) Bitset {
	return Bitset{words: NewArray[uint64](epoch)}
}

// Has reports whether i is in the set.
func (b *Bitset) Has(i uint32) bool {
	return b.words.Get(i/wordBits)>>(i%wordBits)&1 != 0
}

// Empty reports whether nothing was ever added.
func (b *Bitset) Empty() bool { return b.words.Pages() == 0 }

// Add puts i in the set.
func (b *Bitset) Add(i uint32) {
	*b.words.Edit(i / wordBits) |= 1 << (i % wordBits)
}

// Remove takes i out of the set.
func (b *Bitset) Remove(i uint32) {
	if b.Has(i) {
		*b.words.Edit(i / wordBits) &^= 1 << (i % wordBits)
	}
}

// Filter appends to dst those of numbers that are in the set. dst may be numbers[:0].
func (b *Bitset) Filter(dst, numbers []uint32) []uint32 {
	words, kept := b.words, len(dst)
	dst = slices.Grow(dst, len(numbers))[:kept+len(numbers)]
	for _, i := range numbers { // with no branch on the bit, the loads overlap
		dst[kept] = i
		kept += int(words.Get(i/wordBits) >> (i % wordBits) & 1)
	}
	return dst[:kept]
}

// Fill appends members from the number from upward, until dst is at its capacity or the members run out.
func (b *Bitset) Fill(dst []uint32, from uint32) []uint32 {
	end := b.words.Pages() * PageSize
	mask := ^uint64(0) << (from % wordBits)
	for w := from / wordBits; w < end; w++ {
		for word := b.words.Get(w) & mask; word != 0; word &= word - 1 {
			if len(dst) == cap(dst) {
				return dst
			}
			dst = append(dst, w*wordBits+uint32(bits.TrailingZeros64(word)))
		}
		mask = ^uint64(0)
	}
	return dst
}

// FirstAbsent returns the least number from the number from upward that is not in the set.
func (b *Bitset) FirstAbsent(from uint32) uint32 {
	mask := ^uint64(0) << (from % wordBits)
	for w := from / wordBits; ; w++ {
		if free := ^b.words.Get(w) & mask; free != 0 {
			return w*wordBits + uint32(bits.TrailingZeros64(free))
		}
		mask = ^uint64(0)
	}
}
