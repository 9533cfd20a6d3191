package rank

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

const (
	// maxInputs is how many of a formula's inputs supply candidates.
	maxInputs = 4
	// maxCreatorRows is how many rows of the creators that a user leans toward are scored to find the best.
	maxCreatorRows = 8192
	// maxSeenRows is how many of the items that a user has seen are looked through for those creators.
	maxSeenRows = 2048
)

// ownTerms returns the sources of a shortlist for an order that would need a scan. The most popular rows alone would make
// a degraded read a different feed, so each thing that the order rises with supplies its best.
func (p *Plan) ownTerms() []source {
	popular := topOf(p.popular)
	popular.baseline = true
	sources := []source{popular}
	if p.order[0].value.TooLarge() {
		return sources
	}
	plain := p.order.impersonal(p.table)
	if len(plain) > 0 && p.order[0].formula == nil {
		wide := topOf(plain)
		wide.wide = true
		sources = append(sources, wide)
	}
	var inputs []string
	p.order[0].value.EachInput(p.order[0].descending, func(input *expr.Expr, rising bool) {
		alone := order{{value: input, descending: rising}}.prepared(p.table)
		// Most rows have no events, so the fewest events single out none.
		name := alone.String()
		if len(inputs) < maxInputs && !slices.Contains(inputs, name) && (rising || input.Signals() == 0) && name != p.popular.String() {
			inputs, sources = append(inputs, name), append(sources, topOf(alone))
		}
	})
	uses := p.order.uses()
	if uses&expr.Features(expr.FeatureCoEngagement, expr.FeatureSessionAffinity) != 0 {
		sources = append(sources, source{kind: CoEngaged, wide: true})
	}
	if uses&expr.Features(expr.FeaturePreference, expr.FeatureSessionAffinity, expr.FeatureSimilarity) != 0 && p.table.Vector() >= 0 {
		sources = append(sources, source{kind: Nearest})
	}
	if uses&expr.Features(expr.FeatureFollowed, expr.FeatureCreatorAffinity) != 0 && p.table.Creator() >= 0 {
		sources = append(sources, source{kind: likedCreators})
	}
	return sources
}

func topOf(o order) source { return source{kind: Top, top: o, coarse: o} }

// impersonal returns the order as it is for the typical user and row, without the keys that are then the same for all.
func (o order) impersonal(table *schema.Table) (plain order) {
	for _, key := range o[:min(len(o), maxInputs)] {
		if key.value.TooLarge() {
			break
		}
		key.value = key.value.Impersonal()
		if key.value.PerRow() {
			plain = append(plain, key)
		}
	}
	if len(plain) == 0 {
		return nil
	}
	return plain.prepared(table)
}

// leaning is a creator and how much a user leans toward them.
type leaning struct {
	creator  schema.Value
	strength float64
}

// collectLiked takes, in the plan's own order, the best rows of the creators that the user follows or leans toward most.
func (c *candidates) collectLiked(shortlist *page) error {
	column, f := c.view.Def.Creator(), &c.followed
	if err := f.prepare(c.strategy.plan.where); err != nil {
		return err
	}
	var creators []schema.Value
	rows := 0
	for _, l := range c.leanings() {
		if set, _ := c.view.Rows.Having(column, l.creator); set != nil && rows+set.Len() <= maxCreatorRows {
			creators, rows = append(creators, l.creator), rows+set.Len()
		}
	}
	f.useValues(column, creators)
	if f.rows > maxCreatorRows {
		return c.pace.failure
	}
	return c.ranker.scan.rank(c.strategy.order(), shortlist, f.eachMatching)
}

// leanings lists the creators, the strongest first. An affinity is kept under a hash, so its creator is found among those
// of the items that the user has seen.
func (c *candidates) leanings() (all []leaning) {
	user, uses := c.person.user, c.strategy.order().uses()
	if follows := user.Count(users.Follows); uses.Has(expr.FeatureFollowed) && follows <= maxCreatorRows {
		for _, creator := range user.Targets(users.Follows) {
			all = append(all, leaning{creator: creator, strength: 1})
		}
	}
	if uses.Has(expr.FeatureCreatorAffinity) {
		met, seen := map[users.Creator]bool{}, c.view.Users.AppendSeen(nil, user, maxSeenRows)
		c.view.eachCreator(seen, func(_ int, creator schema.Value) {
			if hash := users.CreatorOf(creator); !met[hash] && user.Affinity(hash) > 0 {
				met[hash], all = true, append(all, leaning{creator: creator, strength: user.Affinity(hash)})
			}
		})
	}
	slices.SortStableFunc(all, func(a, b leaning) int { return cmp.Compare(b.strength, a.strength) })
	return all
}
