package state

import (
	"context"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// pending is a definition that a transaction has made and not committed.
type pending struct {
	// base is the committed definition whose data serves it, or nil.
	base  *schema.Table
	empty func() (*Table, error)
}

// Show lets a definition that is in no catalog yet be read, until hide is called. It has the data of base, which must
// be [table.Alike], and without one it has none.
func (s *State) Show(def, base *schema.Table) (hide func()) {
	s.pending.Store(def, &pending{base: base, empty: sync.OnceValues(func() (*Table, error) {
		t, err := table.Empty(def, 0)
		if err != nil {
			return nil, err
		}
		return newTable(t, s.keeper), nil // which starts no background work while it is empty
	})})
	return func() { s.pending.Delete(def) }
}

func (p *pending) borrow(ctx context.Context, s *State, def *schema.Table, r reader) (Loan, error) {
	if p.base == nil {
		t, err := p.empty()
		if err != nil {
			return Loan{}, err
		}
		return t.lend(ctx, def, r)
	}
	loan, err := s.borrow(ctx, p.base, r)
	if err == nil {
		loan.shown = loan.shown.As(def)
	}
	return loan, err
}
