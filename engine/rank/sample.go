package rank

import (
	"errors"
	"math/rand/v2"
	"slices"
)

// minSampledRows is how many rows must pass a filter for drawing some to be quicker than scoring them all.
const minSampledRows = 1024

// sample offers p rows that pass f, drawn at random. For random() without a seed, whose values are new in each run, that
// is as good as the rows with the greatest: every page is as likely.
func (w *walk) sample(o order, f *filter, p *page) error {
	end := w.view.Rows.End()
	w.filter, w.steps = f, min(f.walkSteps(), int(end))
	w.visited.reset(end)
	for !p.done() {
		drawn := w.batch[:min(max(p.wanted()*int(end)/f.rows, minWalkBatch), batchRows)]
		for i := range drawn {
			drawn[i] = rand.Uint32N(end)
		}
		rows := f.sift(drawn[:0], drawn)
		rows, err := w.keepZeros(nil, w.visited.addNew(rows[:0], rows))
		if err == nil {
			w.scores, err = w.scorer.score(w.scores[:0], &o[0], rows)
		}
		if err != nil {
			return err
		}
		p.offer(w.workspace, w.scores)
		w.pace.note(len(rows))
		if err := w.stepped(len(drawn)); errors.Is(err, errWalkTooLong) {
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}

// sortSample puts drawn rows in the order of their scores, which is as random as the one that they came in.
func sortSample(rows []scored) { slices.SortFunc(rows, compareMerits) }
