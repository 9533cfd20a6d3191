package text

// candidate is a row and the points it is known to have.
type candidate struct {
	row       uint32
	frequency float32 // in the clause being scored, if its points are yet to be added
	points    points
}

// clause is a pattern bound to an index for one search.
//
// A word or phrase is read from postings as the search goes. Its rarest term leads: a phrase, or a word in one field,
// is in no more rows and no more frequent than that term, so the term's bounds serve for it too. A prefix is expanded
// into a list beforehand.
type clause struct {
	index     *Index
	pattern   *pattern
	scorer    scorer
	iterators []iterator // one for each word; none if the clause is a list
	lead      *iterator
	simple    bool               // the lead's frequency is the clause's
	byShape   [shapeCodes]points // of a simple clause; zero until first needed

	list   []candidate
	listAt int

	cost    int    // no fewer than the rows that match
	ceiling points // bounds every row
	bound   points // bounds the rows of the current window
	covers  bool   // every match of the query has one of the clauses with this set
}

// bind readies the clause for p, keeping the memory of its last use.
func (c *clause) bind(x *Index, p *pattern) {
	*c = clause{index: x, pattern: p, iterators: c.iterators[:0], list: c.list[:0]}
	if p.words[0].prefix != "" {
		return
	}
	idf := 0.0
	c.iterators = resize(c.iterators, len(p.words))
	for i, w := range p.words {
		id, found := x.dictionary.findTerm(w.stem)
		if !found {
			c.lead = nil
			return
		}
		list := &x.dictionary.terms.At(id).postings
		c.iterators[i].open(list)
		idf += x.idf(list.count)
		if c.lead == nil || list.count < c.lead.list.count {
			c.lead = &c.iterators[i]
		}
	}
	c.follow(idf)
}

// follow finishes binding once the lead is chosen.
func (c *clause) follow(idf float64) {
	c.simple = len(c.iterators) == 1 && c.pattern.field == anyField
	c.scorer = c.index.newScorer(idf * float64(c.pattern.weight))
	c.cost = c.lead.list.count
	c.ceiling = c.scorer.points(c.lead.list.best())
}

// release drops every reference to the index and the query.
func (c *clause) release() {
	for i := range c.iterators {
		c.iterators[i].open(nil)
	}
	c.index, c.pattern = nil, nil
}

// next returns the first row, at or after from, that may match, or endRow.
func (c *clause) next(from int64) int64 {
	if c.lead != nil {
		return c.lead.next(from)
	}
	if rest := c.listFrom(from); len(rest) > 0 {
		return int64(rest[0].row)
	}
	return endRow
}

// enter sets the bound for the rows from start until end.
func (c *clause) enter(start, end int64) {
	c.bound = 0
	switch {
	case c.next(start) >= end:
	case c.lead != nil:
		c.bound = c.scorer.points(c.lead.best(end))
	default:
		for _, entry := range c.listFrom(start) {
			if int64(entry.row) >= end {
				break
			}
			c.bound = max(c.bound, entry.points)
		}
	}
}

// points returns what the clause gives row, or zero if it does not match.
func (c *clause) points(row uint32) points {
	if c.lead == nil {
		if rest := c.listFrom(int64(row)); len(rest) > 0 && rest[0].row == row {
			return rest[0].points
		}
		return 0
	}
	if !c.lead.has(row) {
		return 0
	}
	if code := c.lead.code(); c.settles(code) {
		return c.shapePoints(code)
	}
	frequency := c.frequency(row)
	if frequency == 0 {
		return 0
	}
	return c.scorer.points(newImpact(frequency, *c.index.lengths.At(row)))
}

// settles reports whether the code of a posting of the lead is enough to score it.
func (c *clause) settles(code uint8) bool { return code < shapeCodes && c.simple }

// shapePoints scores a code that settles the score.
func (c *clause) shapePoints(code uint8) points {
	if c.byShape[code] == 0 {
		c.scoreShape(code)
	}
	return c.byShape[code]
}

//go:noinline
func (c *clause) scoreShape(code uint8) {
	s := c.index.codebook.shapes[code]
	c.byShape[code] = c.scorer.points(newImpact(s.frequency, s.length))
}

// frequency returns the pattern's weighted frequency in row, on whose posting the lead stands.
func (c *clause) frequency(row uint32) float32 {
	if c.simple {
		return c.lead.frequency(c.index, c.lead.entry)
	}
	return c.index.weighPlaces(c.occurrences(row))
}

// occurrences returns the places in row where the pattern starts.
func (c *clause) occurrences(row uint32) []place {
	for i := range c.iterators {
		if !c.iterators[i].has(row) {
			return nil
		}
	}
	first := &c.iterators[0]
	starts := keepField(first.read(first.entry), c.pattern.field)
	for i := 1; i < len(c.iterators) && len(starts) > 0; i++ {
		other := &c.iterators[i]
		starts = keepFollowed(starts, other.read(other.entry), c.pattern.words[i].position)
	}
	return starts
}

// gather appends some of the rows from start until end to which the clause gives at least need. It stops after about
// a block, and returns the row to go on from.
func (c *clause) gather(dst []candidate, start, end int64, need points) ([]candidate, int64) {
	if c.lead == nil {
		return c.gatherList(dst, start, end, need)
	}
	b := c.lead.reach(start)
	if b == nil {
		return dst, end
	}
	end = min(end, int64(b.limit)+1)
	if c.scorer.points(b.best) < need {
		return dst, end
	}
	first, last := b.search(c.lead.entry, uint32(start)), len(b.entries)
	if end <= int64(b.limit) {
		last = b.search(first, uint32(end))
	}
	c.lead.prefetchNext()
	// Most postings share a frequency. When even the block's shortest row would fall short with it, they are passed
	// over without a look at their lengths.
	weak, strong, kept, unscored := -1, uncoded, len(dst), false
	for i, entry := range b.entries[first:last] {
		code := int(uint8(entry))
		if code == weak {
			continue
		}
		if c.settles(uint8(code)) {
			if p := c.shapePoints(uint8(code)); p >= need {
				dst = append(dst, candidate{row: b.row(first + i), points: p})
			} else {
				weak = code
			}
			continue
		}
		if code != strong && code != uncoded {
			if c.scorer.points(newImpact(c.index.codebook.frequency(uint8(code)), b.best.length)) < need {
				weak = code
				continue
			}
			strong = code
		}
		row := b.row(first + i)
		c.lead.entry, c.lead.floor = first+i, int64(row)
		if frequency := c.frequency(row); frequency > 0 {
			dst, unscored = append(dst, candidate{row: row, frequency: frequency}), true
		}
	}
	if !unscored {
		return dst, end
	}
	return dst[:kept+len(c.score(dst[kept:], need))], end
}

// score turns each candidate's frequency into points and keeps, in place, those that then have at least need.
func (c *clause) score(candidates []candidate, need points) []candidate {
	// Lengths are scattered in memory. Reading them in a loop of their own lets the cache misses overlap.
	var lengths [max(batchRows, blockPostings)]float32
	for i := range candidates {
		if candidates[i].frequency > 0 {
			lengths[i] = *c.index.lengths.At(candidates[i].row)
		}
	}
	kept := candidates[:0]
	for i, next := range candidates {
		if next.frequency > 0 {
			next.points += c.scorer.points(newImpact(next.frequency, lengths[i]))
		}
		if next.points >= need {
			kept = append(kept, next)
		}
	}
	return kept
}

// add gives each candidate the clause's points, and keeps in place those that then have at least need.
func (c *clause) add(candidates []candidate, need points) []candidate {
	if c.lead == nil {
		return c.addList(candidates, need)
	}
	candidates = c.scout(candidates, need)
	kept, unscored := candidates[:0], false
	for _, next := range candidates {
		next.frequency = 0
		if c.lead.has(next.row) {
			if code := c.lead.code(); c.settles(code) {
				next.points += c.shapePoints(code)
			} else {
				next.frequency, unscored = c.frequency(next.row), true
			}
		}
		if next.frequency > 0 || next.points >= need {
			kept = append(kept, next)
		}
	}
	if !unscored {
		return kept
	}
	return c.score(kept, need)
}

// scout keeps in place the candidates that their block's bound could lift to need, and starts to fetch their postings,
// so that the cache misses of looking them up overlap.
func (c *clause) scout(candidates []candidate, need points) []candidate {
	ahead, kept := *c.lead, candidates[:0]
	var current *block
	var bound points
	for _, next := range candidates {
		b := ahead.reach(int64(next.row))
		if b != current {
			current, bound = b, 0
			if b != nil {
				bound = c.scorer.points(b.best)
			}
		}
		if next.points+bound < need {
			continue
		}
		if b != nil {
			b.prefetch(next.row)
		}
		kept = append(kept, next)
	}
	return kept
}

// resize returns s with length n, keeping the elements within its capacity for the memory they hold.
func resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return append(s[:cap(s)], make([]T, n-cap(s))...)
}
