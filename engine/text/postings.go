package text

import (
	"slices"
	"sort"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

const (
	sectionBlocks = 32

	// mergePostings is how few postings two neighbouring blocks must hold to become one. It is well under a full
	// block, so that a row that comes and goes does not split and merge each time.
	mergePostings = blockPostings * 3 / 4
)

// postings lists the rows that have a term, in ascending order.
//
// The newest block is kept inline: a rare term needs nothing else, and adding a new row touches nothing else. Older
// blocks are grouped in sections, so that a write after a snapshot copies one block, one section's headers and the
// list of sections, rather than a header for every block.
type postings struct {
	count    int
	tail     block
	sections []section
	stamp    paged.Stamp
}

// section is a never empty run of never empty blocks.
type section struct {
	limit  uint32
	best   impact
	blocks []block
	stamp  paged.Stamp
}

func (l *postings) insert(x *Index, p *posting) {
	l.count++
	now, tail := x.epoch.Now(), &l.tail
	if len(tail.entries) > 0 && p.row > tail.limit {
		if len(tail.entries) == blockPostings || !sameZone(p.row, tail.limit) {
			bytes := len(tail.places)
			l.seal(now)
			tail.entries, tail.places = make([]uint32, 0, blockPostings), make([]byte, 0, bytes)
		}
		tail.push(p)
		return
	}
	switch {
	case l.sealed(p.row):
		l.insertSealed(x, p)
	case len(tail.entries) == 0:
		tail.push(p)
	case len(tail.entries) < blockPostings && sameZone(p.row, tail.limit):
		tail.insert(p, now)
	default:
		l.seal(now)
		l.insertSealed(x, p)
	}
}

// sealed reports whether row belongs in a section rather than in the tail.
func (l *postings) sealed(row uint32) bool {
	return len(l.sections) > 0 && row <= l.sections[len(l.sections)-1].limit
}

// seal moves the tail to the last section.
func (l *postings) seal(now paged.Stamp) {
	own(&l.sections, &l.stamp, now)
	if n := len(l.sections); n == 0 || len(l.sections[n-1].blocks) == sectionBlocks {
		l.sections = append(l.sections, section{best: noImpact})
	}
	s := l.editSection(len(l.sections)-1, now)
	s.blocks = append(s.blocks, l.tail)
	s.limit = l.tail.limit
	s.best.widen(l.tail.best)
	l.tail = block{}
}

func (l *postings) insertSealed(x *Index, p *posting) {
	now := x.epoch.Now()
	at := l.findSection(0, p.row)
	s := l.editSection(at, now)
	i := s.findBlock(0, p.row)
	switch b := &s.blocks[i]; {
	case !sameZone(p.row, b.limit):
		s.blocks = slices.Insert(s.blocks, i, block{limit: p.row | zoneMask, best: noImpact})
	case len(b.entries) == blockPostings:
		upper := b.split(x)
		s.blocks = slices.Insert(s.blocks, i+1, upper)
		i = s.findBlock(i, p.row)
	}
	s.blocks[i].insert(p, now)
	s.best.widen(p.impact)
	if len(s.blocks) > sectionBlocks {
		upper := section{blocks: slices.Clone(s.blocks[sectionBlocks/2:]), stamp: now}
		s.blocks = slices.Clone(s.blocks[:sectionBlocks/2])
		s.summarize()
		upper.summarize()
		l.sections = slices.Insert(l.sections, at+1, upper)
	}
}

func (l *postings) remove(x *Index, row uint32) {
	if !l.sealed(row) {
		if row <= l.tail.limit && l.tail.remove(x, row) {
			l.count--
		}
		return
	}
	now := x.epoch.Now()
	at := l.findSection(0, row)
	s := l.editSection(at, now)
	i := s.findBlock(0, row)
	if !s.blocks[i].remove(x, row) {
		return
	}
	l.count--
	if len(s.blocks[i].entries) == 0 {
		s.blocks = cut(s.blocks, i, i+1)
	} else if !s.merge(i, now) {
		s.merge(i-1, now)
	}
	if len(s.blocks) == 0 {
		l.sections = cut(l.sections, at, at+1)
	} else {
		s.summarize()
	}
}

func (l *postings) editSection(i int, now paged.Stamp) *section {
	own(&l.sections, &l.stamp, now)
	s := &l.sections[i]
	own(&s.blocks, &s.stamp, now)
	return s
}

// findSection returns the first section, no earlier than from, whose limit reaches row, or the number of sections.
func (l *postings) findSection(from int, row uint32) int {
	rest := l.sections[from:]
	if len(rest) == 0 || rest[0].limit >= row {
		return from
	}
	return from + sort.Search(len(rest), func(i int) bool { return rest[i].limit >= row })
}

// best bounds every posting.
func (l *postings) best() impact {
	best := noImpact
	if len(l.tail.entries) > 0 {
		best = l.tail.best
	}
	for i := range l.sections {
		best.widen(l.sections[i].best)
	}
	return best
}

// findBlock returns the first block, no earlier than from, whose limit reaches row. The section's limit must.
func (s *section) findBlock(from int, row uint32) int {
	for s.blocks[from].limit < row {
		from++
	}
	return from
}

// merge joins block i and the next if both exist and are small.
func (s *section) merge(i int, now paged.Stamp) bool {
	if i < 0 || i+1 >= len(s.blocks) {
		return false
	}
	b, next := &s.blocks[i], &s.blocks[i+1]
	if len(b.entries)+len(next.entries) > mergePostings || !sameZone(b.limit, next.limit) {
		return false
	}
	b.absorb(next, now)
	s.blocks = cut(s.blocks, i+1, i+2)
	return true
}

func (s *section) summarize() {
	s.limit = s.blocks[len(s.blocks)-1].limit
	s.best = noImpact
	for i := range s.blocks {
		s.best.widen(s.blocks[i].best)
	}
}
