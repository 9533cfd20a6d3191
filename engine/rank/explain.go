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
	on      bool
	rows    [stageCount]int
	took    [stageCount]time.Duration
	sources []Stage // only their rows and times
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

func (w *stopwatch) stopSource(i int, began time.Duration, rows int) {
	if !w.on {
		return
	}
	if i == len(w.sources) {
		w.sources = append(w.sources, Stage{})
	}
	w.sources[i].Rows += rows
	w.sources[i].Took += time.Since(processStart) - began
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
	r.explainCandidates()
	add := func(id stageID, name, detail string) {
		r.out.Stages = append(r.out.Stages, Stage{Name: name, Detail: detail, Rows: r.watch.rows[id], Took: r.watch.took[id]})
	}
	add(filterStage, "Filter", r.describeFilter())
	add(scoreStage, "Score", r.order().String())
	add(diversifyStage, "Diversify", r.describeCaps())
	if r.exploreSlots > 0 {
		detail := fmt.Sprintf("%d slots for recent rows with under %d events", r.exploreSlots, fewEvents)
		r.out.Stages = append(r.out.Stages, Stage{Name: "Explore", Detail: detail, Budget: r.budget(Top), Rows: r.explored})
	}
	add(pageStage, "Page", fmt.Sprintf("limit %d, after %d rows", r.req.Limit, r.served.depth))
}

func (r *run) explainCandidates() {
	const name = "Candidates"
	o, sources := r.order(), r.plan.sources
	whole := Stage{Name: name, Rows: r.watch.rows[candidateStage], Took: r.watch.took[candidateStage]}
	switch {
	case r.plan.search && r.ranksAllMatches(o):
		whole.Detail = "all text matches"
	case len(sources) > 0:
		for i := range sources {
			s := &sources[i]
			stage := Stage{Name: name, Detail: r.describeSource(s), Budget: r.budget(s.kind)}
			if len(sources) == 1 && r.keepsOrder(s, o) {
				stage.Detail += ", as many as the page needs"
			}
			if i < len(r.watch.sources) {
				stage.Rows, stage.Took = r.watch.sources[i].Rows, r.watch.sources[i].Took
			}
			r.out.Stages = append(r.out.Stages, stage)
		}
		return
	case o.needsScan() && r.level.ReducesCandidates():
		whole.Detail, whole.Budget = "the most popular matching rows", r.budget(Top)
	case o.needsScan() || !r.filter.worthWalking(r.req.Limit):
		whole.Detail = r.describeDriver()
	case o[0].index == ageIndex:
		whole.Detail = "rows from the newest down"
	case o[0].index == primaryIndex:
		whole.Detail = "rows in key order"
	default:
		whole.Detail = "signal leaders, until no other row can beat the page"
	}
	r.out.Stages = append(r.out.Stages, whole)
}

func (r *run) describeSource(s *source) string {
	if s.kind == Top {
		return "TOP " + r.topOrder(s)[0].value.String()
	}
	return [...]string{
		Nearest: "NEAREST", CoEngaged: "CO_ENGAGED", Followed: "FOLLOWED",
		textMatches: "best text matches", vectorMatches: "nearest vectors",
	}[s.kind]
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
	if r.person.screened {
		parts = append(parts, "not hidden or blocked")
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
