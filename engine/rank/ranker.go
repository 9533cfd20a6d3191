package rank

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
)

// ranker puts the rows that pass a filter in exactly some order, by the cheapest method.
//
// Every method ends in [page.offer], best row first, and an offered row is blocked from then on. So the methods
// compose: when one has nothing more that it can vouch for, the scan starts afresh on the rows that are left.
type ranker struct {
	*workspace
	walk walk
	scan scan
	// ranOut is set once a scan has had to go on from a standing order.
	ranOut bool
}

// method is a way to the best rows of an order.
type method uint8

const (
	byScan method = iota
	byWalk
	byStanding
	bySample
)

// chooseMethod is the one place that picks a method, for a run and for its EXPLAIN. It also returns the standing order
// to use, if any.
func (w *workspace) chooseMethod(o order, f *filter, wanted int) (method, *standing.Order) {
	if !f.worthWalking(wanted) {
		return byScan, nil
	}
	switch kept := w.findStanding(o[0].formula); {
	case kept != nil:
		return byStanding, kept
	case o.needsScan() || o[0].index == shuffleIndex && f.rows < minSampledRows:
		return byScan, nil
	case o[0].index == shuffleIndex:
		return bySample, nil
	default:
		return byWalk, nil
	}
}

// rank offers p the rows that pass f, in order, until it has enough.
func (r *ranker) rank(o order, f *filter, p *page) error {
	return r.rankThen(o, f, p, func() error {
		if err := r.pace.expect(f.rows); err != nil {
			return err
		}
		return r.scan.rank(o, p, f.eachMatching)
	})
}

// rankThen leaves to scan what no index can vouch for.
func (r *ranker) rankThen(o order, f *filter, p *page, scan func() error) (err error) {
	chosen, kept := r.chooseMethod(o, f, p.wanted())
	exhausted, first, scored, wanted := false, len(p.rows), r.scoredRows, p.wanted()
	switch chosen {
	case byStanding:
		exhausted, err = r.walk.rankStanding(o, kept, f, p)
	case bySample:
		err = r.walk.sample(o, f, p)
	case byWalk:
		err = r.walk.rank(o, f, p)
	case byScan:
	}
	if err == nil && !exhausted && !p.done() {
		r.ranOut = r.ranOut || chosen == byStanding
		err = scan()
	}
	if chosen == bySample {
		sortSample(p.rows[first:])
	}
	// The leaders serve a sum badly if some of its terms count against a row, and the newest rows if many are of one age.
	if chosen == byWalk && r.scoredRows-scored > costlyRows+narrowShare*wanted {
		_ = r.askStanding(o[0].formula, false) // this run is over, so there is nothing to put off
	}
	return err
}

// describeMethod says how [ranker.rank] starts, given how it would scan.
func (r *ranker) describeMethod(o order, f *filter, wanted int, scan string) string {
	switch chosen, _ := r.chooseMethod(o, f, wanted); {
	case chosen == byStanding && r.ranOut:
		return "standing order, which ran out; then " + scan
	case chosen == byStanding:
		return "standing order, until no other row can beat the page"
	case chosen != byScan:
		return describeWalk(o)
	case o.needsScan() && f.worthWalking(wanted) && f.tableRows >= minStandingRows:
		return scan + "; no standing order: " + r.whyNoStanding(o)
	default:
		return scan
	}
}

// What it costs to pass over a row in a walk, with bit tests or by evaluating the filter, against scoring it in a scan.
const (
	siftsPerScore = 8
	testsPerScore = 1
	// fewRows are scored sooner than a walk is set up.
	fewRows = 32
)

func (f *filter) stepsPerScore() int {
	if f.driver.sifted {
		return siftsPerScore
	}
	return testsPerScore
}

// worthWalking compares scoring every matching row with walking the whole table's order, which meets one of them in
// every tableRows / rows steps.
func (f *filter) worthWalking(wanted int) bool {
	return f.rows > fewRows && f.rows*f.rows*f.stepsPerScore() >= wanted*f.tableRows
}

// walkSteps returns how long a walk may get. Twice the cost of a scan bounds the loss when the matching rows are all
// unpopular, without giving up on walks that are merely unlucky.
func (f *filter) walkSteps() int { return 2*f.rows*f.stepsPerScore() + pauseRows }
