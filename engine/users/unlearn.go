package users

import (
	"math"
	"slices"
)

// Unlearn takes back what some events of one user have taught, as far as it can still be found. They come in the order
// in which they were learned. disliked has the rows for which no positive event of the user remains, and unseen those
// that the user has no longer seen.
//
// Each event's share of a taste or of a pair is not kept, since that would cost more than all that is learned. So the
// taste is made again from the recent items, and the pairs are those that the events would make if they were sent again.
func (s *Store) Unlearn(name string, events []Event, disliked, unseen map[uint32]bool, vectorOf func(row uint32) []float32) {
	if _, known := s.number(name, hashName(name)); !known {
		return
	}
	u := s.edit(name)
	if len(unseen) > 0 {
		u.seen = seenSet{sorted: slices.DeleteFunc(s.merged(&u.seen), func(i item) bool { return unseen[i.row()] })}
	}
	gone := func(i item) bool { return disliked[i.row()] && s.exists(i) }
	for i, e := range u.recent {
		eachPair(u.recent[:i], e.strength, func(earlier item, weight float32) {
			if gone(e.item) != gone(earlier) {
				s.unpair(e.item, earlier, weight)
			}
		})
	}
	var again User
	var worth float64
	var positive int64
	for i := range events {
		e := engagement{item: s.itemAt(events[i].Row), strength: s.Strength(events[i].Worth)}
		if place := u.placeOf(e.item); place >= 0 && e.strength > 0 && gone(e.item) {
			e.strength = u.recent[place].strength
		}
		u.leanBack(events[i].Creator, e.strength)
		if e.strength > 0 {
			worth, positive = worth+events[i].Worth, positive+1
		}
		if e.strength != 0 && gone(e.item) {
			s.replay(&again, e)
		}
	}
	if s.overall.Events > positive && s.overall.Worth > worth {
		s.overall.Worth, s.overall.Events = s.overall.Worth-worth, s.overall.Events-positive
	} else {
		s.overall.Worth, s.overall.Events = 0, 0
	}
	u.recent = slices.DeleteFunc(u.recent, func(e engagement) bool { return gone(e.item) })
	if slices.ContainsFunc(events, func(e Event) bool { return e.Worth != 0 && vectorOf(e.Row) != nil }) {
		u.taste = nil
		for _, e := range u.recent {
			if vector := vectorOf(e.item.row()); vector != nil && s.exists(e.item) {
				u.taste = MoveTaste(u.taste, vector, e.strength)
			}
		}
	}
}

// replay takes away the pairs that an event makes with those that have been replayed before it.
func (s *Store) replay(again *User, e engagement) {
	if again.placeOf(e.item) < 0 && e.strength > 0 {
		eachPair(again.recent, e.strength, func(earlier item, weight float32) { s.unpair(e.item, earlier, weight) })
		if hood := s.neighbours.byRow.Edit(e.item.row()); hood.engagements > 1 {
			hood.engagements--
		} else {
			s.isolate(e.item)
		}
	}
	again.engage(e)
}

// isolate takes away all the pairs of an item that no one is engaged with any longer.
func (s *Store) isolate(it item) {
	n := &s.neighbours
	for _, l := range n.view(n.byRow.Get(it.row())) {
		if l != 0 {
			n.subtract(l.row(), it, math.MaxFloat32)
		}
	}
	n.release(it.row())
}

func (s *Store) unpair(a, b item, weight float32) {
	if s.exists(a) && s.exists(b) {
		s.neighbours.subtract(a.row(), b, weight)
		s.neighbours.subtract(b.row(), a, weight)
	}
}

// subtract drops a link that is left with little more than rounding.
func (n *neighbourhoods) subtract(from uint32, to item, weight float32) {
	const leastShare = 8
	if n.byRow.Get(from).size == 0 {
		return
	}
	bucket := n.links.EditRun(n.byRow.Edit(from).bucketOf(to.row()), bucketLinks)
	i := slices.IndexFunc(bucket, func(l link) bool { return l != 0 && l.target() == newLink(to, 0).target() })
	switch {
	case i < 0:
	case bucket[i].weight()-weight > weight/leastShare:
		bucket[i] = newLink(to, bucket[i].weight()-weight)
	default:
		copy(bucket[i:], bucket[i+1:])
		bucket[bucketLinks-1] = 0
	}
}

// leanBack takes an event's strength from an affinity, but never past zero, since it has faded by an unknown share.
func (u *User) leanBack(creator Creator, strength float32) {
	i := slices.IndexFunc(u.creators, func(a affinity) bool { return a.creator == creator })
	switch {
	case i < 0:
	case u.creators[i].weight*strength > 0 && abs(u.creators[i].weight) <= abs(strength):
		u.creators = slices.Delete(u.creators, i, i+1)
	default:
		u.creators[i].weight -= strength
	}
}
