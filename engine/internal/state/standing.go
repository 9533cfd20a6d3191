package state

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (t *Table) lendToOrders(forLong bool, use func(standing.Table) error) error {
	r := reader{pace: slow}
	if forLong {
		r.pace = long
	}
	v := t.enter(r, nil)
	defer t.leave(v, r)
	return use(standing.Table{Def: v.Def, Rows: v.Rows, Ledger: v.Ledger, Link: v.Standing})
}

// KeepOrders does the upkeep of every table's standing orders.
func (s *State) KeepOrders(ctx context.Context, now func() schema.Time) {
	for _, t := range s.directory.Load().tables {
		if ctx.Err() == nil {
			t.orders.Upkeep(ctx, now())
		}
	}
}

// Orders describes a table's standing orders.
func (s *State) Orders(def *schema.Table) []standing.Summary {
	if t := s.directory.Load().tables[def.ID]; t != nil {
		return t.orders.Summaries()
	}
	return nil
}
