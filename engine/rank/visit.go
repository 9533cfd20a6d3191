package rank

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// coEngagementPivot is the co-engagement that counts as half of a full lean.
const coEngagementPivot = 0.05

// visit is what a session has lately engaged with in one table.
type visit struct {
	creators map[users.Creator]float64 // shares of its engagement, from -1 to 1
	taste    []float32
	nearby   neighbourScores
	// seen stands in for a user's seen items, in a session that has no user.
	seen   []uint32
	active bool
}

func (v *visit) load(view *View, session *sessions.Session, anonymous bool) {
	clear(v.creators)
	v.nearby.reset()
	v.taste, v.seen, v.active = nil, v.seen[:0], false
	if session == nil {
		return
	}
	if v.creators == nil {
		v.creators = make(map[users.Creator]float64)
	}
	var total float64
	for _, e := range session.Engaged {
		if e.Table != view.Def.ID {
			continue
		}
		d := schema.NewDecoder(e.Key)
		if row, found := view.Rows.Find(d.Value(view.Def.KeyType())); found {
			v.add(view, row, e.Strength)
			total += math.Abs(float64(e.Strength))
			if anonymous {
				v.seen = append(v.seen, row)
			}
		}
	}
	for creator := range v.creators {
		v.creators[creator] /= total
	}
	slices.Reverse(v.nearby.seeds)
}

func (v *visit) add(view *View, row uint32, strength float32) {
	v.active = true
	if column := view.Def.Creator(); column >= 0 {
		if creator := users.CreatorOf(view.Rows.Value(column, row)); creator != 0 {
			v.creators[creator] += float64(strength)
		}
	}
	if vector := view.Rows.Vector(row); vector != nil {
		v.taste = users.MoveTaste(v.taste, vector, strength)
	}
	if strength > 0 {
		v.nearby.seeds = append(v.nearby.seeds, users.Seed{Row: row, Weight: float64(strength)})
	}
}

// affinity is session_affinity(): the mean of the kinds of evidence that the table has: neighbours, creators and vectors.
func (v *visit) affinity(view *View, rows []uint32, out []float64) {
	clear(out)
	if !v.active {
		return
	}
	kinds, nearby := 1.0, v.nearby.table(view.Users)
	for i, row := range rows {
		score, _ := nearby.get(row)
		out[i] = score / (score + coEngagementPivot)
	}
	if len(v.creators) > 0 {
		kinds++
		view.eachCreator(rows, func(i int, creator schema.Value) { out[i] += v.creators[users.CreatorOf(creator)] })
	}
	if v.taste != nil {
		kinds++
		view.eachCosine(v.taste, rows, func(i int, cosine float64) { out[i] += cosine })
	}
	for i := range out {
		out[i] /= kinds
	}
}
