package rank

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// batchRows is how many rows an expression is given at once.
const batchRows = 256

// workspace is what the stages of one run share. All else that a stage needs is a field of its own.
type workspace struct {
	view  *View
	env   expr.Env
	frame expr.Frame
	pace  pace
	watch stopwatch
	// scoredRows is what _total_candidates shows.
	scoredRows int
	// blocked has the rows that are excluded, were served on an earlier page, or were offered to this one.
	blocked   marks
	standings standings
}

// begin starts a run whose expressions read from source. Its time is no earlier than the view's newest event.
func (w *workspace) begin(view *View, env expr.Env, pacer Pacer, source expr.Source) {
	w.view, w.env, w.pace, w.watch, w.scoredRows = view, env, pace{pacer: pacer}, stopwatch{}, 0
	w.env.Now = max(env.Now, view.Ledger.Newest())
	w.env.Pacer = &w.pace
	w.frame.Reset(&w.env, source)
	w.standings.replay, w.standings.patient = false, false
	w.blocked.reset(view.Rows.End())
}

// end lets go of what belongs to the caller.
func (w *workspace) end() {
	w.frame.Release()
	w.view, w.env, w.pace = nil, expr.Env{}, pace{}
}

func (w *workspace) readSignal(read schema.Read, rows []uint32, out []float64) {
	w.view.Ledger.Read(read, w.env.Now, rows, out)
}
