package text

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// endRow is past every row. Searches count rows in int64 so that it, and the end of a window, cannot wrap around.
const endRow = math.MaxUint32 + 1

// cursor reads a term's postings. It can move to any row, and moves forward most cheaply.
type cursor struct {
	placeReader // its block is the current one, or nil past the end

	list    *postings
	section int // of the block; the number of sections for the tail
	ordinal int // of the block in its section
	entry   int // every posting before this one is below floor
	floor   int64
}

func (c *cursor) open(list *postings) {
	*c = cursor{list: list, floor: math.MaxInt64, placeReader: placeReader{places: c.places}}
}

// reach moves to the first block whose limit reaches row, without touching its entries, and returns it or nil.
func (c *cursor) reach(row int64) *block {
	if row < c.floor || (c.block != nil && row > int64(c.block.limit)) {
		c.changeBlock(row)
	}
	c.floor = row
	return c.block
}

func (c *cursor) changeBlock(row int64) {
	if row < c.floor {
		c.section, c.ordinal = 0, 0
	}
	c.block, c.entry, c.index, c.offset = nil, 0, 0, 0
	if row >= endRow {
		return
	}
	l := c.list
	if section := l.findSection(c.section, uint32(row)); section != c.section {
		c.section, c.ordinal = section, 0
	}
	if c.section < len(l.sections) {
		s := &l.sections[c.section]
		c.ordinal = s.findBlock(c.ordinal, uint32(row))
		c.block = &s.blocks[c.ordinal]
	} else if len(l.tail.entries) > 0 && uint32(row) <= l.tail.limit {
		c.block = &l.tail
	}
}

// has reports whether row has a posting, and if so moves to it.
func (c *cursor) has(row uint32) bool {
	b := c.reach(int64(row))
	if b == nil {
		return false
	}
	c.entry = b.search(c.entry, row)
	return c.entry < len(b.entries) && b.row(c.entry) == row
}

// code returns the code of the posting that the cursor stands on.
func (c *cursor) code() uint8 { return uint8(c.block.entries[c.entry]) }

// prefetchNext starts to fetch the block after the current one.
func (c *cursor) prefetchNext() {
	if c.section < len(c.list.sections) {
		if blocks := c.list.sections[c.section].blocks; c.ordinal+1 < len(blocks) {
			paged.PrefetchSlice(blocks[c.ordinal+1].entries)
		}
	}
}

// next returns the first row, at or after from, that has a posting, or endRow.
func (c *cursor) next(from int64) int64 {
	for b := c.reach(from); b != nil; b = c.reach(from) {
		c.entry = b.search(c.entry, uint32(from))
		if c.entry < len(b.entries) {
			return int64(b.row(c.entry))
		}
		from = int64(b.limit) + 1
	}
	return endRow
}

// best bounds the postings from the current block until the row end.
func (c *cursor) best(end int64) impact {
	// Past this many blocks a section's own bound is about as tight, and costs one read.
	const blocksWorthReading = 8
	best, ordinal := noImpact, c.ordinal
	for i := c.section; i < len(c.list.sections); i++ {
		s := &c.list.sections[i]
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
	if len(c.list.tail.entries) > 0 {
		best.widen(c.list.tail.best)
	}
	return best
}
