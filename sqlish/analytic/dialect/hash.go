package dialect

import (
	"encoding/binary"
	"math/bits"
)

// hashText is Bob Jenkins's lookup3, started as PostgreSQL starts it. Programs turn names into the keys of advisory locks
// with it.
func hashText(text string, seed uint64) uint64 {
	const blockBytes = 12
	start := 0x9e3779b9 + uint32(len(text)) + 3923095
	h := lookup3{start, start, start}
	if seed != 0 {
		h[0] += uint32(seed >> 32)
		h[1] += uint32(seed)
		h.mix()
	}
	var block [blockBytes]byte
	for ; len(text) >= blockBytes; text = text[blockBytes:] {
		copy(block[:], text)
		h.add(block)
		h.mix()
	}
	clear(block[:])
	copy(block[9:], text[copy(block[:8], text):]) // the lowest byte of the third word is left out
	h.add(block)
	for i, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		to, from := &h[(i+2)%3], h[(i+1)%3]
		*to = (*to ^ from) - bits.RotateLeft32(from, turn)
	}
	return uint64(h[1])<<32 | uint64(h[2])
}

type lookup3 [3]uint32

func (h *lookup3) add(block [12]byte) {
	for i := range h {
		h[i] += binary.LittleEndian.Uint32(block[4*i:])
	}
}

func (h *lookup3) mix() {
	for i, turn := range [...]int{4, 6, 8, 16, 19, 4} {
		to, from := &h[i%3], &h[(i+2)%3]
		*to = (*to - *from) ^ bits.RotateLeft32(*from, turn)
		*from += h[(i+1)%3]
	}
}
