package text

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
)

const (
	// Windows start small, so that a threshold is found before much is scored, and then double.
	firstWindowRows = 1 << 8
	maxWindowRows   = 1 << 14

	batchRows = 256

	// lookupCost is about how many postings can be read in the time it takes to look one up.
	lookupCost = 4
)

// Hit is a matching row.
type Hit struct {
	Row   uint32
	Score float64
}

// Search says which matches are wanted.
type Search struct {
	// Limit is how many of the best to keep. Zero means every match, in any order.
	Limit int
	// Filter, unless nil, keeps in place and in order the rows that may be returned. It is given batches of matching
	// rows that could enter the top, in ascending order.
	Filter func(rows []uint32) []uint32
	// Ties orders rows whose scores tie. If it is nil the lower row comes first, and a row that can only tie is skipped.
	Ties TieOrder
	// Pause, unless nil, is called after about every 50 µs of work. Its error ends the search and is returned.
	// It must not let the writer at the index being searched.
	Pause func() error
	// Account, unless nil, pays for the memory of the search.
	Account *memory.Account
}

// TieOrder is an order of rows.
type TieOrder interface {
	CompareKeys(a, b uint32) int
	// AppendKeyPlaces appends a number for each row. Of two rows whose numbers differ, the one with the lower is first.
	AppendKeyPlaces(dst []uint64, rows []uint32) []uint64
}

// Search appends the matches of q to dst, best first if there is a limit.
func (x *Index) Search(q *Query, s Search, dst []Hit) ([]Hit, error) {
	if q.root == nil {
		return dst, nil
	}
	r := x.newSearcher(q, s)
	r.filter = s.Filter
	r.top.reset(s)
	r.run()
	hits, err := r.top.finish(dst), r.pace.err
	r.release()
	if err != nil {
		return dst, err
	}
	return hits, nil
}

// Score sets scores[i] to the score that Search gives rows[i], or to NaN if the row does not match. Rows may come in
// any order; ascending is fastest.
func (x *Index) Score(q *Query, rows []uint32, scores []float64) {
	_ = x.ScoreWithin(Search{}, q, rows, scores) // only a pause or an account can fail
}

// ScoreWithin is [Index.Score] under the Pause and the Account of s.
func (x *Index) ScoreWithin(s Search, q *Query, rows []uint32, scores []float64) error {
	r := x.newSearcher(q, s)
	for i, row := range rows {
		scores[i] = math.NaN()
		if q.root == nil || !r.pace.spend(len(r.clauses)) || !r.matches(q.root, row) {
			continue
		}
		sum := points(0)
		for _, c := range r.scoring {
			sum += c.points(row)
		}
		scores[i] = sum.score()
	}
	err := r.pace.err
	r.release()
	return err
}

// MostMatches returns a bound on the number of rows that match, or false if finding one would take long, as it does for a
// prefix.
func (x *Index) MostMatches(q *Query) (int, bool) {
	if q.root == nil || slices.ContainsFunc(q.patterns, func(p pattern) bool { return p.words[0].prefix != "" }) {
		return 0, q.root == nil
	}
	r := x.newSearcher(q, Search{})
	most := r.coverCost(q.root)
	r.release()
	return min(most, x.documents), true
}

// searcher runs block-max MaxScore over one window of rows at a time.
//
// In each window the weakest clauses, whose bounds together fall short of what the top needs, cannot lift a row into
// it alone. Only the other clauses, the drivers, are read through; the weak ones are looked up for the drivers' rows,
// strongest first, for as long as a row can still make it. Operators and the filter are checked last, on the few rows
// left.
type searcher struct {
	root      *node
	clauses   []clause  // one for each pattern
	scoring   []*clause // those that can add points, by ascending ceiling
	window    []*clause // those with rows in the window, weakest first
	uncovered []*clause // the same, with those that do not cover moved to the front
	flat      bool      // any scoring clause makes a match
	filter    func(rows []uint32) []uint32
	top       top
	pace      pacer

	expander   expander
	candidates []candidate
	rows       []uint32
	places     []uint64
	entries    []entry
	sums       sums
}

var searchers = sync.Pool{New: func() any { return new(searcher) }}

func (x *Index) newSearcher(q *Query, s Search) *searcher {
	r := searchers.Get().(*searcher)
	r.root, r.pace = q.root, pacer{pause: s.Pause, account: s.Account}
	r.clauses = resize(r.clauses, len(q.patterns))
	r.scoring = r.scoring[:0]
	for i := range r.clauses {
		c, p := &r.clauses[i], &q.patterns[i]
		c.bind(x, p)
		if r.pace.spend(len(p.words)) && p.words[0].prefix != "" {
			r.expander.expand(c, &r.pace)
		}
		if p.weight > 0 && c.cost > 0 {
			r.scoring = append(r.scoring, c)
		}
	}
	return r
}

// release returns r to the pool, unless it may have grown large. It is not deferred, because a panic in a callback may leave the scratch dirty.
func (r *searcher) release() {
	if r.pace.account.Large() {
		return
	}
	for i := range r.clauses {
		r.clauses[i].release()
	}
	r.root, r.filter, r.top.ties, r.pace = nil, nil, nil, pacer{}
	searchers.Put(r)
}

func (r *searcher) run() {
	r.flat = r.root.flat()
	r.cover(r.root)
	slices.SortFunc(r.scoring, func(a, b *clause) int { return cmp.Compare(a.ceiling, b.ceiling) })
	size := int64(firstWindowRows)
	for start := r.next(0); start < endRow && r.pace.spend(len(r.scoring)*8); {
		end := min(start+size, endRow)
		r.searchWindow(start, end)
		start = r.next(end)
		size = min(2*size, maxWindowRows)
	}
}

// next returns the first row, at or after from, that could both match and enter the top.
func (r *searcher) next(from int64) int64 {
	matching, strong, sum := int64(endRow), int64(endRow), points(0)
	for _, c := range r.scoring {
		row := c.next(from)
		if row == endRow {
			continue
		}
		if c.covers {
			matching = min(matching, row)
		}
		sum += c.ceiling
		if sum >= r.top.need {
			strong = min(strong, row)
		}
	}
	return max(matching, strong)
}

func (r *searcher) searchWindow(start, end int64) {
	total := points(0)
	r.window = r.window[:0]
	for _, c := range r.scoring {
		c.enter(start, end)
		if c.bound > 0 {
			r.window = append(r.window, c)
			total += c.bound
		}
	}
	if total < r.top.need {
		return
	}
	weak, drivers := r.partition()
	candidates := r.gather(drivers, start, end, total)
	for len(candidates) > 0 && r.pace.err == nil {
		n := min(len(candidates), batchRows)
		r.collect(r.complete(candidates[:n], weak))
		candidates = candidates[n:]
	}
}

// partition picks the window's drivers. Where operators narrow the matches, the clauses that cover them may be
// cheaper to read than the strongest.
func (r *searcher) partition() (weak, drivers []*clause) {
	slices.SortFunc(r.window, func(a, b *clause) int { return cmp.Compare(a.bound, b.bound) })
	n, cost := r.countWeak(r.window, 0)
	if r.flat {
		return r.window[:n], r.window[n:]
	}
	r.uncovered = r.uncovered[:0]
	for _, c := range r.window {
		if !c.covers {
			r.uncovered = append(r.uncovered, c)
		}
	}
	forced := len(r.uncovered)
	for _, c := range r.window {
		if c.covers {
			r.uncovered = append(r.uncovered, c)
		}
	}
	if m, coverCost := r.countWeak(r.uncovered, forced); coverCost < cost {
		return r.uncovered[:m], r.uncovered[m:]
	}
	return r.window[:n], r.window[n:]
}

// countWeak returns how many of clauses, and at least forced, need not drive, and the cost of those that must.
func (r *searcher) countWeak(clauses []*clause, forced int) (weak, cost int) {
	sum := points(0)
	for i, c := range clauses {
		sum += c.bound
		if i < forced || sum < r.top.need {
			weak++
		} else {
			cost += c.cost
		}
	}
	return weak, cost
}

// gather returns, in order, the drivers' rows with the drivers' points. total is the sum of all the window's bounds.
// A row too weak in one driver may lack its points here, but it cannot enter the top either way.
func (r *searcher) gather(drivers []*clause, start, end int64, total points) []candidate {
	if len(drivers) == 1 {
		return r.read(drivers[0], start, end, total-drivers[0].bound)
	}
	unread, cost := total, 0
	for _, c := range slices.Backward(drivers) {
		unread -= c.bound
		if unread < r.top.need && cost*lookupCost < c.cost {
			r.sumCommon(c, start, end, unread)
		} else {
			for _, found := range r.read(c, start, end, total-c.bound) {
				r.sums.add(found.row-uint32(start), found.points)
			}
		}
		cost += c.cost
	}
	r.candidates = r.candidates[:0]
	for i := range r.sums.offsets(end - start) {
		r.candidates = append(r.candidates, candidate{row: uint32(start) + i, points: r.sums.take(i)})
	}
	return r.candidates
}

// sumCommon adds a driver that is far more common than those before it. It looks up their few rows; its other rows
// can then count only on the clauses still unread, so most need not be scored.
func (r *searcher) sumCommon(c *clause, start, end int64, unread points) {
	for i := range r.sums.offsets(end - start) {
		r.sums.add(i, c.points(uint32(start)+i))
		r.pace.spend(1)
	}
	for _, found := range r.read(c, start, end, unread) {
		if i := found.row - uint32(start); !r.sums.has(i) {
			r.sums.add(i, found.points)
		}
	}
}

// read returns the rows of c that could enter the top with help from other clauses.
func (r *searcher) read(c *clause, start, end int64, help points) []candidate {
	r.candidates = r.candidates[:0]
	for start < end && r.pace.spend(blockPostings/2) {
		r.candidates, start = c.gather(r.candidates, start, end, r.top.need-help)
	}
	return r.candidates
}

// complete adds the weak clauses' points, dropping candidates as they fall out of reach.
func (r *searcher) complete(candidates []candidate, weak []*clause) []candidate {
	rest := points(0)
	for _, c := range weak {
		rest += c.bound
	}
	for i := len(weak) - 1; i >= 0 && len(candidates) > 0; i-- {
		if !r.pace.spend(len(candidates) * max(1, len(weak[i].iterators))) {
			return nil
		}
		rest -= weak[i].bound
		candidates = weak[i].add(candidates, r.top.need-rest)
	}
	return candidates
}

// collect offers the top those fully scored candidates that pass the operators and the filter.
func (r *searcher) collect(candidates []candidate) {
	r.pace.spend(len(candidates))
	placed := r.place(candidates)
	kept, rows := placed[:0], r.rows[:0]
	for _, e := range placed {
		if r.top.admits(e) && (r.flat || (r.pace.spend(len(r.clauses)) && r.matches(r.root, e.row))) {
			kept = append(kept, e)
			rows = append(rows, e.row)
		}
	}
	if r.filter != nil && len(rows) > 0 {
		rows = r.filter(rows)
	}
	for _, e := range kept {
		if len(rows) > 0 && rows[0] == e.row {
			rows = rows[1:]
			r.top.offer(e)
		}
	}
}

// place gives the candidates that have enough points their places in the tie order.
func (r *searcher) place(candidates []candidate) []entry {
	r.entries, r.rows = r.entries[:0], r.rows[:0]
	for _, c := range candidates {
		if c.points >= r.top.need {
			r.entries = append(r.entries, entry{candidate: c, place: uint64(c.row)})
			r.rows = append(r.rows, c.row)
		}
	}
	if r.top.ties != nil {
		r.places = r.top.ties.AppendKeyPlaces(r.places[:0], r.rows)
		for i, place := range r.places {
			r.entries[i].place = place
		}
	}
	return r.entries
}
