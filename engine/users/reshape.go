package users

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Reshape follows a change of the table's columns. Tastes go with the vectors that made them, and affinities, follows
// and blocks with the CREATOR column. Targets take their column's new type, which must hold them all.
func (s *Store) Reshape(old, def *schema.Table) {
	tasteless, creatorless := def.Space != old.Space, old.Creator() >= 0 && def.Creator() < 0
	var changed []Relation
	for r := range Relation(relationKinds) {
		was, possible := r.TargetType(old)
		if is, _ := r.TargetType(def); possible && is != was {
			changed = append(changed, r)
		}
	}
	for number := uint32(0); number < s.count && (tasteless || len(changed) > 0); number++ {
		u := s.users.Edit(number)
		if tasteless {
			u.taste = nil
		}
		if creatorless {
			u.creators = nil
		}
		for _, r := range changed {
			if u.Count(r) > 0 {
				u.retarget(r, def)
			}
		}
	}
}

func (u *User) retarget(r Relation, def *schema.Table) {
	var targets []schema.Value
	if targetType, possible := r.TargetType(def); possible {
		targets = slices.Clone(u.Targets(r))
		for i := range targets {
			targets[i], _ = schema.Cast(targets[i], targetType, nil)
		}
	}
	u.relations = new(*u.relations)
	u.relations.targets[r] = sorted.Of(targets)
}
