package rank

import (
	"fmt"
	"strings"
	"time"
)

// Stage is one step of the pipeline, as EXPLAIN shows it.
type Stage struct {
	Name   string
	Detail string
	// Budget is the number of candidates that a source may supply, or zero if the stage is exact.
	Budget int
	// Rows and Took are set by [Request.Analyze]: the rows that left the stage, and the time spent in it.
	Rows int
	Took time.Duration
}

type stageID uint8

const (
	candidateStage stageID = iota
	filterStage
	scoreStage
	diversifyStage
	pageStage
	stageCount
)

// stopwatch adds up rows and time by stage. The stages take turns on small batches, so it runs only when asked to.
type stopwatch struct {
	on   bool
	rows [stageCount]int
	took [stageCount]time.Duration
}

var processStart = time.Now()

func (w *stopwatch) start() time.Duration {
	if !w.on {
		return 0
	}
	return time.Since(processStart)
}

func (w *stopwatch) stop(stage stageID, began time.Duration, rows int) {
	if w.on {
		w.took[stage] += time.Since(processStart) - began
		w.rows[stage] += rows
	}
}

func (w *stopwatch) count(stage stageID, rows int) { w.rows[stage] += rows }

// finish gives the candidate stage, which drives the others, the time that they did not take.
func (w *stopwatch) finish(began time.Duration) {
	w.stop(candidateStage, began, 0)
	for _, took := range w.took[candidateStage+1:] {
		w.took[candidateStage] -= took
	}
}

func (r *run) explain() {
	r.watch.rows[scoreStage] = r.scoredRows
	r.watch.rows[diversifyStage] = len(r.page.rows)
	candidates, budget := r.describeCandidates()
	stages := [stageCount]Stage{
		candidateStage: {Name: "Candidates", Detail: candidates, Budget: budget},
		filterStage:    {Name: "Filter", Detail: r.describeFilter()},
		scoreStage:     {Name: "Score", Detail: r.order().String()},
		diversifyStage: {Name: "Diversify", Detail: r.describeCaps()},
		pageStage:      {Name: "Page", Detail: fmt.Sprintf("limit %d, after %d rows", r.req.Limit, r.served.depth)},
	}
	for id, stage := range stages {
		stage.Rows, stage.Took = r.watch.rows[id], r.watch.took[id]
		r.out.Stages = append(r.out.Stages, stage)
	}
}

func (r *run) describeCandidates() (detail string, budget int) {
	o := r.order()
	switch {
	case r.plan.search:
		return r.describeSearch(o)
	case o.needsScan() && r.level.ReducesCandidates():
		return "the most popular matching rows", r.budget(otherSource)
	case o.needsScan() || !r.filter.worthWalking(r.req.Limit):
		return r.describeDriver(), 0
	case o[0].index == ageIndex:
		return "rows from the newest down", 0
	case o[0].index == primaryIndex:
		return "rows in key order", 0
	default:
		return "signal leaders, until no other row can beat the page", 0
	}
}

func (r *run) describeSearch(o order) (detail string, budget int) {
	switch r.textPlan(o) {
	case bestMatches:
		return "best text matches, as many as the page needs", r.budget(textSource)
	case budgetedMatches:
		return "best text matches", r.budget(textSource)
	default:
		return "all text matches", 0
	}
}

func (r *run) describeDriver() string {
	f := &r.filter
	switch f.driver.shape {
	case keyIn:
		return fmt.Sprintf("lookup of %d rows by key", f.rows)
	case valueIn:
		return fmt.Sprintf("scan of %d rows by the index on %s", f.rows, r.view.Def.Columns[f.driver.column].Name)
	case createdSince:
		return fmt.Sprintf("scan of the newest %d rows", f.rows)
	default:
		return fmt.Sprintf("scan of all %d rows", f.rows)
	}
}

func (r *run) describeFilter() string {
	var parts []string
	for _, c := range r.plan.where {
		parts = append(parts, c.test.String())
	}
	if len(r.req.Exclude) > 0 {
		parts = append(parts, fmt.Sprintf("not among %d excluded keys", len(r.req.Exclude)))
	}
	if len(parts) == 0 {
		return "none"
	}
	return strings.Join(parts, " AND ")
}

func (r *run) describeCaps() string {
	switch {
	case len(r.plan.caps) == 0:
		return "none"
	case !r.page.enforced:
		return "skipped due to load degradation"
	}
	caps := make([]string, len(r.page.tallies))
	for i, t := range r.page.tallies {
		caps[i] = fmt.Sprintf("%d per %s", t.most, r.view.Def.Columns[t.column].Name)
	}
	if r.page.relaxes {
		caps = append(caps, "relaxed if the page is short")
	}
	return strings.Join(caps, ", ")
}
