package rank

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/users"
)

// candidates fills the page in the plan's order, from the rows that the strategy has it rank.
type candidates struct {
	*workspace
	strategy *strategy
	filter   *filter
	person   *person
	matches  *matches
	ranker   *ranker
	page     *page

	// followed is the filter with one more condition, a followed creator.
	followed filter
	// shortlist collects the candidates of one source, and listed and union those of all.
	shortlist page
	listed    []uint32
	union     marks

	neighbours, closest []scored
	batch               [batchRows]uint32
}

func (c *candidates) release() {
	c.followed.release()
	c.listed = c.listed[:0]
}

// fill offers the page rows until it has enough or there are no more.
func (c *candidates) fill() error {
	if c.page.done() {
		return nil
	}
	plan := c.strategy.plan
	switch c.strategy.supply() {
	case wholeTable:
		return c.ranker.rank(c.strategy.order(), c.filter, c.page)
	case ownTerms:
		return c.rankSources(plan.shortlist())
	case planSources:
		return c.rankSources(plan.sources)
	case allMatches:
		return c.rankMatches()
	}
	return nil
}

// rankMatches ranks the rows that match a search's text. If those are many, it walks an index of the order and tests the
// text, as it would any filter.
func (c *candidates) rankMatches() error {
	o := c.strategy.order()
	scan := func() (err error) {
		if c.listed, err = c.matches.appendAll(c.listed[:0]); err != nil {
			return err
		}
		return c.rankListed(o, c.page)
	}
	if c.filter.matching == nil {
		return scan()
	}
	return c.ranker.rankThen(o, c.filter, c.page, scan)
}

// filterByText makes the search's text a part of the filter, if so many rows match that a walk may be worth it.
func (c *candidates) filterByText() {
	s, f := c.strategy, c.filter
	if !s.plan.searchesText() || s.plan.fuses() || s.exploreSlots > 0 || s.order().uses()&matchFeatures != 0 {
		return
	}
	if matches, known := c.view.Text.MostMatches(c.matches.query); known && matches >= minSampledRows {
		f.matching, f.rows, f.driver.sifted = c.matches, f.rows*matches/f.tableRows, false
	}
}

// listNewest fills a shortlist with the newest rows that may be offered. In a search, those are among its matches.
func (c *candidates) listNewest(shortlist *page) (err error) {
	plan, scored := c.strategy.plan, c.scoredRows
	if plan.search {
		err = c.rankListed(plan.newest, shortlist)
	} else {
		err = c.ranker.rank(plan.newest, c.filter, shortlist)
	}
	c.scoredRows = scored
	for _, s := range shortlist.rows {
		c.blocked.remove(s.row)
	}
	return err
}

// rankSources ranks the union of what the sources supply. If the caps leave the page short, it goes on with longer
// lists of the rows that are left.
func (c *candidates) rankSources(sources []source) error {
	o := c.strategy.order()
	for growth := 1; !c.page.done(); growth *= budgetGrowth {
		c.listed = c.listed[:0]
		c.union.reset(c.view.Rows.End())
		scored, more := c.scoredRows, false
		for i := range sources {
			c.shortlist.reset(growth * c.strategy.fetch(&sources[i], len(sources), c.page))
			began := c.watch.start()
			if err := c.collect(&sources[i], &c.shortlist); err != nil {
				return err
			}
			c.watch.stopSource(i, began, len(c.shortlist.rows))
			more = more || c.shortlist.done()
			for _, s := range c.shortlist.rows {
				c.blocked.remove(s.row)
				if !c.union.has(s.row) {
					c.union.add(s.row)
					c.listed = append(c.listed, s.row)
				}
			}
		}
		c.scoredRows = scored
		if err := c.rankListed(o, c.page); err != nil || !more {
			return err
		}
	}
	return nil
}

// collect fills a shortlist with the source's best rows that may be offered.
func (c *candidates) collect(s *source, shortlist *page) error {
	switch s.kind {
	case Top:
		return c.ranker.rank(c.strategy.topOrder(s), c.filter, shortlist)
	case Nearest:
		return c.matches.collectNearest(c.person.nearestDirection(), shortlist)
	case CoEngaged:
		return c.collectCoEngaged(shortlist)
	case Followed:
		return c.collectFollowed(shortlist)
	case textMatches:
		return c.matches.collectText(shortlist)
	case vectorMatches:
		return c.matches.collectVector(shortlist)
	case likedCreators:
		return c.collectLiked(shortlist)
	}
	return nil
}

func (c *candidates) collectCoEngaged(shortlist *page) error {
	c.neighbours = c.person.nearby.table(c.view.Users).appendAll(c.neighbours[:0])
	for len(c.neighbours) > 0 && !shortlist.done() {
		n := min(len(c.neighbours), shortlist.wanted()+minWalkBatch)
		selectBest(c.neighbours, n)
		c.closest = append(c.closest[:0], c.neighbours[:n]...)
		c.neighbours = c.neighbours[:copy(c.neighbours, c.neighbours[n:])]
		slices.SortFunc(c.closest, compareMerits)
		for batch := range slices.Chunk(c.closest, batchRows) {
			rows, err := c.filter.admit(appendRows(c.batch[:0], batch))
			if err != nil {
				return err
			}
			shortlist.take(rows)
		}
		if err := c.pace.worked(n + len(c.neighbours)/8); err != nil {
			return err
		}
	}
	return nil
}

// collectFollowed takes the newest rows under a filter that also asks for a followed creator.
func (c *candidates) collectFollowed(shortlist *page) error {
	if c.person.user.Count(users.Follows) == 0 {
		return nil
	}
	if err := c.followed.prepare(c.strategy.plan.followed); err != nil {
		return err
	}
	return c.ranker.rank(c.strategy.plan.newest, &c.followed, shortlist)
}

// rankListed offers p the rows of c.listed, which passed the filter, in order.
func (c *candidates) rankListed(o order, p *page) error {
	return c.ranker.scan.rank(o, p, c.eachListed)
}

// eachListed is the [batches] of c.listed.
func (c *candidates) eachListed(visit func(rows []uint32) error) error {
	for rows := range slices.Chunk(c.listed, batchRows) {
		if err := visit(c.page.dropCapped(c.view.Rows, c.blocked.appendAbsent(c.batch[:0], rows))); err != nil {
			return err
		}
		if err := c.pace.worked(len(rows)); err != nil {
			return err
		}
	}
	return nil
}
