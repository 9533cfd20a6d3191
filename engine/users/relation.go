package users

import (
	"iter"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Relation is something that a user has declared. The numbers are stored: add to the end.
type Relation uint8

// The relations. The target of a follow or a block is a creator, and of a hide, an item's key. A target need not
// exist, and the relation outlives it.
const (
	Follows Relation = iota
	Blocks
	Hides

	relationKinds = int(Hides) + 1
)

// String returns the name of the relation's table.
func (r Relation) String() string { return [relationKinds]string{"follows", "blocks", "hides"}[r] }

// TargetType returns the type of the relation's targets in a table, or false if it needs a CREATOR column and the
// table has none.
func (r Relation) TargetType(t *schema.Table) (schema.Type, bool) {
	switch creator := t.Creator(); {
	case r == Hides:
		return t.KeyType(), true
	case r > Hides || creator < 0:
		return schema.Unknown, false
	default:
		return t.Columns[creator].Type, true
	}
}

// relations holds a user's targets of each relation, in order.
type relations struct {
	targets [relationKinds][]schema.Value
	owned   [relationKinds]paged.Stamp
}

// Targets returns the user's targets of a relation, in order. They must not be changed.
func (u *User) Targets(r Relation) []schema.Value {
	if u.relations == nil {
		return nil
	}
	return u.relations.targets[r]
}

// Has reports whether the user has the relation to a target.
func (u *User) Has(r Relation, target schema.Value) bool {
	_, found := slices.BinarySearchFunc(u.Targets(r), target, schema.Compare)
	return found && !target.IsNull()
}

// Relate gives a user the relation to a target, or takes it away. It reports whether that changed anything.
func (s *Store) Relate(name string, r Relation, target schema.Value, related bool) bool {
	place, found := slices.BinarySearchFunc(s.Find(name).Targets(r), target, schema.Compare)
	if found == related {
		return false
	}
	u := s.edit(name)
	if u.relations == nil {
		u.relations = &relations{}
	}
	if u.relations.owned[r] != s.epoch.Now() {
		u.relations = new(*u.relations)
		u.relations.targets[r], u.relations.owned[r] = slices.Clone(u.relations.targets[r]), s.epoch.Now()
	}
	targets := &u.relations.targets[r]
	if related {
		*targets = slices.Insert(*targets, place, target.Clone())
	} else {
		*targets = slices.Delete(*targets, place, place+1)
	}
	return true
}

// Related iterates over the users who have any target of the relation, with those targets.
func (s *Store) Related(r Relation) iter.Seq2[string, []schema.Value] {
	return func(yield func(string, []schema.Value) bool) {
		for number := range s.count {
			u := s.users.At(number)
			if targets := u.Targets(r); len(targets) > 0 && !yield(u.name, targets) {
				return
			}
		}
	}
}
