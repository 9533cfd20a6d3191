package rank

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// Source is one of a profile's CANDIDATES.
type Source struct {
	Kind SourceKind
	// Expr is what a Top source takes the greatest of.
	Expr *expr.Node
}

// SourceKind is a way of finding candidates.
type SourceKind uint8

// The kinds of source. Nearest and CoEngaged start from the item of SIMILAR TO, or else from the user and session.
const (
	Top SourceKind = iota
	Nearest
	CoEngaged
	Followed

	// The sources of a search.
	textMatches
	vectorMatches
)

// source is a compiled [Source].
type source struct {
	kind SourceKind
	top  order
	// coarse is top with the cheapest windows.
	coarse order
}

func (p *Plan) compileSources(sources []Source, scope expr.Scope) error {
	for _, s := range sources {
		compiled := source{kind: s.Kind}
		var err error
		switch s.Kind {
		case Top:
			if compiled.top, err = compileOrder([]SortKey{{Expr: s.Expr, Descending: true}}, scope); err == nil {
				compiled.coarse = compiled.top.coarse(p.table)
				p.signals = append(p.signals, compiled.top[0].value.SignalNames()...)
			}
		case Followed:
			p.followed, err = compileConditions([]*expr.Node{expr.Call("followed")}, scope)
			p.followed = append(p.followed, p.where...)
		default:
		}
		if err != nil {
			return err
		}
		p.sources = append(p.sources, compiled)
	}
	return nil
}

// checkSources refuses a run that leaves every source with nothing to start from.
func (r *run) checkSources() error {
	usable := func(s source) bool {
		return s.kind == Top || s.kind >= textMatches || r.person.named || s.kind != Followed && r.plan.similar
	}
	if len(r.plan.sources) == 0 || slices.ContainsFunc(r.plan.sources, usable) {
		return nil
	}
	return schema.Errorf(schema.InvalidArgument, `the candidates of profile "%s" need a user or an item`, r.plan.profile).
		WithHint("Add FOR USER, FOR SESSION or SIMILAR TO.")
}

// rankSources ranks the union of what the sources supply. If the caps leave the page short, it goes on with longer
// lists of the rows that are left.
func (r *run) rankSources(o order, sources []source) error {
	for growth := 1; !r.page.done(); growth *= budgetGrowth {
		r.listed = r.listed[:0]
		r.union.reset(r.view.Rows.End())
		scored, more := r.scoredRows, false
		for i := range sources {
			r.shortlist.reset(growth * r.fetch(&sources[i], o, len(sources)))
			began := r.watch.start()
			if err := r.collect(&sources[i], &r.shortlist); err != nil {
				return err
			}
			r.watch.stopSource(i, began, len(r.shortlist.rows))
			more = more || r.shortlist.done()
			for _, s := range r.shortlist.rows {
				r.blocked.remove(s.row)
				if !r.union.has(s.row) {
					r.union.add(s.row)
					r.listed = append(r.listed, s.row)
				}
			}
		}
		r.scoredRows = scored
		if err := r.rankListed(o); err != nil || !more {
			return err
		}
	}
	return nil
}

// collect fills a shortlist with the source's best rows that may be offered.
func (r *run) collect(s *source, shortlist *page) error {
	switch s.kind {
	case Top:
		return r.rankExactly(r.topOrder(s), shortlist)
	case Nearest:
		return r.collectNearest(r.nearestDirection(), shortlist)
	case CoEngaged:
		return r.collectCoEngaged(shortlist)
	case Followed:
		return r.collectFollowed(shortlist)
	case textMatches:
		return r.collectText(shortlist)
	default:
		return r.collectVector(shortlist)
	}
}

// topOrder returns the order of a Top source as the run's level has it.
func (r *run) topOrder(s *source) order {
	switch {
	case r.level.ReducesCandidates() && s.top.needsScan():
		return r.plan.popular
	case r.level.CoarsensAggregates():
		return s.coarse
	default:
		return s.top
	}
}

func (r *run) collectCoEngaged(shortlist *page) error {
	w := &r.walk
	w.waiting = r.person.nearby.table(r.view.Users).appendAll(w.waiting[:0])
	for len(w.waiting) > 0 && !shortlist.done() {
		n := min(len(w.waiting), shortlist.wanted()+minWalkBatch)
		selectBest(w.waiting, n)
		w.scores = append(w.scores[:0], w.waiting[:n]...)
		w.waiting = w.waiting[:copy(w.waiting, w.waiting[n:])]
		slices.SortFunc(w.scores, compareMerits)
		for batch := range slices.Chunk(w.scores, batchRows) {
			rows, err := r.admit(appendRows(r.batch[:0], batch))
			if err != nil {
				return err
			}
			shortlist.take(rows)
		}
		if err := r.worked(n + len(w.waiting)/8); err != nil {
			return err
		}
	}
	return nil
}

// collectFollowed takes the newest rows under a filter that also asks for a followed creator.
func (r *run) collectFollowed(shortlist *page) error {
	if len(r.person.user.Targets(users.Follows)) == 0 {
		return nil
	}
	r.filter, r.spareFilter = r.spareFilter, r.filter
	err := r.prepareFilter(r.plan.followed)
	if err == nil {
		err = r.rankExactly(r.plan.newest, shortlist)
	}
	r.filter, r.spareFilter = r.spareFilter, r.filter
	return err
}

// rankListed offers the page the rows of r.listed, which passed the filter, in order.
func (r *run) rankListed(o order) error { return r.rankAll(o, &r.page, r.eachListed) }

// eachListed is the [batches] of r.listed.
func (r *run) eachListed(visit func(rows []uint32) error) error {
	for rows := range slices.Chunk(r.listed, batchRows) {
		if err := visit(r.dropCapped(r.blocked.appendAbsent(r.batch[:0], rows))); err != nil {
			return err
		}
		if err := r.worked(len(rows)); err != nil {
			return err
		}
	}
	return nil
}
