package users

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

const (
	// seedFading is the weight of a seed for each positive event that has come since.
	seedFading = 0.85
	// seedPrior is added to a seed's engagements, so that a pair seen once or twice is not taken for a rule.
	seedPrior = 10
)

// Seed is an item whose neighbours are wanted.
type Seed struct {
	Row    uint32
	Weight float64
}

// AppendSeeds appends the user's last positive items, the latest first and heaviest.
func (s *Store) AppendSeeds(dst []Seed, u *User) []Seed {
	weight := 1.0
	for _, e := range slices.Backward(u.recent) {
		if s.exists(e.item) {
			dst = append(dst, Seed{Row: e.item.row(), Weight: weight * float64(e.strength)})
			weight *= seedFading
		}
	}
	return dst
}

// CoEngaged calls add for each neighbour of each seed. What one row is given adds up to its co-engagement: about the
// share of those who engaged with a seed who engaged with that row close by, as a weighted mean over the seeds.
func (s *Store) CoEngaged(seeds []Seed, add func(row uint32, score float64)) {
	var total float64
	for _, seed := range seeds {
		total += seed.Weight
		paged.PrefetchSlice(s.neighbours.view(s.neighbours.byRow.Get(seed.Row)))
	}
	for _, seed := range seeds {
		hood := s.neighbours.byRow.Get(seed.Row)
		share := seed.Weight / total / (float64(hood.engagements) + seedPrior)
		for _, l := range s.neighbours.view(hood) {
			if l != 0 && (s.itemAt(l.row())^l.target())&generationMask == 0 {
				add(l.row(), share*float64(l.weight()))
			}
		}
	}
}

// Neighbours returns a bound on the number of rows that [Store.CoEngaged] gives.
func (s *Store) Neighbours(seeds []Seed) (n int) {
	for _, seed := range seeds {
		n += int(s.neighbours.byRow.Get(seed.Row).size)
	}
	return n
}
