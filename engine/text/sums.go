package text

import (
	"iter"
	"math/bits"
)

// sums adds up points for the rows of one window, by their offset in it. It is empty between windows.
type sums struct {
	points  [maxWindowRows]points
	present [maxWindowRows / 64]uint64
}

func (s *sums) has(i uint32) bool { return s.present[i/64]>>(i%64)&1 != 0 }

func (s *sums) add(i uint32, p points) {
	s.points[i] += p
	s.present[i/64] |= 1 << (i % 64)
}

// take removes the sum at i and returns it.
func (s *sums) take(i uint32) points {
	p := s.points[i]
	s.points[i] = 0
	s.present[i/64] &^= 1 << (i % 64)
	return p
}

// offsets yields, in order, those that have a sum in a window of the given size.
func (s *sums) offsets(size int64) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for w, word := range s.present[:(size+63)/64] {
			for ; word != 0; word &= word - 1 {
				if !yield(uint32(w*64 + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}
