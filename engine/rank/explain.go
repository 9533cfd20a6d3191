package rank

import (
	"fmt"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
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

const candidatesName = "Candidates"

// explain lists the stages in the result.
func (r *run) explain() {
	r.watch.rows[scoreStage] = r.scoredRows
	r.watch.rows[diversifyStage] = len(r.page.rows)
	r.explainCandidates()
	add := func(id stageID, name, detail string) {
		r.out.Stages = append(r.out.Stages, Stage{Name: name, Detail: detail, Rows: r.watch.rows[id], Took: r.watch.took[id]})
	}
	add(filterStage, "Filter", r.describeFilter())
	add(scoreStage, "Score", r.describeOrder())
	add(diversifyStage, "Diversify", r.describeCaps())
	if r.strategy.exploreSlots > 0 {
		detail := fmt.Sprintf("%d slots for recent rows with under %d events", r.strategy.exploreSlots, fewEvents)
		stage := Stage{Name: "Explore", Detail: detail, Budget: r.strategy.budget(Top), Rows: r.explorer.explored}
		r.out.Stages = append(r.out.Stages, stage)
	}
	add(pageStage, "Page", fmt.Sprintf("limit %d, after %d rows", r.req.Limit, r.served.depth))
}

func (r *run) explainCandidates() {
	whole := Stage{Name: candidatesName, Rows: r.watch.rows[candidateStage], Took: r.watch.took[candidateStage]}
	switch r.strategy.supply() {
	case planSources:
		r.explainSources(r.strategy.plan.sources)
		return
	case allMatches:
		whole.Detail = "all text matches"
		if r.filter.matching != nil {
			whole.Detail = r.ranker.describeMethod(r.strategy.order(), &r.filter, r.req.Limit, whole.Detail)
		}
	case ownTerms:
		r.explainSources(r.strategy.plan.shortlist())
		return
	case wholeTable:
		whole.Detail = r.ranker.describeMethod(r.strategy.order(), &r.filter, r.req.Limit, r.filter.describeDriver())
	}
	r.out.Stages = append(r.out.Stages, whole)
}

func (r *run) explainSources(sources []source) {
	for i := range sources {
		s := &sources[i]
		stage := Stage{Name: candidatesName, Detail: r.describeSource(s), Budget: r.strategy.sourceBudget(s)}
		if len(sources) == 1 && !s.baseline && r.strategy.keepsOrder(s) {
			stage.Detail += ", as many as the page needs"
		}
		if i < len(r.watch.sources) {
			stage.Rows, stage.Took = r.watch.sources[i].Rows, r.watch.sources[i].Took
		}
		r.out.Stages = append(r.out.Stages, stage)
	}
}

func (r *run) describeSource(s *source) string {
	if s.baseline {
		detail := "the most popular matching rows"
		if r.filter.tableRows >= minStandingRows {
			detail += "; no standing order: " + r.whyNoStanding(r.strategy.order())
		}
		return detail
	}
	if s.kind == Top {
		o := r.strategy.topOrder(s)
		detail := "TOP " + r.describe(o[0].value)
		if !o[0].descending {
			detail += " ASC"
		}
		if wanted := r.strategy.wantedOrder(s); wanted[0].value != o[0].value {
			detail += ", in place of " + r.describe(wanted[0].value) + ", which has no standing order"
		}
		if o.needsScan() {
			detail += ": " + r.ranker.describeMethod(o, &r.filter, r.strategy.sourceBudget(s), r.filter.describeDriver())
		}
		return detail
	}
	return [...]string{
		Nearest: "NEAREST", CoEngaged: "CO_ENGAGED", Followed: "FOLLOWED",
		textMatches: "best text matches", vectorMatches: "nearest vectors", likedCreators: "the best of the user's creators",
	}[s.kind]
}

// describe pays for an expression's text, and for the copies that joining and sending it will make.
func (r *run) describe(e *expr.Expr) string {
	const copies = 4
	if r.pace.failure != nil {
		return ""
	}
	text := e.String()
	r.pace.fail(r.env.Spend(copies * len(text)))
	return text
}

func (r *run) describeOrder() string {
	o := r.strategy.order()
	keys := make([]string, len(o))
	for i, key := range o {
		keys[i] = r.describe(key.value)
		if key.descending {
			keys[i] += " DESC"
		}
		if key.nullsFirst {
			keys[i] += " NULLS FIRST"
		}
	}
	return strings.Join(keys, ", ")
}

func (r *run) describeFilter() string {
	var parts []string
	for _, c := range r.strategy.plan.where {
		parts = append(parts, r.describe(c.test))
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
	case len(r.strategy.plan.caps) == 0:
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
