// Package sessions keeps the sessions in which agents act for users, and the policies that bound them.
//
// The [Registry] is part of the engine's state machine. It changes only as log records are applied, and is told the
// time, so replaying the log gives the same sessions. All its methods are safe for concurrent use.
//
// [Policy], [Start] and [Session] are meant for users, since the engine's API has them; the other names were exported
// by accident, and stay only for compatibility.
package sessions

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// keepClosed is how long the summary of a closed session can be read.
	keepClosed = 7 * 24 * time.Hour
	// MaxOpen is the most sessions that can be open at once.
	MaxOpen = 1_000_000
)

// Registry holds the policies and the sessions.
type Registry struct {
	mu       sync.RWMutex
	policies []*Policy // by name; replaced, never changed
	sessions map[int64]*Session
	byUser   map[string]map[int64]struct{}
	lastID   int64
	open     int
	// changed has, for each page of ids, the position of the last record that changed it and that no checkpoint holds.
	changed map[uint32]uint64
}

// NewRegistry returns an empty registry.
func NewRegistry() *Registry {
	return &Registry{sessions: map[int64]*Session{}, byUser: map[string]map[int64]struct{}{}, changed: map[uint32]uint64{}}
}

// Get returns a copy of a session.
func (r *Registry) Get(id int64) (Session, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if s := r.sessions[id]; s != nil {
		return *s, nil
	}
	return Session{}, undefinedSession(id)
}

func undefinedSession(id int64) error {
	return schema.Errorf(schema.UndefinedObject, "session %d does not exist", id)
}

// All returns copies of the sessions, by id.
func (r *Registry) All() []Session {
	r.mu.RLock()
	all := make([]Session, 0, len(r.sessions))
	for _, s := range r.sessions {
		all = append(all, *s)
	}
	r.mu.RUnlock()
	slices.SortFunc(all, func(a, b Session) int { return cmp.Compare(a.ID, b.ID) })
	return all
}

// Open returns the number of sessions that have not been closed.
func (r *Registry) Open() int {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.open
}

// Policies returns the policies by name. They must not be changed.
func (r *Registry) Policies() []*Policy {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.policies
}

func (r *Registry) findPolicy(name string) (int, error) {
	i, found := slices.BinarySearchFunc(r.policies, name, func(p *Policy, name string) int { return cmp.Compare(p.Name, name) })
	if found {
		return i, nil
	}
	names := make([]string, len(r.policies))
	for j, p := range r.policies {
		names[j] = p.Name
	}
	return i, schema.Errorf(schema.UndefinedObject, `session policy "%s" does not exist`, name).Suggest(name, names)
}

// CountSignal adds one to the signals that a session has written, in the record at the given position.
func (r *Registry) CountSignal(id int64, e Engagement, position uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.sessions[id]
	s.SignalsWritten++
	if e.Strength != 0 {
		s.Engaged = append(slices.Clip(s.Engaged[max(len(s.Engaged)+1-maxEngaged, 0):]), e)
	}
	r.changed[pageOf(id)] = position
}

// Forget removes a user's sessions, open or closed, in the record at the given position. It returns their ids.
func (r *Registry) Forget(user string, position uint64) (ids []int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for id := range r.byUser[user] {
		r.remove(r.sessions[id], position)
		ids = append(ids, id)
	}
	return ids
}

func (r *Registry) add(s *Session) {
	r.sessions[s.ID] = s
	if !s.Closed {
		r.open++
	}
	if s.User == "" {
		return
	}
	if r.byUser[s.User] == nil {
		r.byUser[s.User] = map[int64]struct{}{}
	}
	r.byUser[s.User][s.ID] = struct{}{}
}

func (r *Registry) remove(s *Session, position uint64) {
	delete(r.sessions, s.ID)
	if !s.Closed {
		r.open--
	}
	delete(r.byUser[s.User], s.ID)
	if len(r.byUser[s.User]) == 0 {
		delete(r.byUser, s.User)
	}
	r.changed[pageOf(s.ID)] = position
}

// SweepDue reports whether a sweep at the given time would change anything.
func (r *Registry) SweepDue(now schema.Time) bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	for s := range maps.Values(r.sessions) {
		if s.overdue(now) || s.forgettable(now) {
			return true
		}
	}
	return false
}

func (s *Session) overdue(now schema.Time) bool { return !s.Closed && now >= s.ExpiresAt }

func (s *Session) forgettable(now schema.Time) bool {
	return s.Closed && now >= s.ClosedAt.Add(keepClosed)
}
