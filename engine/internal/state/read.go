package state

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
)

// Loan is a version of a table, which does not change until the loan is given back.
type Loan struct {
	table   *Table
	version *version
	reader  reader
	// shown is the version, or how it looks to a transaction that has changed the table.
	shown *table.Version
}

// Version returns what was lent.
func (l *Loan) Version() *table.Version { return l.shown }

// Stamps names the version of a loan that [Writer.Freeze] made.
func (l *Loan) Stamps() table.Stamps { return l.version.stamps }

// GiveBack ends the loan.
func (l *Loan) GiveBack() { l.table.leave(l.version, l.reader) }

// Abandon ends a loan whose version may yet be read. The price is that the next write to each page copies it.
func (l *Loan) Abandon() {
	l.table.mu.Lock()
	defer l.table.mu.Unlock()
	l.version.abandoned++
}

// borrow fails with ErrSchemaChanged unless def is the table's definition, or one that has been given to [State.Show].
func (s *State) borrow(ctx context.Context, def *schema.Table, r reader) (Loan, error) {
	loan, err := s.directory.Load().tables[def.ID].lend(ctx, def, r)
	if err != nil {
		if p, found := s.pending.Load(def); found {
			return p.(*pending).borrow(ctx, s, def, r)
		}
	}
	return loan, err
}

// lend may be called on nil, for a table that is gone.
func (t *Table) lend(ctx context.Context, def *schema.Table, r reader) (Loan, error) {
	if t == nil {
		return Loan{}, ErrSchemaChanged
	}
	loan := Loan{table: t, version: t.enter(r, ctx.Done()), reader: r}
	if loan.version == nil {
		return Loan{}, ctx.Err()
	}
	loan.shown = loan.version.Version
	if loan.shown.Def != def {
		loan.GiveBack()
		return Loan{}, ErrSchemaChanged
	}
	return loan, nil
}

// Read describes a read of one table.
type Read struct {
	Table *schema.Table
	// Slow is set if it is likely to take more than some tens of microseconds.
	Slow bool
	// Personal must be set if it looks at users or at neighbours.
	Personal bool
}

// Read runs a query on the table as it is. However long that takes, it holds up no one. Its pacer ends it when ctx
// ends, and lets it take turns with other slow reads if it has a slot of the gate, which may be nil.
func (s *State) Read(ctx context.Context, read Read, slot *load.Read, query func(*rank.View, rank.Pacer) error) error {
	r := reader{pace: quick, personal: read.Personal}
	if read.Slow {
		r.pace = slow
	}
	loan, err := s.borrow(ctx, read.Table, r)
	if err != nil {
		return err
	}
	p := &pacer{ctx: ctx, loan: loan, gated: slot != nil}
	defer p.loan.GiveBack()
	if slot != nil {
		p.slot = *slot
		defer func() { *slot = p.slot }()
	}
	return query(&loan.shown.View, p)
}

// Peek gives look the table for a moment.
func (s *State) Peek(def *schema.Table, look func(*rank.View)) error {
	loan, err := s.BorrowBriefly(context.Background(), def)
	if err != nil {
		return err
	}
	defer loan.GiveBack()
	look(&loan.shown.View)
	return nil
}

// Borrow lends the table as it is, for as long as the caller likes.
func (s *State) Borrow(def *schema.Table) (Loan, error) {
	return s.borrow(context.Background(), def, reader{pace: long, personal: true})
}

// BorrowBriefly is [State.Borrow] for a read that is likely to be over before a writer would give up waiting for it.
func (s *State) BorrowBriefly(ctx context.Context, def *schema.Table) (Loan, error) {
	return s.borrow(ctx, def, reader{pace: quick, personal: true})
}

// Pinned reports whether a long read of the table is running, for whose sake a change would copy pages.
func (s *State) Pinned(def *schema.Table) bool {
	t := s.directory.Load().tables[def.ID]
	if t == nil {
		return false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.current.readers.byPace[long] > t.current.abandoned || slices.ContainsFunc(t.frozen, (*version).isRead)
}

// PendingVectors counts those that are not linked into their graphs yet. It waits at no door.
func (s *State) PendingVectors() (n int) {
	for _, t := range s.directory.Load().tables {
		t.mu.Lock()
		index := t.vectors
		t.mu.Unlock()
		if index != nil {
			n += index.Pending()
		}
	}
	return n
}

// Remembers reports whether an event is known to have been counted. During a bulk commit it knows of none.
func (s *State) Remembers(def *schema.Table, id journal.EventID, now schema.Time) bool {
	t := s.directory.Load().tables[def.ID]
	if t == nil {
		return false
	}
	for {
		if known, answered := t.remembers(id, now); answered {
			return known
		}
	}
}

// remembers gives no answer if the writer forked just as it came in. The ids are in no version, so they may be read only
// while the writer can neither be changing them nor begin to.
func (t *Table) remembers(id journal.EventID, now schema.Time) (known, answered bool) {
	v := t.enter(reader{}, nil)
	defer t.leave(v, reader{})
	t.mu.Lock()
	defer t.mu.Unlock()
	return !v.isFrozen() && t.Dedup.Remembers(id, now), v == t.current
}
