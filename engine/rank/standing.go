package rank

import (
	"context"
	"errors"

	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
)

// minStandingRows is the size of table from which a standing order is worth keeping.
const minStandingRows = 128

// newFormula gives an order what a standing order of it needs.
func (o order) newFormula() {
	keys := make([]standing.Key, len(o))
	for i := range o {
		keys[i] = o[i].key()
	}
	o[0].formula, o[0].obstacle = standing.NewFormula(keys)
}

// standings is a run's way to its table's standing orders.
type standings struct {
	// replay is set if the run's time is the client's own, and patient if the run may be put off and tried again.
	replay, patient bool
	identity        []byte
}

func (w *workspace) query(f *standing.Formula) standing.Query {
	return standing.Query{Formula: f, Env: &w.env, Replay: w.standings.replay}
}

// findStanding returns the formula's order if that is ready for the run's time, and otherwise nil.
func (w *workspace) findStanding(f *standing.Formula) *standing.Order {
	if found := w.view.Standing.Find(w.query(f), &w.standings.identity); found != nil && found.Ready(w.env.Now) {
		return found
	}
	return nil
}

// askStanding notes that the formula would gain by a standing order. If one is being built, it returns the error that
// puts the run off until then, which the caller may pass over.
func (w *workspace) askStanding(f *standing.Formula, sure bool) error {
	if f == nil || w.view.Rows.Len() < minStandingRows || w.findStanding(f) != nil {
		return nil
	}
	if built := w.view.Standing.Ask(w.query(f), sure); built != nil && w.standings.patient {
		return &standing.Retry{After: built}
	}
	return nil
}

// openStanding returns nil if the order has no list for the run after all.
func (w *workspace) openStanding(o *standing.Order) (*standing.List, error) {
	list, err := o.Open(w.view.table(), w.reader())
	if _, behind := errors.AsType[*standing.Retry](err); behind && !w.standings.patient {
		return nil, nil
	}
	return list, err
}

func (w *workspace) reader() standing.Reader {
	r := standing.Reader{Ctx: context.Background(), Account: w.env.Account, Now: w.env.Now, Patient: w.standings.patient}
	if pacer, ok := w.pace.pacer.(interface{ Context() context.Context }); ok {
		r.Ctx = pacer.Context()
	}
	return r
}

// whyNoStanding says why an order that needs a scan has no standing order in this run.
func (w *workspace) whyNoStanding(o order) string {
	if o[0].formula == nil {
		return o[0].obstacle
	}
	return w.view.Standing.Lack(w.query(o[0].formula))
}
