package rank

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
)

const (
	// batchRows is how many rows an expression is given at once.
	batchRows = 256
	// pauseRows is how many rows are handled between pauses.
	pauseRows = 2048
	// longRows is how many rows make a scan long.
	longRows = 16_384
)

// run is the state of one execution. Runs are pooled, so that a warm one allocates next to nothing.
//
// Every way of finding rows ends in [run.offer], best row first, and an offered row is blocked from then on. So the
// ways compose: when one has nothing more it can vouch for, the next starts afresh on the rows that are left.
type run struct {
	plan  *Plan
	view  *View
	req   *Request
	out   *Result
	level load.Level
	pacer Pacer
	env   expr.Env
	frame expr.Frame

	person              person
	trend               trend
	filter, spareFilter filter
	blocked             marks // excluded, served on an earlier page, or offered to this one
	served              cursor
	page                page
	// shortlist collects the candidates of a source that has a budget.
	shortlist page
	union     marks

	exploreSlots, explored int
	untried                []untried

	walk    walk
	top     []scored
	ties    ties
	matches matches
	batch   []uint32
	listed  []uint32
	likely  []uint32 // to be on the page
	next    string   // the cursor after this page
	session schema.Value

	scoredRows int
	unpaused   int
	watch      stopwatch
}

var runs = sync.Pool{New: func() any { return &run{batch: make([]uint32, 0, batchRows)} }}

func newRun(view *View, env expr.Env, pacer Pacer) *run {
	r := runs.Get().(*run)
	r.view, r.env, r.pacer = view, env, pacer
	r.env.Now = max(env.Now, view.Ledger.Newest())
	r.frame.Reset(&r.env, r)
	r.frame.Pace(pacer)
	r.blocked.reset(view.Rows.End())
	r.page.reset(0)
	r.scoredRows, r.unpaused, r.explored, r.trend.ready, r.person.screened = 0, 0, 0, false, false
	r.watch = stopwatch{}
	return r
}

// release must not be deferred: a run that panicked is in no state to be used again.
func (r *run) release() {
	r.plan, r.view, r.req, r.out, r.pacer = nil, nil, nil, nil, nil
	r.env = expr.Env{}
	r.filter.release()
	r.spareFilter.release()
	r.person.user = nil
	r.walk.release()
	r.matches.query = nil
	runs.Put(r)
}

// Run fills out with the page that the request asks for.
func (p *Plan) Run(view *View, req *Request, c Conditions, out *Result) error {
	if req.Limit < 0 {
		return schema.Errorf(schema.InvalidArgument, "LIMIT must not be negative")
	}
	if req.Limit > MaxLimit {
		return schema.Errorf(schema.LimitExceeded, "LIMIT %d is above the maximum of %d", req.Limit, MaxLimit).
			WithHint("Use COPY to read a whole table.")
	}
	*out = Result{Values: out.Values[:0], Warnings: out.Warnings[:0], Level: c.Level, Waited: out.Waited}
	env := expr.Env{Args: req.Args, Now: c.Now, Zone: req.Zone, Seed: rand.Uint64()}
	if req.HasAt {
		env.Now = req.At
	}
	r := newRun(view, env, c.Pacer)
	r.plan, r.req, r.out, r.level = p, req, out, c.Level
	err := r.execute(c)
	r.release()
	return err
}

func (r *run) execute(c Conditions) (err error) {
	r.watch.on = r.req.Analyze
	began := r.watch.start()
	r.session = schema.Null(schema.JSONB)
	if c.Session != nil && r.plan.shows.Has(expr.FeatureSession) {
		if r.session, err = c.Session.Summary(c.Now); err != nil {
			return err
		}
	}
	anchored := r.preparePerson(c)
	if err := r.prepare(); err != nil {
		return err
	}
	if r.req.Explain && !r.req.Analyze {
		r.explain()
		return nil
	}
	if !anchored {
		r.warn(fmt.Sprintf(`"%s" has no item %s to be similar to`, r.view.Def.Name, r.req.SimilarTo))
	} else if err := r.fillExploring(); err != nil {
		return err
	}
	r.page.relax()
	if err := r.project(); err != nil {
		return err
	}
	if r.req.Analyze {
		r.watch.finish(began)
		r.explain()
	}
	return nil
}

func (r *run) prepare() error {
	if r.req.HasAt && r.req.At < r.env.Now {
		r.warn(fmt.Sprintf("AT %s is before the newest event of \"%s\" and was moved up to %s",
			schema.NewTime(r.req.At), r.view.Def.Name, schema.NewTime(r.env.Now)))
	}
	for _, key := range r.req.Exclude {
		if key.IsNull() {
			continue
		}
		if row, found := r.view.Rows.Find(key); found {
			r.blocked.add(row)
		}
	}
	if err := r.served.decode(r.req.After, r.view); err != nil {
		return err
	}
	for _, row := range r.served.rows {
		r.blocked.add(row)
	}
	if err := r.prepareFilter(r.plan.where); err != nil {
		return err
	}
	if err := r.preparePage(); err != nil {
		return err
	}
	return cmp.Or(r.checkSources(), r.prepareExplore(), r.prepareMatches())
}

func (r *run) fillPage() error {
	order := r.order()
	switch {
	case r.page.done():
		return nil
	case r.plan.search:
		return r.search(order)
	case len(r.plan.sources) > 0:
		return r.rankSources(order, r.plan.sources)
	case r.level.ReducesCandidates() && order.needsScan():
		return r.rankSources(order, []source{{kind: Top, top: r.plan.popular, coarse: r.plan.popular}})
	default:
		return r.rankExactly(order, &r.page)
	}
}

// order returns the order as the run's level has it.
func (r *run) order() order {
	if r.level.CoarsensAggregates() {
		return r.plan.coarse
	}
	return r.plan.order
}

// rankExactly offers p the matching rows in exactly the given order, until it has enough.
func (r *run) rankExactly(o order, p *page) error {
	if r.filter.worthWalking(p.wanted()) {
		if err := r.walkIndexes(o, p); err != nil || p.done() {
			return err
		}
	}
	if r.filter.rows > longRows {
		if err := r.pacer.Long(); err != nil {
			return err
		}
	}
	return r.rankAll(o, p, r.eachMatching)
}

// offer gives p the rows in turn, until it has enough.
func (r *run) offer(p *page, ranked []scored) {
	began := r.watch.start()
	for i := range p.tallies {
		r.likely = appendRows(r.likely[:0], ranked[:min(len(ranked), p.wanted(), batchRows)])
		r.view.Rows.Prefetch(p.tallies[i].column, r.likely)
	}
	for _, s := range ranked {
		if p.done() {
			break
		}
		r.blocked.add(s.row)
		p.offer(r.view.Rows, s)
	}
	r.watch.stop(diversifyStage, began, 0)
}

// worked pauses if enough rows have been handled since the last pause.
func (r *run) worked(rows int) error {
	r.unpaused += rows
	if r.unpaused < pauseRows {
		return nil
	}
	r.unpaused = 0
	return r.pacer.Pause()
}

func (r *run) warn(message string) { r.out.Warnings = append(r.out.Warnings, message) }
