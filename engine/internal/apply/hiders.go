package apply

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// userScanCost stands for looking at all the users of a table.
const userScanCost record.Cost = 5_000

// hiders lists, for each key that a commit changes, the users who may hide it. Hides are stored by user, so it is found
// in one pass over a table's users, however many keys change, and then kept up as the commit is performed.
type hiders map[*table.Table]hidersByKey

type hidersByKey map[schema.Value][]string

func (h *hiders) watch(t *table.Table, key schema.Value) {
	if *h == nil {
		*h = hiders{}
	}
	if (*h)[t] == nil {
		(*h)[t] = hidersByKey{}
	}
	(*h)[t][key] = nil
}

// find fills the lists, and returns the work of that and of moving the hides.
func (h hiders) find() (work record.Cost) {
	for t, byKey := range h {
		for user, keys := range t.Users.Related(users.Hides) {
			for _, key := range keys {
				byKey.note(key, user)
			}
		}
		work += userScanCost
		for _, found := range byKey {
			work += 2 * record.RowCost * record.Cost(len(found))
		}
	}
	return work
}

func (h hidersByKey) note(key schema.Value, user string) {
	if found, watched := h[key]; watched {
		h[key] = append(found, user)
	}
}

func (h hidersByKey) move(store *users.Store, from, to schema.Value) {
	for _, user := range h[from] {
		if store.Relate(user, users.Hides, from, false) {
			store.Relate(user, users.Hides, to, true)
			h.note(to, user)
		}
	}
	h[from] = nil
}
