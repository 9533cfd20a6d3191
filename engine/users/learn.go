package users

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

const (
	// maxStrength keeps one event with a huge weight from being all that is known of a user.
	maxStrength = 3
	// aversion is how far a negative event moves a taste, against a positive one of its size. What someone passes
	// over is mostly near what they like, since that is what they are shown.
	aversion = 0.5
	// pairFading is the weight of a pair for each item that came between.
	pairFading = 0.9
	// pairsPerStrength is how many earlier items an event of ordinary strength is paired with.
	pairsPerStrength = 6
)

// Event is an event with a user, and what is known of its item.
type Event struct {
	User string
	Row  uint32
	// Worth is the signal's value times the event's weight.
	Worth   float64
	Creator Creator
	// Unseen is set if it does not add the item to those that the user has seen for good.
	Unseen bool
}

// Strength returns how much an event of the given worth says, where an ordinary positive one says 1.
func (s *Store) Strength(worth float64) float32 {
	if worth == 0 {
		return 0
	}
	ordinary := math.Abs(worth)
	if s.overall.Events > 0 {
		ordinary = s.overall.Worth / float64(s.overall.Events)
	}
	return float32(min(max(worth/ordinary, -maxStrength), maxStrength))
}

// Learn takes in events, in order. It overlaps their cache misses, so give it some dozens at a time. vectorOf
// returns nil for an item that has no vector.
func (s *Store) Learn(events []Event, vectorOf func(row uint32) []float32) {
	if len(events) > 1 {
		s.prefetch(events)
	}
	for i := range events {
		s.learn(&events[i], vectorOf)
	}
	s.finishPairing()
}

func (s *Store) prefetch(events []Event) {
	var hashes [64]uint32
	events = events[:min(len(events), len(hashes))]
	for i := range events {
		hashes[i] = hashName(events[i].User)
		s.names.Prefetch(hashes[i])
	}
	for _, hash := range hashes[:len(events)] {
		s.users.PrefetchAll(s.names.Likely(hash))
	}
	for _, hash := range hashes[:len(events)] {
		if number := s.names.Likely(hash); number < s.count {
			u := s.users.At(number)
			paged.PrefetchString(u.name)
			paged.PrefetchSlice(u.seen.unsorted)
			paged.PrefetchSlice(u.seen.sorted)
			paged.PrefetchSlice(u.recent)
			paged.PrefetchSlice(u.creators)
		}
	}
}

func (s *Store) learn(e *Event, vectorOf func(row uint32) []float32) {
	u, it := s.edit(e.User), s.itemAt(e.Row)
	if e.Worth > 0 {
		s.try(u, e, vectorOf)
		s.overall.Worth += e.Worth
		s.overall.Events++
	}
	if !e.Unseen {
		s.see(u, it)
	}
	strength := s.Strength(e.Worth)
	if strength == 0 {
		return
	}
	if e.Creator != 0 {
		u.leanToward(e.Creator, strength)
	}
	if vector := vectorOf(e.Row); vector != nil {
		u.taste = MoveTaste(u.taste, vector, max(strength, aversion*strength))
	}
	if u.placeOf(it) < 0 && strength > 0 {
		s.pairing.engage(it.row())
		eachPair(u.recent, strength, func(earlier item, weight float32) {
			if s.exists(earlier) {
				s.pairing.link(it, earlier, weight)
			}
		})
	}
	u.engage(engagement{item: it, strength: strength})
}

// engage brings the user's recent items up to date. A repeat makes no new pairs, or one user could make any two items
// neighbours.
func (u *User) engage(e engagement) {
	if place := u.placeOf(e.item); place >= 0 {
		if e.strength > 0 {
			e.strength = max(e.strength, u.recent[place].strength)
		}
		u.recent = slices.Delete(u.recent, place, place+1)
	}
	if e.strength > 0 {
		u.remember(e)
	}
}

// eachPair visits the last of some items that a new one is paired with. A stronger event reaches further back.
func eachPair(before []engagement, strength float32, visit func(earlier item, weight float32)) {
	reach := min(int(pairsPerStrength*strength)+1, len(before))
	weight := min(strength, 1)
	for _, earlier := range slices.Backward(before[len(before)-reach:]) {
		visit(earlier.item, weight*min(earlier.strength, 1))
		weight *= pairFading
	}
}
