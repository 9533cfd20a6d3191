package engine

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// rejectionInterval is how often the counts of refused signals are written to the log.
const rejectionInterval = time.Second

// CreatePolicy saves a session policy. Open sessions keep the one they started with.
func (db *DB) CreatePolicy(ctx context.Context, p sessions.Policy, replace bool) error {
	if err := p.Validate(); err != nil {
		return err
	}
	_, err := db.changeSessions(ctx, &sessions.Change{CreatePolicy: &p, Replace: replace})
	return err
}

// DropPolicy removes a session policy.
func (db *DB) DropPolicy(ctx context.Context, name string) error {
	if err := schema.ValidateName("policy", name); err != nil {
		return err
	}
	_, err := db.changeSessions(ctx, &sessions.Change{DropPolicy: name})
	return err
}

// Policies returns the session policies by name. They must not be changed.
func (db *DB) Policies() []*sessions.Policy { return db.sessions.Policies() }

// StartSession opens a session.
func (db *DB) StartSession(ctx context.Context, s sessions.Start) (sessions.Session, error) {
	if s.Agent == "" {
		return sessions.Session{}, schema.Errorf(schema.InvalidArgument, "a session needs the name of its agent")
	}
	if len(s.Agent) > maxIDBytes || len(s.User) > maxIDBytes {
		return sessions.Session{}, schema.Errorf(schema.LimitExceeded,
			"the name of an agent or a user can be at most %d bytes long", maxIDBytes)
	}
	id, err := db.changeSessions(ctx, &sessions.Change{Start: &s})
	if err != nil {
		return sessions.Session{}, err
	}
	return db.Session(id)
}

// CloseSession ends a session and returns its final state.
func (db *DB) CloseSession(ctx context.Context, id int64) (sessions.Session, error) {
	if _, err := db.changeSessions(ctx, &sessions.Change{Close: &id}); err != nil {
		return sessions.Session{}, err
	}
	return db.Session(id)
}

// Session returns a session that is open, or closed within the last week.
func (db *DB) Session(id int64) (sessions.Session, error) {
	db.rejections.Lock()
	defer db.rejections.Unlock()
	s, err := db.sessions.Get(id)
	s.Rejections += db.rejections.of(id)
	return s, err
}

// Sessions returns all such sessions, by id.
func (db *DB) Sessions() []sessions.Session {
	db.rejections.Lock()
	defer db.rejections.Unlock()
	all := db.sessions.All()
	for i := range all {
		all[i].Rejections += db.rejections.of(all[i].ID)
	}
	return all
}

// changeSessions returns the id of the session that the change started or closed.
func (db *DB) changeSessions(ctx context.Context, change *sessions.Change) (int64, error) {
	t, err := db.queueSessionChange(ctx, change)
	if err != nil {
		return 0, err
	}
	<-t.done
	return t.verdict.session, t.verdict.err
}

// queueSessionChange sends along the rejections that the log does not have yet.
func (db *DB) queueSessionChange(ctx context.Context, change *sessions.Change) (*ticket, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	change.Rejections = db.rejections.send()
	t := newTicket()
	t.rejections = change.Rejections
	return t, queueJSON(db, sessionRecord, change, t)
}

func (a *applier) applySessionChange(body []byte, c *commit, sentFromHere bool) (int64, error) {
	var change sessions.Change
	if err := json.Unmarshal(body, &change); err != nil {
		return 0, err
	}
	db := a.db
	a.unlock() // the registry has its own lock
	db.rejections.Lock()
	effect, err := db.sessions.Apply(&change, c.Position, c.Time)
	if sentFromHere {
		db.rejections.arrived(change.Rejections)
	}
	db.rejections.Unlock()
	for _, id := range effect.Closed {
		db.limiter.Forget(id)
	}
	if change.Sweep && sentFromHere {
		db.swept.Add(uint64(len(effect.Closed)))
	}
	return effect.Session, err
}

// forSession checks an event against its session, and returns it with the session's user.
func (db *DB) forSession(e *Event) (*Event, error) {
	s, err := db.openSession(e.Session)
	if err != nil {
		return nil, err
	}
	if err := s.CheckSignal(e.Signal, e.User); err != nil {
		db.rejections.add(e.Session, 1)
		return nil, err
	}
	if s.User == "" {
		return e, nil
	}
	withUser := *e
	withUser.User = s.User
	return &withUser, nil
}

func (db *DB) openSession(id int64) (sessions.Session, error) {
	s, err := db.Session(id)
	if err == nil {
		err = s.CheckOpen(db.Now())
	}
	return s, err
}

// checkSessions refuses a commit if one of its sessions has ended or is used up.
func (a *applier) checkSessions(c *commit) error {
	for _, id := range slices.Sorted(maps.Keys(a.sessions)) {
		s, err := a.db.sessions.Get(id)
		if err != nil {
			return err
		}
		if err := cmp.Or(s.CheckOpen(c.Time), s.CheckRoom(a.sessions[id])); err != nil {
			return err
		}
	}
	return nil
}

// sweep closes the sessions that have expired.
func (db *DB) sweep(ctx context.Context) {
	db.limiter.Prune(db.opts.Clock())
	if db.sessions.SweepDue(db.Now()) {
		db.changeInBackground(ctx, &sessions.Change{Sweep: true})
	}
}

func (db *DB) saveRejections(ctx context.Context) {
	if db.rejections.anyUnsent() {
		db.changeInBackground(ctx, &sessions.Change{})
	}
}

// changeInBackground stops waiting when ctx ends, so that a stalled disk cannot hold it.
func (db *DB) changeInBackground(ctx context.Context, change *sessions.Change) {
	t, err := db.queueSessionChange(ctx, change)
	if err == nil {
		select {
		case <-t.done:
			err = t.verdict.err
		case <-ctx.Done():
		}
	}
	if err != nil && !errors.Is(err, context.Canceled) && db.log.Err() == nil {
		db.opts.Logger.Warn("could not update the sessions", "error", err)
	}
}
