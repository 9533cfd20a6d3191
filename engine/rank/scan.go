package rank

const (
	// cappedSlack is how many rows a scan keeps for each that a page with caps still wants.
	cappedSlack = 4
	// scanGrowth multiplies what a scan keeps when the caps skipped too much of it.
	scanGrowth = 8
)

// batches calls visit with rows that may be offered, a batch at a time. visit may overwrite them.
type batches func(visit func(rows []uint32) error) error

// scan ranks rows by scoring them all and keeping the best. It serves any order.
type scan struct {
	*workspace
	scorer *scorer
	top    []scored
}

// rank scores every row of each and offers p the best in order, until it has enough or they run out.
func (s *scan) rank(o order, p *page, each batches) error {
	keep := p.wanted()
	if p.capped() {
		keep *= cappedSlack
	}
	for first := true; !p.done(); first = false {
		scanned, err := s.keepBest(o, keep, each)
		if err != nil {
			return err
		}
		if first {
			s.scoredRows += scanned
		}
		p.offer(s.workspace, s.top)
		if scanned <= keep {
			break
		}
		keep *= scanGrowth
	}
	return nil
}

// keepBest leaves the best n rows in s.top, in order, and returns how many there were in all.
func (s *scan) keepBest(o order, n int, each batches) (int, error) {
	var bar scored
	barred, scanned := false, 0
	s.top = s.top[:0]
	err := each(func(rows []uint32) (err error) {
		scanned += len(rows)
		kept := len(s.top)
		if s.top, err = s.scorer.score(s.top, &o[0], rows); err != nil {
			return err
		}
		if barred {
			if err = s.dropBelow(o, bar, kept, rows[:0]); err != nil {
				return err
			}
		}
		if len(s.top) < 2*n+batchRows/2 {
			return nil
		}
		if err = s.scorer.sortBest(o, s.top, n); err != nil {
			return err
		}
		s.top = s.top[:n]
		bar, barred = s.top[n-1], true
		return s.scorer.setBar(o.afterMerit(), bar.row)
	})
	if err == nil {
		err = s.scorer.sortBest(o, s.top, n)
	}
	s.top = s.top[:min(n, len(s.top))]
	return scanned, err
}

// dropBelow removes from s.top[from:] the rows that do not go before the bar. tied is scratch space.
func (s *scan) dropBelow(o order, bar scored, from int, tied []uint32) (err error) {
	better := s.top[:from]
	for _, next := range s.top[from:] {
		switch {
		case next.merit > bar.merit:
			better = append(better, next)
		case next.merit == bar.merit:
			tied = append(tied, next.row)
		}
	}
	s.top, err = s.scorer.appendWinners(better, o.afterMerit(), bar, tied)
	return err
}
