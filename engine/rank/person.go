package rank

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/engine/vector"
)

// reducedSeeds is how many of a user's last items a degraded read takes neighbours from.
const reducedSeeds = 6

var personFeatures = expr.Features(expr.FeatureSeen, expr.FeatureFollowed, expr.FeatureCreatorAffinity,
	expr.FeatureCoEngagement, expr.FeaturePreference, expr.FeatureSessionAffinity)

// person is who a run ranks for, and what it ranks around.
type person struct {
	user     *users.User
	named    bool // a user or a session was given
	screened bool // the user has hides or blocks
	visit    visit
	// anchor is the row of SIMILAR TO.
	anchor   uint32
	anchored bool
	nearby   neighbourScores
	// direction is where NEAREST looks.
	direction []float32
}

// neighbourScores holds the co-engagement of every row with some seeds, computed when first needed.
type neighbourScores struct {
	seeds  []users.Seed
	scores scoreTable
	ready  bool
}

func (n *neighbourScores) reset() { n.seeds, n.ready = n.seeds[:0], false }

func (n *neighbourScores) table(store *users.Store) *scoreTable {
	if !n.ready {
		n.ready = true
		n.scores.reset(store.Neighbours(n.seeds))
		store.CoEngaged(n.seeds, func(row uint32, score float64) { *n.scores.at(row) += score })
	}
	return &n.scores
}

// preparePerson reports false if the item of SIMILAR TO is not there.
func (r *run) preparePerson(c Conditions) bool {
	p := &r.person
	p.user, p.named, p.anchored = r.view.Users.Find(c.User), c.User != "" || c.Session != nil, false
	p.screened = len(p.user.Targets(users.Hides))+len(p.user.Targets(users.Blocks)) > 0
	p.visit.load(r.view, c.Session, c.User == "")
	p.nearby.reset()
	switch {
	case r.plan.similar:
		if !r.req.SimilarTo.IsNull() {
			p.anchor, p.anchored = r.view.Rows.Find(r.req.SimilarTo)
		}
		if p.anchored {
			r.blocked.add(p.anchor)
			p.nearby.seeds = append(p.nearby.seeds, users.Seed{Row: p.anchor, Weight: 1})
		}
		return p.anchored
	case c.User == "":
		p.nearby.seeds = append(p.nearby.seeds, p.visit.nearby.seeds...)
	case r.plan.personal:
		p.nearby.seeds = r.view.Users.AppendSeeds(p.nearby.seeds, p.user)
	}
	if r.level.ReducesCandidates() && !r.plan.exact.Has(expr.FeatureCoEngagement) {
		p.nearby.seeds = p.nearby.seeds[:min(len(p.nearby.seeds), reducedSeeds)]
	}
	return true
}

// dropScreened removes, in place, the items that the user hides and those of the creators that the user blocks.
func (r *run) dropScreened(rows []uint32) []uint32 {
	if !r.person.screened {
		return rows
	}
	user := r.person.user
	for relation, column := range [...]int{users.Blocks: r.view.Def.Creator(), users.Hides: r.view.Def.Key()} {
		if relation := users.Relation(relation); relation != users.Follows && len(user.Targets(relation)) > 0 {
			r.view.Rows.Prefetch(column, rows)
			rows = slices.DeleteFunc(rows, func(row uint32) bool { return user.Has(relation, r.view.Rows.Value(column, row)) })
		}
	}
	return rows
}

// nearestDirection returns the vector that NEAREST searches around, or nil.
func (r *run) nearestDirection() []float32 {
	p := &r.person
	if p.anchored {
		return r.view.Rows.Vector(p.anchor)
	}
	p.direction = p.direction[:0]
	for _, taste := range [][]float32{p.user.Taste(), p.visit.taste} {
		if slices.ContainsFunc(taste, func(x float32) bool { return x != 0 }) {
			if len(p.direction) == 0 {
				p.direction = append(p.direction, make([]float32, len(taste))...)
			}
			users.MoveTaste(p.direction, taste, 1)
		}
	}
	if !slices.ContainsFunc(p.direction, func(x float32) bool { return math.Abs(float64(x)) > 1e-20 }) {
		return nil
	}
	return p.direction
}

func (r *run) personFeature(f expr.Feature, rows []uint32, out *schema.Batch) {
	p, store := &r.person, r.view.Users
	switch f {
	case expr.FeatureSeen:
		for i, row := range rows {
			out.Set(i, schema.NewBool(store.Seen(p.user, row) || slices.Contains(p.visit.seen, row)))
		}
	case expr.FeatureFollowed:
		clear(out.Ints)
		if len(p.user.Targets(users.Follows)) > 0 {
			r.eachCreator(rows, func(i int, creator schema.Value) { out.Set(i, schema.NewBool(p.user.Has(users.Follows, creator))) })
		}
	case expr.FeatureCreatorAffinity:
		clear(out.Floats)
		if p.user.HasAffinities() {
			r.eachCreator(rows, func(i int, creator schema.Value) { out.Floats[i] = p.user.Affinity(users.CreatorOf(creator)) })
		}
	case expr.FeatureCoEngagement:
		table := p.nearby.table(store)
		for i, row := range rows {
			out.Floats[i], _ = table.get(row)
		}
	case expr.FeaturePreference:
		clear(out.Floats)
		r.eachCosine(p.user.Taste(), rows, func(i int, cosine float64) { out.Floats[i] = cosine })
	default:
		r.sessionAffinity(rows, out.Floats)
	}
}

func (r *run) eachCreator(rows []uint32, visit func(i int, creator schema.Value)) {
	if column := r.view.Def.Creator(); column >= 0 {
		r.view.Rows.Prefetch(column, rows)
		for i, row := range rows {
			visit(i, r.view.Rows.Value(column, row))
		}
	}
}

// eachCosine visits the rows that have a vector, unless direction is empty.
func (r *run) eachCosine(direction []float32, rows []uint32, visit func(i int, cosine float64)) {
	const ahead = 4
	if len(direction) == 0 {
		return
	}
	store := r.view.Rows
	store.Prefetch(r.view.Def.Vector(), rows)
	for i, row := range rows {
		if i+ahead < len(rows) {
			paged.PrefetchSlice(store.Vector(rows[i+ahead]))
		}
		if v := store.Vector(row); v != nil {
			visit(i, vector.Cosine(direction, v))
		}
	}
}
