package ledger

import (
	"math/bits"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// cell counts the events of one bucket: a minute, or once no window can tell the difference, an hour or a day.
type cell struct {
	minute int32 // the bucket's first
	count  uint32
}

// cellList locates an item's cells, oldest first, in an arena. One list serves all the windows, and holds only
// buckets that had events. Merged as far as it can be it has at most 60 minutes, 168 hours and 24 days, so it fits a
// page.
type cellList struct {
	offset   uint32
	length   uint16
	capacity uint16 // zero or a power of two
}

const minCells = 2

// cellArena hands out runs of cells whose lengths are powers of two, none across a page boundary.
type cellArena struct {
	cells paged.Array[cell]
	free  [paged.PageBits + 1][]uint32 // offsets, by the logarithm of the length
}

func (a *cellArena) view(l cellList) []cell {
	if l.length == 0 {
		return nil
	}
	return a.cells.Run(l.offset, uint32(l.length))
}

// edit returns the list's whole run.
func (a *cellArena) edit(l cellList) []cell {
	if l.capacity == 0 {
		return nil
	}
	return a.cells.EditRun(l.offset, uint32(l.capacity))
}

func (a *cellArena) prefetchLast(l cellList) { a.cells.Prefetch(l.offset + uint32(l.length) - 1) }

func (a *cellArena) sumFrom(l cellList, start int64) (sum uint64) {
	cells := a.view(l)
	for i := len(cells) - 1; i >= 0 && int64(cells[i].minute) >= start; i-- {
		sum += uint64(cells[i].count)
	}
	return sum
}

// add counts events in a minute.
func (a *cellArena) add(l *cellList, h *horizon, minute int64, count uint32) {
	bucket, covered := h.bucket(minute)
	if !covered {
		return
	}
	if l.length == l.capacity {
		a.makeRoom(l, h)
	}
	cells := a.edit(*l)
	end := int(l.length)
	i := end
	for i > 0 && int64(cells[i-1].minute) > bucket {
		i--
	}
	if i > 0 && int64(cells[i-1].minute) == bucket {
		cells[i-1].count += count
		return
	}
	if i < end {
		copy(cells[i+1:end+1], cells[i:end])
	}
	cells[i] = cell{minute: int32(bucket), count: count}
	l.length++
}

// makeRoom merges and drops the cells that have aged, and moves the list to a longer run unless that freed plenty.
func (a *cellArena) makeRoom(l *cellList, h *horizon) {
	cells := a.edit(*l)
	kept := cells[:0]
	for _, c := range cells {
		bucket, covered := h.bucket(int64(c.minute))
		switch {
		case !covered:
		case len(kept) > 0 && int64(kept[len(kept)-1].minute) == bucket:
			kept[len(kept)-1].count += c.count
		default:
			kept = append(kept, cell{minute: int32(bucket), count: c.count})
		}
	}
	l.length = uint16(len(kept))
	if len(kept) >= len(cells)-len(cells)/4 && len(cells) < paged.PageSize {
		longer := a.store(kept, 2*len(cells))
		a.release(l)
		*l = longer
	}
}

// store copies cells to a new run with room for at least capacity.
func (a *cellArena) store(cells []cell, capacity int) cellList {
	class := bits.Len(uint(max(capacity, minCells) - 1))
	if len(a.free[class]) == 0 {
		page := a.cells.Pages()
		a.cells.EditPage(page)
		for end := paged.PageSize; end > 0; end -= 1 << class {
			a.free[class] = append(a.free[class], page*paged.PageSize+uint32(end-1<<class))
		}
	}
	last := len(a.free[class]) - 1
	l := cellList{offset: a.free[class][last], length: uint16(len(cells)), capacity: 1 << class}
	a.free[class] = a.free[class][:last]
	copy(a.edit(l), cells)
	return l
}

func (a *cellArena) release(l *cellList) {
	if l.capacity > 0 {
		class := bits.TrailingZeros16(l.capacity)
		a.free[class] = append(a.free[class], l.offset)
	}
	*l = cellList{}
}
