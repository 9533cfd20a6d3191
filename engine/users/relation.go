package users

import (
	"iter"

	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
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

// relations holds a user's targets of each relation.
type relations struct {
	targets [relationKinds]sorted.List[schema.Value]
	owned   paged.Stamp
}

// Count returns the number of the user's targets of a relation.
func (u *User) Count(r Relation) int {
	if u.relations == nil {
		return 0
	}
	return u.relations.targets[r].Len()
}

// Targets returns the user's targets of a relation, in order. They must not be changed. Many of them are copied.
func (u *User) Targets(r Relation) []schema.Value {
	if u.relations == nil {
		return nil
	}
	return u.relations.targets[r].Slice()
}

// Has reports whether the user has the relation to a target.
func (u *User) Has(r Relation, target schema.Value) bool {
	return u.relations != nil && !target.IsNull() && u.relations.targets[r].Has(target, schema.Compare)
}

// Relate gives a user the relation to a target, or takes it away. It reports whether that changed anything.
func (s *Store) Relate(name string, r Relation, target schema.Value, related bool) bool {
	if s.Find(name).Has(r, target) == related {
		return false
	}
	u := s.edit(name)
	switch {
	case u.relations == nil:
		u.relations = &relations{}
	case u.relations.owned != s.epoch.Now():
		u.relations = new(*u.relations)
	}
	u.relations.owned = s.epoch.Now()
	if targets := &u.relations.targets[r]; related {
		targets.Insert(s.epoch, target.Clone(), schema.Compare)
	} else {
		targets.Remove(s.epoch, target, schema.Compare)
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
