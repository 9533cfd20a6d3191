package engine

import (
	"slices"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// snapshot is a table frozen at one moment. It needs no lock.
type snapshot struct {
	rank.View
	stamps  stamps
	history journal
}

// stamps names a snapshot in both of a table's epochs. users is zero for one that leaves the users out.
type stamps struct{ table, users paged.Stamp }

func (s stamps) newest(other stamps) stamps {
	return stamps{table: max(s.table, other.table), users: max(s.users, other.users)}
}

// snapshots tracks a table's snapshots, so that writes copy pages only while someone may be reading them. Otherwise
// each slow read would tax every write after it, the writes would slow more reads, and that would feed on itself.
type snapshots struct {
	// detached is set while a bulk commit changes the table without the lock. Readers then use cached.
	detached bool

	// freezing guards the rest among the readers.
	freezing sync.Mutex
	cached   *snapshot   // of the current state, or nil
	lent     []*snapshot // once for each reader that has yet to give it back
	kept     stamps      // of the newest that is never given back
}

// snapshot returns one to keep. It needs DB.mu, for reading at least.
func (t *table) snapshot() *snapshot {
	t.freezing.Lock()
	defer t.freezing.Unlock()
	s := t.freeze(true)
	t.kept = t.kept.newest(s.stamps)
	return s
}

// lend returns a snapshot for [table.giveBack]. It needs DB.mu, for reading at least.
func (t *table) lend(withUsers bool) *snapshot {
	t.freezing.Lock()
	defer t.freezing.Unlock()
	s := t.freeze(withUsers)
	t.lent = append(t.lent, s)
	return s
}

func (t *table) giveBack(s *snapshot) {
	t.freezing.Lock()
	defer t.freezing.Unlock()
	i := slices.Index(t.lent, s)
	t.lent = slices.Delete(t.lent, i, i+1)
}

func (t *table) freeze(withUsers bool) *snapshot {
	if t.cached != nil && (t.cached.stamps.users != 0 || !withUsers) {
		return t.cached
	}
	s := &snapshot{View: t.View, history: t.history.journal}
	s.Rows = t.Rows.Snapshot()
	s.Ledger = t.Ledger.Snapshot()
	if t.Text != nil {
		s.Text = t.Text.Snapshot()
	}
	s.stamps.table = t.epoch.Advance()
	if withUsers {
		s.Users, s.stamps.users = t.Users.Snapshot(), t.usersEpoch.Advance()
	} else {
		s.Users = users.New(new(paged.Epoch), t.Users.Overall())
	}
	t.cached = s
	return s
}

// thaw comes before a change, with DB.mu held for writing.
func (t *table) thaw() {
	t.freezing.Lock()
	defer t.freezing.Unlock()
	t.cached = nil
	inUse := t.kept
	for _, s := range t.lent {
		inUse = inUse.newest(s.stamps)
	}
	t.epoch.Release(inUse.table)
	t.usersEpoch.Release(inUse.users)
}
