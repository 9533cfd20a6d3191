package standing

import "math/bits"

const (
	// fewRows is how many rows a backlog lists before it turns to a bitmap.
	fewRows = 1024
	// stepWords is how much of the bitmap is placed at a time.
	stepWords = 256
)

// backlog holds the rows that an order has yet to place. Under a flood of events it holds each row once, so its size and
// the work that it leaves are bounded by the table's.
type backlog struct {
	few []uint32
	// marks has a bit for each row. The rows of its last words are placed first, and the words are then cut off.
	marks []uint64
}

func (b *backlog) add(row uint32) {
	if len(b.marks) == 0 && len(b.few) < fewRows {
		b.few = append(b.few, row)
		return
	}
	if word := int(row / 64); word >= len(b.marks) {
		b.marks = append(b.marks, make([]uint64, word+1-len(b.marks))...)
	}
	b.marks[row/64] |= 1 << (row % 64)
}

func (b *backlog) empty() bool { return len(b.few) == 0 && len(b.marks) == 0 }

// appendNext appends the rows to place next, which may repeat.
func (b *backlog) appendNext(dst []uint32) []uint32 {
	dst = append(dst, b.few...)
	for i := max(len(b.marks)-stepWords, 0); i < len(b.marks); i++ {
		for word := b.marks[i]; word != 0; word &= word - 1 {
			dst = append(dst, uint32(64*i+bits.TrailingZeros64(word)))
		}
	}
	return dst
}

// dropNext removes the rows that appendNext gave.
func (b *backlog) dropNext() {
	b.few = b.few[:0]
	if len(b.marks) > stepWords {
		b.marks = b.marks[:len(b.marks)-stepWords]
	} else {
		b.marks = nil
	}
}
