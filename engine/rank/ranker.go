package rank

// ranker puts the rows that pass a filter in exactly some order, by the cheapest method.
//
// Every method ends in [page.offer], best row first, and an offered row is blocked from then on. So the methods
// compose: when one has nothing more that it can vouch for, the scan starts afresh on the rows that are left.
type ranker struct {
	*workspace
	walk walk
	scan scan
}

// method is a way to the best rows of an order.
type method uint8

const (
	byScan method = iota
	byWalk
)

// chooseMethod is the one place that picks a method, for a run and for its EXPLAIN.
func chooseMethod(o order, f *filter, wanted int) method {
	if o.needsScan() || !f.worthWalking(wanted) {
		return byScan
	}
	return byWalk
}

// rank offers p the rows that pass f, in order, until it has enough.
func (r *ranker) rank(o order, f *filter, p *page) error {
	switch chooseMethod(o, f, p.wanted()) {
	case byWalk:
		if err := r.walk.rank(o, f, p); err != nil || p.done() {
			return err
		}
	case byScan:
	}
	if err := r.pace.expect(f.rows); err != nil {
		return err
	}
	return r.scan.rank(o, p, f.eachMatching)
}

// describeMethod says how [ranker.rank] starts.
func describeMethod(o order, f *filter, wanted int) string {
	switch chooseMethod(o, f, wanted) {
	case byWalk:
		return describeWalk(o)
	case byScan:
	}
	return f.describeDriver()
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
