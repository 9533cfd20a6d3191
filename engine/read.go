package engine

import (
	"cmp"
	"context"
	"errors"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Rank runs a RETRIEVE or SEARCH, at the level that the load allows. It is never refused for load.
func (db *DB) Rank(ctx context.Context, plan *rank.Plan, req *rank.Request, out *rank.Result) error {
	if err := db.awaitCursor(ctx, req.After); err != nil {
		return err
	}
	p := &pacer{ctx: ctx, gated: true, read: db.detector.Enter(req.MinLevel)}
	defer p.read.Leave()
	conditions := rank.Conditions{Level: p.read.Level, Pacer: p, User: req.User}
	err := p.read.Wait(ctx)
	out.Level, out.Waited = p.read.Level, p.read.Waited
	if err != nil {
		return err
	}
	if req.HasSession {
		session, err := db.openSession(req.Session)
		if err := cmp.Or(err, session.CheckUser(req.User)); err != nil {
			return err
		}
		conditions.Session, conditions.User = &session, cmp.Or(session.User, req.User)
	}
	p.slow = !plan.Quick()
	p.personal = conditions.User != "" || req.HasSession || plan.Similar()
	return db.read(plan.Table(), p, func(view *rank.View, _ rank.Pacer) error {
		conditions.Now = db.Now()
		return plan.Run(view, req, conditions, out)
	})
}

// read runs query on the live table under the lock. If that proves slow, it runs it again on a snapshot, where it
// holds up no one.
func (db *DB) read(def *schema.Table, p *pacer, query func(*rank.View, rank.Pacer) error) error {
	t, s, err := db.readLive(def, p, query)
	if s == nil {
		return err
	}
	defer t.giveBack(s)
	p.lock = nil
	return query(&s.View, p)
}

// readLive borrows a snapshot if the query has yet to run.
func (db *DB) readLive(def *schema.Table, p *pacer, query func(*rank.View, rank.Pacer) error) (*table, *snapshot, error) {
	side := db.mu.side(p.slow)
	side.RLock()
	defer side.RUnlock()
	t, err := db.current(def)
	if err != nil {
		return nil, nil, err
	}
	if !t.detached {
		p.lock = &db.mu
		if err := query(&t.View, p); !errors.Is(err, errDetach) {
			return nil, nil, err
		}
	}
	return t, t.lend(p.personal), nil
}

// peek gives look the table for a moment.
func (db *DB) peek(def *schema.Table, look func(*rank.View)) error {
	db.mu.RLock()
	defer db.mu.RUnlock()
	t, err := db.current(def)
	if err == nil {
		look(t.visible())
	}
	return err
}

func (db *DB) snapshot(def *schema.Table) (*snapshot, error) {
	db.mu.RLock()
	defer db.mu.RUnlock()
	t, err := db.current(def)
	if err != nil {
		return nil, err
	}
	return t.snapshot(), nil
}

// current returns the table if def is still its definition. It needs the lock.
func (db *DB) current(def *schema.Table) (*table, error) {
	t := db.tables[def.ID]
	if t == nil || t.visible().Def != def {
		return nil, ErrSchemaChanged
	}
	return t, nil
}

// visible returns the table as readers see it. It needs the lock.
func (t *table) visible() *rank.View {
	if t.detached {
		return &t.cached.View
	}
	return &t.View
}
