package text

import (
	"math"
	"slices"
)

const (
	// Codes below shapeCodes stand for a shape, and the rest for a frequency alone.
	shapeCodes = 128
	// uncoded is the code of a frequency that is not in the codebook and must be worked out from the posting's places.
	uncoded = math.MaxUint8
	// shortRowWords is the most words of a row that is given shapes. Longer rows have too many to list.
	shortRowWords = 32
)

// shape is a posting's weighted frequency together with its row's weighted length, which settle its score.
type shape struct {
	frequency, length float32
}

// codebook gives one-byte codes to the first shapes and frequencies an index meets. Short rows, such as titles, have
// few shapes, so a search scores each shape once and never fetches a length. It only grows, so snapshots share it.
type codebook struct {
	shapes      []shape
	frequencies []float32
}

// code returns the code of a posting in a row of the given number of words.
func (b *codebook) code(s shape, words int) uint8 {
	if words <= shortRowWords {
		if i, ok := enlist(&b.shapes, s, shapeCodes); ok {
			return uint8(i)
		}
	}
	if i, ok := enlist(&b.frequencies, s.frequency, uncoded-shapeCodes); ok {
		return uint8(shapeCodes + i)
	}
	return uncoded
}

// frequency returns the frequency that a code other than uncoded stands for.
func (b *codebook) frequency(code uint8) float32 {
	if code < shapeCodes {
		return b.shapes[code].frequency
	}
	return b.frequencies[code-shapeCodes]
}

// enlist returns the index of value in list, adding it if there is room.
func enlist[T comparable](list *[]T, value T, room int) (int, bool) {
	if i := slices.Index(*list, value); i >= 0 || len(*list) == room {
		return i, i >= 0
	}
	*list = append(*list, value)
	return len(*list) - 1, true
}
