package rank

import "math/bits"

// scoreTable maps the candidates of one run to a number. It is several times quicker than a map to fill and to empty.
type scoreTable struct {
	slots []scoreSlot
	spare []scoreSlot
	count int
}

type scoreSlot struct {
	key   uint32 // the row plus one, or zero
	score float64
}

const minScoreSlots = 64

// reset empties the table and makes room for about n rows.
func (t *scoreTable) reset(n int) {
	t.count = 0
	t.slots = emptySlots(t.slots, max(minScoreSlots, 1<<bits.Len(uint(n+n/2))))
}

func emptySlots(slots []scoreSlot, size int) []scoreSlot {
	if cap(slots) < size {
		return make([]scoreSlot, size)
	}
	clear(slots[:size])
	return slots[:size]
}

func (t *scoreTable) slot(row uint32) *scoreSlot {
	const goldenRatio = 0x9e3779b97f4a7c15
	mask := uint64(len(t.slots) - 1)
	for i := uint64(row) * goldenRatio >> 32; ; i++ {
		if slot := &t.slots[i&mask]; slot.key == row+1 || slot.key == 0 {
			return slot
		}
	}
}

func (t *scoreTable) get(row uint32) (float64, bool) {
	slot := t.slot(row)
	return slot.score, slot.key != 0
}

// at returns the row's number for writing, zero at first. The pointer is good until the next call.
func (t *scoreTable) at(row uint32) *float64 {
	slot := t.slot(row)
	if slot.key == 0 {
		if 4*t.count >= 3*len(t.slots) {
			t.grow()
			slot = t.slot(row)
		}
		slot.key = row + 1
		t.count++
	}
	return &slot.score
}

func (t *scoreTable) grow() {
	t.slots, t.spare = emptySlots(t.spare, 4*len(t.slots)), t.slots
	for _, slot := range t.spare {
		if slot.key != 0 {
			*t.slot(slot.key - 1) = slot
		}
	}
}

// appendAll appends every row, with its number as its merit.
func (t *scoreTable) appendAll(dst []scored) []scored {
	for _, slot := range t.slots {
		if slot.key != 0 {
			dst = append(dst, scored{merit: meritOf(slot.score), row: slot.key - 1})
		}
	}
	return dst
}
