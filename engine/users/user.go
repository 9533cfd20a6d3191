package users

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// maxRecent is how many of a user's last positive items are kept, to pair with the next and to seed a feed.
	maxRecent = 20
	// maxCreators is how many creators a user has an affinity for.
	maxCreators = 48
	// With each event of ordinary strength, what came before keeps this share of its weight.
	creatorMemory = 0.98
	tasteMemory   = 0.9
	// affinityPivot is the weight at which an affinity is one half.
	affinityPivot = 3
)

// User is what is known of one user.
type User struct {
	name string
	seen seenSet
	// The rest is changed in place once owned is the current stamp.
	owned     paged.Stamp
	recent    []engagement // oldest first
	creators  []affinity
	taste     []float32
	relations *relations
}

// engagement is a positive event.
type engagement struct {
	item     item
	strength float32
}

type affinity struct {
	creator Creator
	weight  float32
}

// Creator is a hash of a value of the CREATOR column, or zero for NULL. It is stored, so it must never change.
type Creator uint32

// CreatorOf hashes a creator.
func CreatorOf(v schema.Value) Creator {
	if v.IsNull() {
		return 0
	}
	const multiplier = 0x9e3779b97f4a7c15
	hash := uint64(v.Int())
	for _, b := range []byte(v.Str()) {
		hash = (hash^hash>>29)*multiplier + uint64(b) + 1
	}
	return max(Creator((hash^hash>>32)*multiplier>>32), 1)
}

func (u *User) own(epoch *paged.Epoch) {
	if u.owned != epoch.Now() {
		u.owned = epoch.Now()
		u.recent, u.creators, u.taste = slices.Clone(u.recent), slices.Clone(u.creators), slices.Clone(u.taste)
	}
}

// Taste returns the direction that the user's events have led to, of any length, or nil. It must not be changed.
func (u *User) Taste() []float32 { return u.taste }

// HasAffinities reports whether any creator's affinity is other than zero.
func (u *User) HasAffinities() bool { return len(u.creators) > 0 }

// Affinity returns how the user's recent events lean toward a creator, from -1 to 1.
func (u *User) Affinity(creator Creator) float64 {
	for _, a := range u.creators {
		if a.creator == creator {
			return float64(a.weight) / (math.Abs(float64(a.weight)) + affinityPivot)
		}
	}
	return 0
}

// fading returns the share of its weight that the past keeps when an event of that strength comes.
func fading(memory, strength float32) float32 { return 1 - (1-memory)*min(abs(strength), 1) }

func abs(x float32) float32 { return max(x, -x) }

func (u *User) leanToward(creator Creator, strength float32) {
	keep := fading(creatorMemory, strength)
	known, weakest := -1, 0
	for i := range u.creators {
		a := &u.creators[i]
		a.weight *= keep
		if a.creator == creator {
			known = i
		}
		if abs(a.weight) < abs(u.creators[weakest].weight) {
			weakest = i
		}
	}
	switch {
	case known >= 0:
		u.creators[known].weight += strength
	case len(u.creators) < maxCreators:
		u.creators = append(u.creators, affinity{creator: creator, weight: strength})
	default:
		u.creators[weakest] = affinity{creator: creator, weight: strength}
	}
}

// MoveTaste moves a taste, which may be nil, toward the direction of a vector, or away if strength is negative. It
// uses plain arithmetic in a fixed order, so that the result is the same on every processor.
func MoveTaste(taste, vector []float32, strength float32) []float32 {
	if taste == nil {
		taste = make([]float32, len(vector))
	}
	keep, step := fading(tasteMemory, strength), float64(strength)/length(vector)
	for i, x := range vector {
		taste[i] = float32(keep*taste[i]) + float32(step*float64(x))
	}
	return taste
}

func length(vector []float32) float64 {
	var squares float64
	for _, x := range vector {
		squares += float64(float64(x) * float64(x))
	}
	return math.Sqrt(squares)
}

// placeOf returns where an item is among the user's recent ones, or -1.
func (u *User) placeOf(i item) int {
	return slices.IndexFunc(u.recent, func(e engagement) bool { return e.item == i })
}

func (u *User) remember(e engagement) {
	if len(u.recent) == maxRecent {
		u.recent = slices.Delete(u.recent, 0, 1)
	}
	u.recent = append(u.recent, e)
}
