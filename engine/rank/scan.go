package rank

const (
	// cappedSlack is how many rows a scan keeps for each that a page with caps still wants.
	cappedSlack = 4
	// scanGrowth multiplies what a scan keeps when the caps skipped too much of it.
	scanGrowth = 8
)

// batches calls visit with rows that may be offered, a batch at a time. visit may overwrite them.
type batches func(visit func(rows []uint32) error) error

// rankAll scores every row of each and offers p the best in order, until it has enough or they run out.
func (r *run) rankAll(o order, p *page, each batches) error {
	keep := p.wanted()
	if p.capped() {
		keep *= cappedSlack
	}
	for first := true; !p.done(); first = false {
		scanned, err := r.keepBest(o, keep, each)
		if err != nil {
			return err
		}
		if first {
			r.scoredRows += scanned
		}
		r.offer(p, r.top)
		if scanned <= keep {
			break
		}
		keep *= scanGrowth
	}
	return nil
}

// keepBest leaves the best n rows in r.top, in order, and returns how many there were in all.
func (r *run) keepBest(o order, n int, each batches) (int, error) {
	var bar scored
	barred, scanned := false, 0
	r.top = r.top[:0]
	err := each(func(rows []uint32) (err error) {
		scanned += len(rows)
		kept := len(r.top)
		if r.top, err = r.score(r.top, &o[0], rows); err != nil {
			return err
		}
		if barred {
			if err = r.dropBelow(o, bar, kept, rows[:0]); err != nil {
				return err
			}
		}
		if len(r.top) < 2*n+batchRows/2 {
			return nil
		}
		if err = r.sortBest(o, r.top, n); err != nil {
			return err
		}
		r.top = r.top[:n]
		bar, barred = r.top[n-1], true
		return r.setBar(o.afterMerit(), bar.row)
	})
	if err == nil {
		err = r.sortBest(o, r.top, n)
	}
	r.top = r.top[:min(n, len(r.top))]
	return scanned, err
}

// dropBelow removes from r.top[from:] the rows that do not go before the bar. tied is scratch space.
func (r *run) dropBelow(o order, bar scored, from int, tied []uint32) (err error) {
	better := r.top[:from]
	for _, s := range r.top[from:] {
		switch {
		case s.merit > bar.merit:
			better = append(better, s)
		case s.merit == bar.merit:
			tied = append(tied, s.row)
		}
	}
	r.top, err = r.appendWinners(better, o.afterMerit(), bar, tied)
	return err
}
