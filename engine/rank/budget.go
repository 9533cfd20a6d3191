package rank

// source is a kind of candidate source, as far as budgets tell them apart.
type source uint8

const (
	textSource source = iota
	otherSource
)

const (
	// minBudgetUnit keeps the top of a page the same for every small LIMIT.
	minBudgetUnit = 25
	// budgetGrowth multiplies a budget that did not fill the page.
	budgetGrowth = 4
)

// budgetUnits gives each source's budget at the full level, and reduced, in multiples of the limit.
var budgetUnits = [...]struct{ full, reduced int }{
	textSource:  {full: 20, reduced: 10},
	otherSource: {full: 10, reduced: 5},
}

// budget returns how many candidates the source may supply.
func (r *run) budget(s source) int {
	unit := max(r.req.Limit, minBudgetUnit)
	if r.level.ReducesCandidates() {
		return budgetUnits[s].reduced * unit
	}
	return budgetUnits[s].full * unit
}

// rankShortlists ranks the rows that collect offers to a shortlist of the given size. If the caps leave the page short,
// it goes on with a longer list of the rows that are left.
func (r *run) rankShortlists(o order, budget int, collect func(shortlist *page) error) error {
	for ; !r.page.done(); budget *= budgetGrowth {
		r.shortlist.reset(budget)
		before := r.scoredRows
		if err := collect(&r.shortlist); err != nil {
			return err
		}
		r.scoredRows = before
		r.listed = appendRows(r.listed[:0], r.shortlist.rows)
		if err := r.rankListed(o); err != nil {
			return err
		}
		if !r.shortlist.done() {
			break
		}
	}
	return nil
}

// rankListed offers the page the rows of r.listed, which passed the filter, in order.
func (r *run) rankListed(o order) error {
	for _, row := range r.listed {
		r.blocked.remove(row)
	}
	return r.rankAll(o, &r.page, func(visit func([]uint32) error) error {
		for rest := r.listed; len(rest) > 0; {
			n := min(len(rest), batchRows)
			batch := r.dropCapped(r.blocked.appendAbsent(r.batch[:0], rest[:n]))
			if err := visit(batch); err != nil {
				return err
			}
			if err := r.worked(n); err != nil {
				return err
			}
			rest = rest[n:]
		}
		return nil
	})
}
