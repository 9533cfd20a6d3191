package rank

import (
	"errors"

	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
)

// rankStanding offers p the best rows that pass f, for as long as a standing order can vouch for them. It reports
// whether that was all the rows that there are.
func (w *walk) rankStanding(o order, kept *standing.Order, f *filter, p *page) (exhausted bool, err error) {
	list, err := w.openStanding(kept)
	if list == nil {
		return false, err
	}
	w.filter, w.steps = f, f.walkSteps()
	w.visited.reset(w.view.Rows.End())
	w.pending, w.waiting, w.tiesDue = w.pending[:0], w.waiting[:0], 0
	first, scored := list.Seek(f.bestMerit(&o[0])), w.scoredRows
	report := standing.Walk{First: first, End: first}
	for err == nil && !p.done() && report.End < list.Tiers() {
		rows, tags := list.Tier(report.End)
		report.End++
		report.Rows += len(rows)
		err = w.takeTier(o, 0, rows, tags)
		// Scoring has a fixed cost, so it waits for about enough rows to fill the page.
		if last := report.End == list.Tiers(); err == nil && (last || len(w.pending)+len(w.waiting) > p.wanted()+p.wanted()/8) {
			err = w.offerBefore(o, list.After(report.End-1), last, p)
		}
	}
	if err != nil && !errors.Is(err, errWalkTooLong) {
		return false, err
	}
	scored = w.scoredRows - scored
	ranOut := err == nil && !p.done()
	report.Spare = max(len(w.waiting)-(scored-len(w.waiting))/2-minWalkBatch, 0)
	report.Short = ranOut && len(w.waiting) <= report.Rows/2 // or else a longer list would only have more ties
	kept.Walked(list, w.view.table(), w.reader(), report)
	return ranOut && list.After(list.Tiers()-1) == nil, nil
}

// offerBefore scores the pending rows, and offers those that are sure to go before any row whose place is no better
// than the bar. A nil bar is below every row.
func (w *walk) offerBefore(o order, bar *standing.Place, last bool, p *page) error {
	if err := w.scorePending(o, 0); err != nil {
		return err
	}
	least := worstMerit
	if bar != nil {
		least = merit(bar.Merit())
	}
	if err := w.offerAbove(o, 0, least, p); err != nil {
		return err
	}
	if p.done() || len(w.waiting) == 0 || w.waiting[0].merit != least || w.scoredRows < w.tiesDue && !last {
		return nil
	}
	w.scores = w.waiting.popTies(w.scores[:0])
	if err := w.scorer.sortTies(o.afterMerit(), w.scores); err != nil {
		return err
	}
	sure := len(w.scores)
	if bar != nil {
		var err error
		w.pending = appendRows(w.pending, w.scores)
		if sure, err = o[0].formula.CountAbove(&w.frame, w.view.Rows, w.pending, bar); err != nil {
			return err
		}
		w.pending = w.pending[:0]
	}
	p.offer(w.workspace, w.scores[:sure])
	for _, s := range w.scores[sure:] {
		w.waiting.push(s)
	}
	w.tiesDue = w.scoredRows + len(w.scores[sure:]) // so that ties which never settle are not sorted again at each tier
	return nil
}
