package sessions

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Change is the body of a log record about sessions. At most one of its first five fields is set.
type Change struct {
	CreatePolicy *Policy `json:"create_policy,omitempty"`
	DropPolicy   string  `json:"drop_policy,omitempty"`
	Start        *Start  `json:"start,omitempty"`
	Close        *int64  `json:"close,omitempty"`
	// Sweep closes what has expired and forgets what closed long ago. It names no session, so that it means the same
	// wherever and however often it is applied.
	Sweep bool `json:"sweep,omitempty"`

	// Replace lets CreatePolicy replace a policy.
	Replace bool `json:"replace,omitempty"`
	// Rejections are added to their sessions first, even if the rest is refused.
	Rejections map[int64]int64 `json:"rejections,omitempty"`
}

// Start describes a new session.
type Start struct {
	Agent   string `json:"agent"`
	User    string `json:"user,omitempty"`
	Owner   string `json:"owner,omitempty"`
	OwnerID uint32 `json:"owner_id,omitempty"`
	Policy  string `json:"policy,omitempty"`
}

// Effect is what a change did.
type Effect struct {
	// Session is the id of the one that it started or closed.
	Session int64
	// Closed lists the sessions that it closed.
	Closed []int64
}

// Apply makes the change that the record at the given position and time holds.
func (r *Registry) Apply(c *Change, position uint64, now schema.Time) (Effect, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for id, n := range c.Rejections {
		if s := r.sessions[id]; s != nil {
			s.Rejections += n
			r.changed[pageOf(id)] = position
		}
	}
	switch {
	case c.CreatePolicy != nil:
		return Effect{}, r.createPolicy(c.CreatePolicy, c.Replace)
	case c.DropPolicy != "":
		return Effect{}, r.dropPolicy(c.DropPolicy)
	case c.Start != nil:
		return r.start(c.Start, position, now)
	case c.Close != nil:
		return r.closeOne(*c.Close, position, now)
	case c.Sweep:
		return r.sweep(position, now), nil
	default:
		return Effect{}, nil
	}
}

func (r *Registry) createPolicy(p *Policy, replace bool) error {
	i, missing := r.findPolicy(p.Name)
	if missing == nil && !replace {
		return schema.Errorf(schema.DuplicateObject, `session policy "%s" already exists`, p.Name).
			WithHint("Use CREATE OR REPLACE SESSION POLICY.")
	}
	r.policies = slices.Clone(r.policies)
	if missing == nil {
		r.policies[i] = p
	} else {
		r.policies = slices.Insert(r.policies, i, p)
	}
	return nil
}

func (r *Registry) dropPolicy(name string) error {
	i, err := r.findPolicy(name)
	if err == nil {
		r.policies = slices.Delete(slices.Clone(r.policies), i, i+1)
	}
	return err
}

func (r *Registry) start(start *Start, position uint64, now schema.Time) (Effect, error) {
	policy := defaultPolicy
	if start.Policy != "" {
		i, err := r.findPolicy(start.Policy)
		if err != nil {
			return Effect{}, err
		}
		policy = r.policies[i]
	}
	if r.open >= MaxOpen {
		return Effect{}, schema.Errorf(schema.LimitExceeded, "at most %d sessions can be open", MaxOpen).
			WithHint("Close sessions when they are done, or give their policy a shorter MAX DURATION.")
	}
	r.lastID++
	s := &Session{
		ID: r.lastID, Agent: start.Agent, User: start.User, Owner: start.Owner, OwnerID: start.OwnerID, Policy: policy,
		StartedAt: now, ExpiresAt: now.Add(policy.MaxDuration),
	}
	r.add(s)
	r.changed[pageOf(s.ID)] = position
	return Effect{Session: s.ID}, nil
}

func (r *Registry) closeOne(id int64, position uint64, now schema.Time) (Effect, error) {
	s := r.sessions[id]
	switch {
	case s == nil:
		return Effect{}, undefinedSession(id)
	case s.Closed:
		return Effect{}, s.CheckOpen(now)
	}
	r.close(s, position, now)
	return Effect{Session: id, Closed: []int64{id}}, nil
}

func (r *Registry) close(s *Session, position uint64, now schema.Time) {
	s.AutoClosed = s.overdue(now)
	s.Closed, s.ClosedAt, s.Engaged = true, now, nil
	r.open--
	r.changed[pageOf(s.ID)] = position
}

func (r *Registry) sweep(position uint64, now schema.Time) (effect Effect) {
	for id, s := range r.sessions {
		switch {
		case s.overdue(now):
			r.close(s, position, now)
			effect.Closed = append(effect.Closed, id)
		case s.forgettable(now):
			r.remove(s, position)
		}
	}
	return effect
}
