package text

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// endRow is past every row. Searches count rows in int64 so that it, and the end of a window, cannot wrap around.
const endRow = math.MaxUint32 + 1

// iterator reads a term's postings. It can move to any row, and moves forward most cheaply.
type iterator struct {
	placeReader // its block is the current one, or nil past the end

	list    *postings
	section int // of the block; the number of sections for the tail
	ordinal int // of the block in its section
	entry   int // every posting before this one is below floor
	floor   int64
}

func (it *iterator) open(list *postings) {
	*it = iterator{list: list, floor: math.MaxInt64, placeReader: placeReader{places: it.places}}
}

// reach moves to the first block whose limit reaches row, without touching its entries, and returns it or nil.
func (it *iterator) reach(row int64) *block {
	if row < it.floor || (it.block != nil && row > int64(it.block.limit)) {
		it.changeBlock(row)
	}
	it.floor = row
	return it.block
}

func (it *iterator) changeBlock(row int64) {
	if row < it.floor {
		it.section, it.ordinal = 0, 0
	}
	it.block, it.entry, it.index, it.offset = nil, 0, 0, 0
	if row >= endRow {
		return
	}
	l := it.list
	if section := l.findSection(it.section, uint32(row)); section != it.section {
		it.section, it.ordinal = section, 0
	}
	if it.section < len(l.sections) {
		s := &l.sections[it.section]
		it.ordinal = s.findBlock(it.ordinal, uint32(row))
		it.block = &s.blocks[it.ordinal]
	} else if len(l.tail.entries) > 0 && uint32(row) <= l.tail.limit {
		it.block = &l.tail
	}
}

// has reports whether row has a posting, and if so moves to it.
func (it *iterator) has(row uint32) bool {
	b := it.reach(int64(row))
	if b == nil {
		return false
	}
	it.entry = b.search(it.entry, row)
	return it.entry < len(b.entries) && b.row(it.entry) == row
}

// code returns the code of the posting that the iterator stands on.
func (it *iterator) code() uint8 { return uint8(it.block.entries[it.entry]) }

// prefetchNext starts to fetch the block after the current one.
func (it *iterator) prefetchNext() {
	if it.section < len(it.list.sections) {
		if blocks := it.list.sections[it.section].blocks; it.ordinal+1 < len(blocks) {
			paged.PrefetchSlice(blocks[it.ordinal+1].entries)
		}
	}
}

// next returns the first row, at or after from, that has a posting, or endRow.
func (it *iterator) next(from int64) int64 {
	for b := it.reach(from); b != nil; b = it.reach(from) {
		it.entry = b.search(it.entry, uint32(from))
		if it.entry < len(b.entries) {
			return int64(b.row(it.entry))
		}
		from = int64(b.limit) + 1
	}
	return endRow
}

// best bounds the postings from the current block until the row end.
func (it *iterator) best(end int64) impact {
	// Past this many blocks a section's own bound is about as tight, and costs one read.
	const blocksWorthReading = 8
	best, ordinal := noImpact, it.ordinal
	for i := it.section; i < len(it.list.sections); i++ {
		s := &it.list.sections[i]
		blocks := s.blocks[ordinal:]
		if len(blocks) > blocksWorthReading && int64(blocks[blocksWorthReading].limit) < end {
			best.widen(s.best)
			blocks = nil
		}
		for j := range blocks {
			best.widen(blocks[j].best)
			if int64(blocks[j].limit) >= end-1 {
				return best
			}
		}
		if int64(s.limit) >= end-1 {
			return best
		}
		ordinal = 0
	}
	if len(it.list.tail.entries) > 0 {
		best.widen(it.list.tail.best)
	}
	return best
}
