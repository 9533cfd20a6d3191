package users

import "slices"

const minUnsorted = 16

// seenSet is the items that a user has sent any signal for. New ones are appended, and merged into a new sorted list
// once they are about the square root of the rest, so neither list ever changes under a snapshot.
type seenSet struct {
	sorted   []item
	unsorted []item
}

func (s *seenSet) has(i item) bool {
	_, found := slices.BinarySearch(s.sorted, i)
	return found || slices.Contains(s.unsorted, i)
}

// Seen reports whether the user has sent any signal for the item in a row.
func (s *Store) Seen(u *User, row uint32) bool {
	return (u.seen.sorted != nil || u.seen.unsorted != nil) && u.seen.has(s.itemAt(row))
}

// AppendSeen appends the rows of the user's recent items, and of at most so many others that the user has seen.
func (s *Store) AppendSeen(dst []uint32, u *User, most int) []uint32 {
	add := func(i item) {
		if s.exists(i) {
			dst = append(dst, i.row())
		}
	}
	for _, e := range u.recent {
		add(e.item)
	}
	for _, items := range [...][]item{u.seen.unsorted, u.seen.sorted} {
		items = items[max(len(items)-most, 0):]
		most -= len(items)
		for _, i := range items {
			add(i)
		}
	}
	return dst
}

func (s *Store) see(u *User, i item) {
	set := &u.seen
	if set.has(i) {
		return
	}
	set.unsorted = append(set.unsorted, i)
	if n := len(set.unsorted); n >= minUnsorted && n*n >= len(set.sorted) {
		*set = seenSet{sorted: s.merged(set)}
	}
}

// merged returns the items of the set that still exist, in order.
func (s *Store) merged(set *seenSet) []item {
	added := slices.Clone(set.unsorted)
	slices.Sort(added)
	all := make([]item, 0, len(set.sorted)+len(added))
	rest := set.sorted
	for _, i := range added {
		before, _ := slices.BinarySearch(rest, i)
		all = append(append(all, rest[:before]...), i)
		rest = rest[before:]
	}
	all = append(all, rest...)
	if s.generations.Pages() == 0 {
		return all
	}
	return slices.DeleteFunc(all, func(i item) bool { return !s.exists(i) })
}
