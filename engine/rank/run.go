package rank

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// run is one execution: it owns the stages and takes them in order. Runs are pooled, so that a warm one allocates next
// to nothing.
type run struct {
	workspace
	req *Request
	out *Result

	strategy   strategy
	served     cursor
	inputs     inputs
	person     person
	trend      trend
	page       page
	filter     filter
	scorer     scorer
	ranker     ranker
	matches    matches
	candidates candidates
	explorer   explorer
	projection projection
	// stands is for the strategy, bound once.
	stands func(order) bool
}

var runs = sync.Pool{New: func() any { return assemble() }}

// assemble gives each stage the others that it uses. These links last as long as the run's memory.
func assemble() *run {
	r := new(run)
	w := &r.workspace
	r.person = person{workspace: w}
	r.stands = func(o order) bool { return w.findStanding(o[0].formula) != nil }
	r.trend = trend{workspace: w}
	r.filter = filter{workspace: w, person: &r.person, page: &r.page}
	r.scorer = scorer{workspace: w}
	r.ranker = ranker{workspace: w, walk: walk{workspace: w, scorer: &r.scorer}, scan: scan{workspace: w, scorer: &r.scorer}}
	r.matches = matches{workspace: w, strategy: &r.strategy, filter: &r.filter, person: &r.person, pause: w.pace.Pause}
	r.candidates = candidates{
		workspace: w, strategy: &r.strategy, filter: &r.filter, person: &r.person, matches: &r.matches,
		ranker: &r.ranker, page: &r.page, followed: filter{workspace: w, person: &r.person, page: &r.page},
	}
	r.explorer = explorer{workspace: w, strategy: &r.strategy, candidates: &r.candidates, scorer: &r.scorer, page: &r.page}
	r.projection = projection{workspace: w, strategy: &r.strategy, page: &r.page, served: &r.served}
	r.inputs = inputs{workspace: w, person: &r.person, trend: &r.trend, matches: &r.matches, projection: &r.projection}
	return r
}

func newRun(view *View, env expr.Env, pacer Pacer) *run {
	r := runs.Get().(*run)
	r.begin(view, env, pacer, &r.inputs)
	return r
}

// release leaves every stage as the next run must find it. It must not be deferred: a run that panicked is in no state
// to be used again.
func (r *run) release() {
	if r.env.Account.Large() {
		return // and so may its scratch space be
	}
	r.end()
	r.scorer.release()
	r.req, r.out, r.strategy = nil, nil, strategy{}
	r.person.release()
	r.trend.release()
	r.page.reset(0)
	r.filter.release()
	r.ranker.walk.release()
	r.matches.release()
	r.candidates.release()
	r.explorer.release()
	r.projection.release()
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
	env.Account = c.Account
	if req.HasAt {
		env.Now = req.At
	}
	r := newRun(view, env, c.Pacer)
	r.req, r.out, r.strategy = req, out, strategy{plan: p, level: c.Level, limit: req.Limit, stands: r.stands}
	r.standings.replay, r.standings.patient, r.ranker.ranOut = req.HasAt, c.Patient, false
	err := r.execute(c)
	out.Scored = r.scoredRows
	err = cmp.Or(r.pace.failure, err)
	r.release()
	return err
}

func (r *run) execute(c Conditions) error {
	r.watch.on = r.req.Analyze
	began := r.watch.start()
	if err := r.projection.prepare(r.out, c); err != nil {
		return err
	}
	anchored := r.person.prepare(r.strategy.plan, r.req.SimilarTo, c)
	if err := r.prepare(); err != nil {
		return err
	}
	if r.req.Explain && !r.req.Analyze {
		r.explain()
		return nil
	}
	if err := r.askForOrders(); err != nil {
		return err
	}
	if !anchored {
		r.out.warn(fmt.Sprintf(`"%s" has no item %s to be similar to`, r.view.Def.Name, r.req.SimilarTo))
	} else if err := r.explorer.fill(); err != nil {
		return err
	}
	r.filter.askForRanges()
	r.page.relax()
	if err := r.projection.project(); err != nil {
		return err
	}
	if r.req.Analyze {
		r.watch.finish(began)
		r.explain()
	}
	return nil
}

// prepare gives the stages the values of the request, and refuses those that are wrong.
func (r *run) prepare() (err error) {
	plan := r.strategy.plan
	if r.req.HasAt && r.req.At < r.env.Now {
		r.out.warn(fmt.Sprintf("AT %s is before the newest event of \"%s\" and was moved up to %s",
			schema.NewTime(r.req.At), r.view.Def.Name, schema.NewTime(r.env.Now)))
	}
	if err := r.blockUnwanted(); err != nil {
		return err
	}
	if err := r.filter.prepare(plan.where); err != nil {
		return err
	}
	if len(plan.caps) > 0 && r.strategy.level.SkipsDiversity() {
		r.out.warn(skippedDiversityWarning)
	}
	if err := r.page.prepare(&r.strategy, &r.filter); err != nil {
		return err
	}
	if err := plan.checkSources(r.person.named); err != nil {
		return err
	}
	if r.strategy.exploreSlots, err = plan.exploreSlots(&r.env, r.req.Limit); err != nil {
		return err
	}
	if err := r.matches.prepare(r.req); err != nil {
		return err
	}
	r.candidates.filterByText()
	return nil
}

// askForOrders asks for the standing orders that would spare the run a scan, or spare a degraded run its shortlist.
func (r *run) askForOrders() error {
	s := &r.strategy
	degraded := s.level.ReducesCandidates()
	ask := func(o order, sure bool) error {
		if !o.needsScan() || o[0].formula == nil || !degraded && !r.filter.worthWalking(s.limit) {
			return nil
		}
		return r.askStanding(o[0].formula, sure || degraded && o[0].formula.Fixed())
	}
	saved, sources := s.plan.profile != "", s.plan.sources
	if len(sources) == 0 || r.filter.matching != nil {
		if err := ask(s.order(), saved); err != nil {
			return err
		}
	}
	if degraded && s.supply() == ownTerms {
		sources = s.plan.shortlist()
	}
	for i := range sources {
		if sources[i].kind == Top {
			if err := ask(s.wantedOrder(&sources[i]), saved); err != nil {
				return err
			}
		}
	}
	return nil
}

// blockUnwanted blocks the rows that the request excludes, and those that its cursor has served.
func (r *run) blockUnwanted() error {
	for _, key := range r.req.Exclude {
		if !r.pace.handles(key) {
			return r.pace.failure
		}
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
	return nil
}
