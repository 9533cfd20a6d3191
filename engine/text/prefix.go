package text

import (
	"math/bits"
	"slices"
	"sort"
	"unsafe"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// expander turns prefixes into lists of rows. A prefix scores as one term that is in every row with one of its
// completions, as often as the most frequent of them. However many there are, none is left out, and the cost is one
// pass over their postings.
type expander struct {
	terms       []uint32
	iterator    iterator
	frequencies []float32 // by row, for the rows in found
	found       []uint64  // a bit for each row; all zero between uses
}

func (e *expander) expand(c *clause, pace *pacer) {
	x, w := c.index, c.pattern.words[0]
	e.terms = x.dictionary.appendTerms(e.terms[:0], w.prefix)
	if id, found := x.dictionary.findTerm(w.stem); found {
		e.terms = append(e.terms, id)
	}
	pace.spend(len(e.terms))
	slices.Sort(e.terms)
	e.terms = slices.Compact(e.terms)
	if len(e.terms) == 0 {
		return
	}
	if len(e.terms) == 1 && c.pattern.field == anyField {
		c.iterators = resize(c.iterators, 1)
		c.lead = &c.iterators[0]
		c.lead.open(&x.dictionary.terms.At(e.terms[0]).postings)
		c.follow(x.idf(c.lead.list.count))
		return
	}
	rows := int(x.lengths.Pages()) * paged.PageSize
	e.frequencies = resize(e.frequencies, rows)
	e.found = resize(e.found, rows/64)
	for _, id := range e.terms {
		c.cost += e.mark(c, &x.dictionary.terms.At(id).postings, pace)
	}
	e.iterator.open(nil)
	e.drain(c, pace)
}

// mark records the rows of list, and returns how many of them are new.
func (e *expander) mark(c *clause, list *postings, pace *pacer) int {
	x, field, added := c.index, c.pattern.field, 0
	e.iterator.open(list)
	for b := e.iterator.reach(0); b != nil && pace.spend(len(b.entries)); b = e.iterator.reach(int64(b.limit) + 1) {
		for i := range b.entries {
			var frequency float32
			if field == anyField {
				frequency = e.iterator.frequency(x, i)
			} else if frequency = x.weighPlaces(keepField(e.iterator.read(i), field)); frequency == 0 {
				continue
			}
			row := b.row(i)
			if bit := uint64(1) << (row % 64); e.found[row/64]&bit == 0 {
				e.found[row/64] |= bit
				e.frequencies[row] = frequency
				added++
			} else {
				e.frequencies[row] = max(e.frequencies[row], frequency)
			}
		}
	}
	return added
}

// drain scores the marked rows into the clause's list, and clears the marks even if the search has been stopped.
func (e *expander) drain(c *clause, pace *pacer) {
	x := c.index
	c.scorer = x.newScorer(x.idf(c.cost) * float64(c.pattern.weight))
	if c.cost > cap(c.list) && !pace.take(c.cost*int(unsafe.Sizeof(candidate{}))) {
		clear(e.found)
		return
	}
	c.list = slices.Grow(c.list, c.cost)
	for i, word := range e.found {
		if word == 0 {
			continue
		}
		for ; word != 0; word &= word - 1 {
			row := uint32(i*64 + bits.TrailingZeros64(word))
			c.list = append(c.list, candidate{row: row, frequency: e.frequencies[row]})
		}
		e.found[i] = 0
		pace.spend(1)
	}
	for batch := range slices.Chunk(c.list, batchRows) {
		if !pace.spend(len(batch)) {
			return
		}
		for _, entry := range c.score(batch, 0) {
			c.ceiling = max(c.ceiling, entry.points)
		}
	}
}

// listFrom returns the clause's list from row on.
func (c *clause) listFrom(row int64) []candidate {
	low, step := c.listAt, 1
	if low > 0 && int64(c.list[low-1].row) >= row {
		low = 0
	}
	for low+step <= len(c.list) && int64(c.list[low+step-1].row) < row {
		low += step
		step *= 2
	}
	near := c.list[low:min(low+step-1, len(c.list))]
	c.listAt = low + sort.Search(len(near), func(i int) bool { return int64(near[i].row) >= row })
	return c.list[c.listAt:]
}

func (c *clause) gatherList(dst []candidate, start, end int64, need points) ([]candidate, int64) {
	for i, entry := range c.listFrom(start) {
		if int64(entry.row) >= end || i == blockPostings {
			return dst, int64(entry.row)
		}
		if entry.points >= need {
			dst = append(dst, entry)
		}
	}
	return dst, end
}

func (c *clause) addList(candidates []candidate, need points) []candidate {
	kept := candidates[:0]
	for _, next := range candidates {
		next.points += c.points(next.row)
		if next.points >= need {
			kept = append(kept, next)
		}
	}
	return kept
}
