package rank

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/kept"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// reducedSeeds is how many of a user's last items a degraded read takes neighbours from.
const reducedSeeds = 6

var personFeatures = expr.Features(expr.FeatureSeen, expr.FeatureFollowed, expr.FeatureCreatorAffinity,
	expr.FeatureCoEngagement, expr.FeaturePreference, expr.FeatureSessionAffinity)

// person is who a run ranks for, and what it ranks around. It gives the functions that depend on them.
type person struct {
	*workspace
	user     *users.User
	kept     *kept.Person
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

// prepare reports false if the item of SIMILAR TO is not there.
func (p *person) prepare(plan *Plan, similarTo schema.Value, c Conditions) bool {
	p.user, p.named, p.anchored = p.view.Users.Find(c.User), c.User != "" || c.Session != nil, false
	p.kept = p.view.Kept.Find(c.User)
	p.screened = p.user.Count(users.Hides)+p.user.Count(users.Blocks) > 0
	p.visit.load(p.view, c.Session, c.User == "")
	p.nearby.reset()
	switch {
	case plan.similar:
		if !similarTo.IsNull() {
			p.anchor, p.anchored = p.view.Rows.Find(similarTo)
		}
		if p.anchored {
			p.blocked.add(p.anchor)
			p.nearby.seeds = append(p.nearby.seeds, users.Seed{Row: p.anchor, Weight: 1})
		}
		return p.anchored
	case c.User == "":
		p.nearby.seeds = append(p.nearby.seeds, p.visit.nearby.seeds...)
	case plan.personal:
		p.nearby.seeds = p.view.Users.AppendSeeds(p.nearby.seeds, p.user)
	}
	if c.Level.ReducesCandidates() && len(plan.sources) > 0 && !plan.exact.Has(expr.FeatureCoEngagement) {
		p.nearby.seeds = p.nearby.seeds[:min(len(p.nearby.seeds), reducedSeeds)]
	}
	return true
}

func (p *person) release() { p.user, p.kept, p.screened = nil, nil, false }

// dropScreened removes, in place, the items that the user hides and those of the creators that the user blocks.
func (p *person) dropScreened(rows []uint32) []uint32 {
	if !p.screened {
		return rows
	}
	user := p.user
	for relation, column := range [...]int{users.Blocks: p.view.Def.Creator(), users.Hides: p.view.Def.Key()} {
		if relation := users.Relation(relation); relation != users.Follows && user.Count(relation) > 0 {
			p.view.Rows.Prefetch(column, rows)
			rows = slices.DeleteFunc(rows, func(row uint32) bool { return user.Has(relation, p.view.Rows.Value(column, row)) })
		}
	}
	return rows
}

// nearestDirection returns the vector that NEAREST searches around, or nil.
func (p *person) nearestDirection() []float32 {
	if p.anchored {
		return p.view.Rows.Vector(p.anchor)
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

func (p *person) seen(rows []uint32, out *schema.Batch) {
	for i, row := range rows {
		out.Set(i, schema.NewBool(p.view.Users.Seen(p.user, row) || slices.Contains(p.visit.seen, row) ||
			!p.kept.Empty() && p.kept.Seen(record.Item{Row: row, Born: p.view.Rows.Born(row)}, p.env.Now)))
	}
}

func (p *person) followed(rows []uint32, out *schema.Batch) {
	clear(out.Ints)
	if p.user.Count(users.Follows) > 0 {
		p.view.eachCreator(rows, func(i int, creator schema.Value) { out.Set(i, schema.NewBool(p.user.Has(users.Follows, creator))) })
	}
}

func (p *person) creatorAffinity(rows []uint32, out []float64) {
	clear(out)
	if p.user.HasAffinities() {
		p.view.eachCreator(rows, func(i int, creator schema.Value) { out[i] = p.user.Affinity(users.CreatorOf(creator)) })
	}
}

func (p *person) coEngagement(rows []uint32, out []float64) {
	table := p.nearby.table(p.view.Users)
	for i, row := range rows {
		out[i], _ = table.get(row)
	}
}

func (p *person) preference(rows []uint32, out []float64) {
	clear(out)
	p.view.eachCosine(p.user.Taste(), rows, func(i int, cosine float64) { out[i] = cosine })
}
