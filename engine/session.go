package engine

import (
	"context"
	"errors"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/commit"
	"github.com/tidal-pg/tidal-pg/engine/internal/growth"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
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
func (db *DB) Policies() []*sessions.Policy { return db.agents.Registry.Policies() }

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
func (db *DB) Session(id int64) (sessions.Session, error) { return db.agents.Session(id) }

// Sessions returns all such sessions, by id.
func (db *DB) Sessions() []sessions.Session { return db.agents.Sessions() }

// changeSessions returns the id of the session that the change started or closed.
func (db *DB) changeSessions(ctx context.Context, change *sessions.Change) (int64, error) {
	t, err := db.queueSessionChange(ctx, change)
	if err != nil {
		return 0, err
	}
	<-t.Done
	return t.Verdict.Session, t.Verdict.Err
}

// queueSessionChange sends along the rejections that the log does not have yet.
func (db *DB) queueSessionChange(ctx context.Context, change *sessions.Change) (*commit.Ticket, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	t := commit.NewTicket()
	if s := change.Start; s != nil {
		t.Growth = int64(growth.SessionBytes + len(s.Agent) + len(s.User))
	} else if p := change.CreatePolicy; p != nil {
		t.Growth = int64(growth.SessionBytes * (1 + len(p.Allow) + len(p.Deny)))
	}
	if err := db.memory.Grow(t.Growth, db.state.Spare()); err != nil {
		return nil, err
	}
	change.Rejections = db.agents.SendRejections()
	t.Rejections = change.Rejections
	data, err := record.JSON(record.Sessions, change)
	if err != nil {
		db.memory.Grown(t.Growth)
		return nil, err
	}
	return t, db.queue.Send(data, t)
}

// forSession checks an event against its session, and returns it with the session's user.
func (db *DB) forSession(e *Event) (*Event, error) {
	s, err := db.agents.OpenSession(e.Session, db.Now())
	if err != nil {
		return nil, err
	}
	if err := s.CheckSignal(e.Signal, e.User); err != nil {
		db.agents.Reject(e.Session, 1)
		return nil, err
	}
	if s.User == "" {
		return e, nil
	}
	withUser := *e
	withUser.User = s.User
	return &withUser, nil
}

// sweep closes the sessions that have expired.
func (db *DB) sweep(ctx context.Context) {
	if db.agents.SweepDue(db.opts.Clock()) {
		db.changeInBackground(ctx, &sessions.Change{Sweep: true})
	}
}

func (db *DB) saveRejections(ctx context.Context) {
	if db.agents.AnyUnsent() {
		db.changeInBackground(ctx, &sessions.Change{})
	}
}

// changeInBackground stops waiting when ctx ends, so that a stalled disk cannot hold it.
func (db *DB) changeInBackground(ctx context.Context, change *sessions.Change) {
	t, err := db.queueSessionChange(ctx, change)
	if err == nil {
		select {
		case <-t.Done:
			err = t.Verdict.Err
		case <-ctx.Done():
		}
	}
	if err != nil && !errors.Is(err, context.Canceled) && db.queue.Err() == nil {
		db.opts.Logger.Warn("could not update the sessions", "error", err)
	}
}
