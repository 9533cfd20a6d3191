package rank

import (
	"errors"
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/rows"
)

const (
	// minWalkBatch is the fewest rows worth the fixed cost of evaluating expressions.
	minWalkBatch = 24
	// A bound is raised by these, to stay above a score that was summed in another order.
	relativeRounding = 1e-9
	absoluteRounding = 1e-300
)

// errWalkTooLong ends a walk that has cost as much as the scan it was meant to avoid.
var errWalkTooLong = errors.New("walk too long")

// walk ranks rows by a descent through the indexes, and stops as soon as the page is full.
//
// For a sort key that is a weighted sum of signal reads, it runs the threshold algorithm: take rows from the leaders
// of each read whose weight is positive, score each in full, and offer those that beat the weighted sum of the
// leaders' bounds, which no row yet to come can reach. When the leaders run out, every row left is at zero or below.
// The rows at zero come next, so the walk goes on among them with the next sort key, and after the last, in the order
// of their primary keys. Whatever is left after that is for a scan.
type walk struct {
	*workspace
	scorer *scorer
	filter *filter // of the present descent

	terms   []expr.Term
	lists   []leaderList
	visited marks
	pending []uint32 // visited, and not yet filtered or scored
	waiting meritHeap
	scores  []scored
	batch   [batchRows]uint32
	tiesDue int // the count of scored rows at which a standing order's ties are next looked into
	steps   int // left before a scan would have been cheaper
}

// leaderList is one read's leaders, with its next tier taken out to see what the tier would gain.
type leaderList struct {
	leaders ledger.Leaders
	factor  float64
	tier    []uint32
	tags    []uint64
	bound   float64 // times the factor, with the tier still to come
	after   float64 // the same once it has come
}

func (l *leaderList) advance() {
	l.bound = l.after
	l.tier, l.tags = l.leaders.Next()
	l.after = l.factor * l.leaders.Bound()
}

func (w *walk) release() { clear(w.lists) }

// rank offers p the best rows that pass f, for as long as the indexes can vouch for their order.
func (w *walk) rank(o order, f *filter, p *page) error {
	w.filter, w.steps = f, f.walkSteps()
	err := w.walkKeys(o, p)
	if errors.Is(err, errWalkTooLong) {
		return nil
	}
	return err
}

func (w *walk) walkKeys(o order, p *page) error {
	for depth := range o {
		switch o[depth].index {
		case primaryIndex:
			return w.walkOrder(o, depth, w.view.Rows.ByKey(), p)
		case ageIndex:
			if depth == len(o)-1 {
				return w.walkOrder(o, depth, w.view.Rows.ByAge(), p)
			}
			return w.walkAges(o, depth, p)
		case leaderIndex:
			usable, err := w.openLeaders(&o[depth])
			if err != nil || !usable {
				return err
			}
			if err := w.walkLeaders(o, depth, p); err != nil || p.done() {
				return err
			}
		case noIndex, shuffleIndex:
			return nil
		}
	}
	return w.walkOrder(o, len(o), w.view.Rows.ByKey(), p)
}

// openLeaders reports false if the key's weights are not plain numbers in this execution.
func (w *walk) openLeaders(k *sortKey) (usable bool, err error) {
	if w.terms, err = w.frame.Terms(k.value, w.terms[:0]); err != nil {
		return false, err
	}
	w.release()
	w.lists = w.lists[:0]
	for _, term := range w.terms {
		factor := term.Factor * k.sign()
		if math.IsNaN(factor) || math.IsInf(factor, 0) {
			return false, nil
		}
		if factor > 0 {
			list := leaderList{leaders: w.view.Ledger.Leaders(term.Read, w.env.Now), factor: factor}
			list.after = factor * list.leaders.Bound()
			list.advance()
			w.lists = append(w.lists, list)
		}
	}
	return true, nil
}

// walkLeaders offers the rows that are at zero on the keys before depth, and above zero on that one.
func (w *walk) walkLeaders(o order, depth int, p *page) error {
	w.visited.reset(w.view.Rows.End())
	w.pending, w.waiting = w.pending[:0], w.waiting[:0]
	for list := w.bestList(); !p.done(); {
		if list != nil {
			if err := w.takeTier(o, depth, list.tier, list.tags); err != nil {
				return err
			}
			list.advance()
			list = w.bestList()
		}
		if list != nil && len(w.pending) < minWalkBatch {
			continue
		}
		if err := w.scorePending(o, depth); err != nil {
			return err
		}
		if err := w.offerAbove(o, depth, w.bound(), p); err != nil || list == nil {
			return err
		}
	}
	return nil
}

// bestList returns the list whose next tier lowers the bound most for each row in it, or nil if none can lower it.
func (w *walk) bestList() (best *leaderList) {
	bestGain := -1.0
	for i := range w.lists {
		list := &w.lists[i]
		if list.bound == 0 {
			continue
		}
		if gain := (list.bound - list.after) / float64(len(list.tier)); best == nil || gain > bestGain {
			best, bestGain = list, gain
		}
	}
	return best
}

func (w *walk) bound() merit {
	var sum float64
	for i := range w.lists {
		sum += w.lists[i].bound
	}
	if sum > 0 {
		sum += sum*relativeRounding + absoluteRounding
	}
	return meritOf(sum)
}

func (w *walk) takeTier(o order, depth int, tier []uint32, tags []uint64) error {
	for len(tier) > 0 {
		from, n := len(w.pending), min(len(tier), pauseRows)
		if len(tags) > 0 {
			n = min(n, len(tags))
			w.pending = w.filter.appendTagged(w.pending, tier[:n], tags, w.view.Rows.End())
			tags = tags[n:]
		} else {
			w.pending = w.filter.all[0].Filter(w.pending, tier[:n])
		}
		w.pending = w.visited.addNew(w.pending[:from], w.pending[from:])
		w.watch.count(candidateStage, n-len(w.pending[from:])) // the rest are counted as they are sifted
		w.prefetchPending(w.pending[from:])
		if len(w.pending) >= batchRows {
			if err := w.scorePending(o, depth); err != nil {
				return err
			}
		}
		if err := w.stepped(n); err != nil {
			return err
		}
		tier = tier[n:]
	}
	return nil
}

// prefetchPending lets the first cache misses of scoring the rows pass while the walk goes on.
func (w *walk) prefetchPending(rows []uint32) {
	if len(rows) == 0 || w.filter.passed < w.filter.tested/2 {
		return
	}
	w.filter.all[0].Prefetch(rows)
	w.view.Ledger.Prefetch(rows)
}

func (w *walk) stepped(rows int) error {
	w.steps -= rows
	if w.steps < 0 {
		return errWalkTooLong
	}
	return w.pace.worked(rows/8 + 1) // most cost one test of a bit
}

func (w *walk) scorePending(o order, depth int) error {
	for batch := range slices.Chunk(w.pending, batchRows) {
		rows, err := w.keepZeros(o[:depth], w.filter.sift(batch[:0], batch))
		if err != nil {
			return err
		}
		if w.scores, err = w.scorer.score(w.scores[:0], &o[depth], rows); err != nil {
			return err
		}
		for _, s := range w.scores {
			w.waiting.push(s)
		}
		if err := w.pace.worked(len(batch)); err != nil {
			return err
		}
	}
	w.pending = w.pending[:0]
	return nil
}

// keepZeros keeps, in place, those of the sifted rows that pass the filter and are at zero on all the keys.
func (w *walk) keepZeros(keys order, sifted []uint32) ([]uint32, error) {
	rows, err := w.filter.confirm(sifted)
	w.scoredRows += len(rows)
	for k := 0; k < len(keys) && err == nil; k++ {
		w.scores, err = w.scorer.score(w.scores[:0], &keys[k], rows)
		rows = rows[:0]
		for _, s := range w.scores {
			if s.merit == zeroMerit {
				rows = append(rows, s.row)
			}
		}
	}
	return rows, err
}

// offerAbove offers the waiting rows whose merit under the key at depth is above the bound.
func (w *walk) offerAbove(o order, depth int, bound merit, p *page) error {
	for !p.done() && w.waiting.anyAbove(bound) {
		w.scores = w.scores[:0]
		for len(w.scores) < p.wanted() && w.waiting.anyAbove(bound) {
			first := len(w.scores)
			w.scores = w.waiting.popTies(w.scores)
			if err := w.scorer.sortTies(o[depth:].afterMerit(), w.scores[first:]); err != nil {
				return err
			}
		}
		for i := 0; depth > 0 && i < len(w.scores); i++ {
			w.scores[i].merit = zeroMerit // of the first key, which is what a page keeps
		}
		p.offer(w.workspace, w.scores)
	}
	return nil
}

// walkOrder offers the rows that are at zero on the keys before depth, given an index that has them in final order.
func (w *walk) walkOrder(o order, depth int, index rows.Order, p *page) error {
	step := max(p.wanted(), minWalkBatch)
	for stretch := index.Next(); len(stretch) > 0; stretch = index.Next() {
		for ; len(stretch) > 0; step *= 2 {
			step = min(step, batchRows, len(stretch))
			rows, err := w.keepZeros(o[:depth], w.filter.sift(w.batch[:0], stretch[:step]))
			if err != nil {
				return err
			}
			if w.scores, err = w.scorer.score(w.scores[:0], &o[0], rows); err != nil {
				return err
			}
			p.offer(w.workspace, w.scores)
			if p.done() {
				return nil
			}
			w.pace.note(len(rows))
			if err := w.stepped(step); err != nil {
				return err
			}
			stretch = stretch[step:]
		}
	}
	return nil
}

// walkAges offers the rows that are at zero on the keys before depth, newest first, where further keys break ties.
func (w *walk) walkAges(o order, depth int, p *page) error {
	w.pending, w.waiting = w.pending[:0], w.waiting[:0]
	index := w.view.Rows.ByAge()
	for stretch := index.Next(); len(stretch) > 0 && !p.done(); stretch = index.Next() {
		w.pending = append(w.pending, stretch...)
		if err := w.scorePending(o, depth); err != nil {
			return err
		}
		bound := worstMerit
		if oldest := w.view.Rows.CreatedAt(stretch[len(stretch)-1]); !oldest.IsNull() {
			bound = meritOf(float64(oldest.Int()))
		}
		if err := w.offerAbove(o, depth, bound, p); err != nil {
			return err
		}
		if len(w.waiting) > longRows { // rows of one age, which a scan orders in less memory
			return errWalkTooLong
		}
		if err := w.stepped(len(stretch)); err != nil {
			return err
		}
	}
	return nil
}

func describeWalk(o order) string {
	switch o[0].index {
	case ageIndex:
		return "rows from the newest down"
	case primaryIndex:
		return "rows in key order"
	case shuffleIndex:
		return "rows drawn at random"
	case leaderIndex, noIndex: // an order without an index is not walked
	}
	return "signal leaders, until no other row can beat the page"
}
