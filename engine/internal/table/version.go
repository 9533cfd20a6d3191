package table

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/kept"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rank"
)

// Version is all of a table that reads use. The newest changes in place, until [Table.Fork] leaves it to its readers.
type Version struct {
	rank.View
	History journal.History
}

// Stamps name a version in both of its table's epochs. Users is zero for one whose users went on changing.
type Stamps struct{ Table, Users paged.Stamp }

// Newest returns the later stamp of each epoch.
func (s Stamps) Newest(other Stamps) Stamps {
	return Stamps{Table: max(s.Table, other.Table), Users: max(s.Users, other.Users)}
}

// Fork freezes the present version, which others may be reading meanwhile, and goes on in a new one. It takes
// microseconds: the two share their pages until those are written. Without withUsers, the frozen version's users,
// neighbours and standing events must not be read.
func (t *Table) Fork(withUsers bool) Stamps {
	next := *t.Version
	next.Rows, next.Ledger, next.Users = t.Rows.Snapshot(), t.Ledger.Snapshot(), t.Users.Snapshot()
	next.Kept = t.Kept.Snapshot()
	if t.Text != nil {
		next.Text = t.Text.Snapshot()
	}
	t.Version = &next
	stamps := Stamps{Table: t.epoch.Advance()}
	if withUsers {
		stamps.Users = t.usersEpoch.Advance()
	}
	return stamps
}

// Release promises that no frozen version after the one that newest names will be read again, so that writes need no
// longer copy pages for their sake.
func (t *Table) Release(newest Stamps) {
	t.epoch.Release(newest.Table)
	t.usersEpoch.Release(newest.Users)
}

// Unpaged returns the state that is in no page, but for the extents of the journals.
func (v *Version) Unpaged() Unpaged {
	sums := make(map[uint32]ledger.Sums, len(v.Def.Signals))
	for i, signal := range v.Def.Signals {
		sums[signal.ID] = v.Ledger.Sums(i)
	}
	return Unpaged{Position: v.Position, NewestEvent: v.Ledger.Newest(), Sums: sums, Users: v.Users.Overall(), KeptSlots: v.Kept.Slots}
}

// ItemAt names the item in a row.
func (v *Version) ItemAt(row uint32) record.Item {
	return record.Item{Row: row, Born: v.Rows.Born(row)}
}

// Sent returns a standing event as it would be sent, but for the name of its signal.
func (v *Version) Sent(e *kept.Event) record.Event {
	return record.Event{Item: v.Rows.Key(e.Row), User: e.User, Weight: e.Weight, At: e.At, HasAt: true, ID: e.ID, Session: e.Session}
}

// EachRow calls visit with every row, in key order.
func (v *Version) EachRow(ctx context.Context, visit func(row uint32) error) error {
	index := v.Rows.ByKey()
	for run := index.Next(); len(run) > 0; run = index.Next() {
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, row := range run {
			if err := visit(row); err != nil {
				return err
			}
		}
	}
	return nil
}
