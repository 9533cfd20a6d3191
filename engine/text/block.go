package text

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

const (
	blockPostings = 128
	codeBits      = 8
	lineEntries   = 16 // entries in a cache line

	// An entry has room for only the low bits of its row, so a block stays within one zone of rows that share the rest.
	zoneMask = 1<<(32-codeBits) - 1
)

// posting says that a term is in a row.
type posting struct {
	row    uint32
	code   uint8 // from the codebook
	impact impact
	places []byte
}

// block holds neighbouring postings of one term. Entries have a fixed width so that a search can jump into the middle
// of a block without decoding it, which is most of what a pruned search does.
type block struct {
	limit   uint32 // in the block's zone; no row of this block is greater, and every row of the next is
	origin  uint32 // about the first row, for guessing where another stands
	best    impact
	entries []uint32 // row<<codeBits | code, ascending
	places  []byte
	stamp   paged.Stamp
}

func sameZone(a, b uint32) bool { return a^b <= zoneMask }

func (b *block) row(i int) uint32 { return b.limit&^zoneMask | b.entries[i]>>codeBits }

// search returns the index of the first posting at or after row, looking no earlier than from. The row must not be
// over the limit.
func (b *block) search(from int, row uint32) int {
	if !sameZone(row, b.limit) {
		return from
	}
	entries, key := b.entries, row<<codeBits
	from = max(from, b.guess(row)-lineEntries/2)
	for from > 0 && entries[from-1] >= key {
		from = max(from-lineEntries, 0)
	}
	for ; from+lineEntries <= len(entries); from += lineEntries {
		if line := (*[lineEntries]uint32)(entries[from:]); line[lineEntries-1] >= key {
			return from + countBelow(line, key)
		}
	}
	for from < len(entries) && entries[from] < key {
		from++
	}
	return from
}

// countBelow returns how many of line's entries, of which the last is not one, are below key. It bisects by arithmetic,
// since a branch here would be mispredicted half the time.
func countBelow(line *[lineEntries]uint32, key uint32) int {
	below := func(i int) int { return int((uint64(line[i%lineEntries]) - uint64(key)) >> 63) }
	n := 8 * below(7)
	n += 4 * below(n+3)
	n += 2 * below(n+1)
	return n + below(n)
}

// guess returns about where a row within the limit stands. Rows are spread about evenly, so it is usually in the right
// cache line.
func (b *block) guess(row uint32) int {
	if row <= b.origin {
		return 0
	}
	return int(float32(row-b.origin) / float32(b.limit-b.origin) * float32(len(b.entries)))
}

// prefetch starts to fetch the entries that a search for row will read.
func (b *block) prefetch(row uint32) {
	first := max(b.guess(row)-lineEntries/2-1, 0)
	paged.PrefetchSlice(b.entries[first:min(first+lineEntries+1, len(b.entries))])
}

// prefetchEnd starts to fetch the memory that push will write.
func (b *block) prefetchEnd() {
	if len(b.entries) > 0 {
		paged.PrefetchSlice(b.entries[len(b.entries)-1:])
		paged.PrefetchSlice(b.places[len(b.places)-1:])
	}
}

// push adds a posting after all others. It writes only past what any snapshot sees, so it needs no copy.
func (b *block) push(p *posting) {
	if len(b.entries) == 0 {
		b.best, b.origin = noImpact, p.row
	}
	b.entries = append(b.entries, p.row<<codeBits|uint32(p.code))
	b.places = append(b.places, p.places...)
	b.best.widen(p.impact)
	b.limit = p.row
}

// insert adds a posting that is in the block's zone and within its limit.
func (b *block) insert(p *posting, now paged.Stamp) {
	b.own(now)
	i := b.search(0, p.row)
	b.places = slices.Insert(b.places, skipPlaces(b.places, 0, i), p.places...)
	b.entries = slices.Insert(b.entries, i, p.row<<codeBits|uint32(p.code))
	b.best.widen(p.impact)
	b.origin = b.row(0)
}

// remove takes out the posting of row, which is within the limit, and reports whether there was one.
func (b *block) remove(x *Index, row uint32) bool {
	i := b.search(0, row)
	if i == len(b.entries) || b.row(i) != row {
		return false
	}
	b.own(x.epoch.Now())
	start := skipPlaces(b.places, 0, i)
	b.places = cut(b.places, start, skipPlaces(b.places, start, 1))
	b.entries = cut(b.entries, i, i+1)
	b.tighten(x)
	return true
}

// split moves the upper half of the postings to a new block.
func (b *block) split(x *Index) block {
	half := len(b.entries) / 2
	offset := skipPlaces(b.places, 0, half)
	b.stamp = x.epoch.Now()
	upper := *b
	upper.entries, upper.places = slices.Clone(b.entries[half:]), slices.Clone(b.places[offset:])
	b.entries, b.places = slices.Clone(b.entries[:half]), slices.Clone(b.places[:offset])
	b.limit, upper.origin = b.row(half-1), upper.row(0)
	b.tighten(x)
	upper.tighten(x)
	return upper
}

// absorb takes in the postings of the next block, which is in the same zone.
func (b *block) absorb(next *block, now paged.Stamp) {
	b.entries = slices.Concat(b.entries, next.entries)
	b.places = slices.Concat(b.places, next.places)
	b.best.widen(next.best)
	b.limit = next.limit
	b.stamp = now
}

// tighten makes the bound exact again after postings have left.
func (b *block) tighten(x *Index) {
	best := noImpact
	reader := placeReader{block: b}
	for i := 0; i < len(b.entries) && best != b.best; i++ {
		best.widen(newImpact(reader.frequency(x, i), x.lengths.Get(b.row(i))))
	}
	b.best = best
}

func (b *block) own(now paged.Stamp) {
	if b.stamp != now {
		b.entries, b.places, b.stamp = slices.Clone(b.entries), slices.Clone(b.places), now
	}
}

// placeReader decodes the places of a block's postings, most cheaply in ascending order.
type placeReader struct {
	block  *block
	index  int // of the posting that starts at offset
	offset int
	places []place
}

// read returns the places of posting i. The caller may change them, and they are good until the next read.
func (r *placeReader) read(i int) []place {
	if i < r.index {
		r.index, r.offset = 0, 0
	}
	r.offset = skipPlaces(r.block.places, r.offset, i-r.index)
	r.index = i
	r.places = decodePlaces(r.places[:0], r.block.places[r.offset:])
	return r.places
}

// frequency returns the weighted frequency of posting i.
func (r *placeReader) frequency(x *Index, i int) float32 {
	if code := uint8(r.block.entries[i]); code != uncoded {
		return x.codebook.frequency(code)
	}
	return x.weighPlaces(r.read(i))
}

// own copies *s unless stamp says that no snapshot shares it.
func own[T any](s *[]T, stamp *paged.Stamp, now paged.Stamp) {
	if *stamp != now {
		*s, *stamp = slices.Clone(*s), now
	}
}

// cut deletes s[i:j] in place, and lets go of the array once most of it is unused.
func cut[T any](s []T, i, j int) []T {
	s = slices.Delete(s, i, j)
	if len(s) < cap(s)/3 {
		return append([]T(nil), s...)
	}
	return s
}
