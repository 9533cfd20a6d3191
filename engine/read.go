package engine

import (
	"context"
	"errors"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxLockedRead is how long a read may run before a waiting writer sends it off to a snapshot.
const maxLockedRead = 2 * time.Millisecond

// errDetach ends a read of the live state so that it can start again on a snapshot.
var errDetach = errors.New("read moves to a snapshot")

// Rank runs a RETRIEVE or SEARCH.
func (db *DB) Rank(ctx context.Context, plan *rank.Plan, req *rank.Request, out *rank.Result) error {
	level := db.detector.Enter()
	defer db.detector.Leave()
	return db.read(plan.Table(), newPacer(ctx), func(view *rank.View, pacer rank.Pacer) error {
		return plan.Run(view, req, rank.Conditions{Now: db.Now(), Level: level, Pacer: pacer}, out)
	})
}

// read runs query on the live table under the lock. If that proves slow, it runs it again on a snapshot, where it
// holds up no one.
func (db *DB) read(def *schema.Table, p *pacer, query func(*rank.View, rank.Pacer) error) error {
	s, err := db.readLive(def, p, query)
	if s == nil {
		return err
	}
	p.lock = nil
	return query(&s.View, p)
}

// readLive returns a snapshot if the query has yet to run.
func (db *DB) readLive(def *schema.Table, p *pacer, query func(*rank.View, rank.Pacer) error) (*snapshot, error) {
	db.mu.RLock()
	defer db.mu.RUnlock()
	t, err := db.current(def)
	if err != nil {
		return nil, err
	}
	if !t.detached {
		p.lock = &db.mu
		if err := query(&t.View, p); !errors.Is(err, errDetach) {
			return nil, err
		}
	}
	return t.snapshot(), nil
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

// pacer implements [rank.Pacer] for one read.
type pacer struct {
	ctx        context.Context
	lock       *stateLock // held for reading, or nil
	firstPause time.Time
}

func newPacer(ctx context.Context) *pacer { return &pacer{ctx: ctx} }

func (p *pacer) Pause() error {
	switch {
	case p.lock == nil:
	case p.firstPause.IsZero():
		p.firstPause = time.Now()
	case p.lock.wanted.Load() && time.Since(p.firstPause) > maxLockedRead:
		return errDetach
	}
	return p.ctx.Err()
}

func (p *pacer) Long() error {
	if p.lock != nil {
		return errDetach
	}
	return p.ctx.Err()
}
