// Package agents is what the engine does for agents' sessions around their registry: it takes their tokens, counts
// their refused signals, and keeps both in step with the log.
//
// It has locks of its own, and never takes one of the state's. Any goroutine may call it.
package agents

import (
	"cmp"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// Agents holds the sessions and their rate limits.
type Agents struct {
	// Registry is part of the state machine. Its sessions lack the refusals that the log does not have yet.
	Registry *sessions.Registry

	limiter     *load.Limiter
	sessionRate load.Rate
	rejections  rejections
	swept       atomic.Uint64
}

// New takes the rate of a session whose policy has none, and that of all of an agent's sessions together.
func New(sessionRate, agentRate load.Rate) *Agents {
	return &Agents{Registry: sessions.NewRegistry(), limiter: load.NewLimiter(agentRate), sessionRate: sessionRate}
}

// Session returns a session with all its refusals counted.
func (a *Agents) Session(id int64) (sessions.Session, error) {
	a.rejections.Lock()
	defer a.rejections.Unlock()
	s, err := a.Registry.Get(id)
	s.Rejections += a.rejections.of(id)
	return s, err
}

// OpenSession is [Agents.Session] for one that must not have ended.
func (a *Agents) OpenSession(id int64, now schema.Time) (sessions.Session, error) {
	s, err := a.Session(id)
	if err == nil {
		err = s.CheckOpen(now)
	}
	return s, err
}

// Sessions returns them all, by id.
func (a *Agents) Sessions() []sessions.Session {
	a.rejections.Lock()
	defer a.rejections.Unlock()
	all := a.Registry.All()
	for i := range all {
		all[i].Rejections += a.rejections.of(all[i].ID)
	}
	return all
}

// TakeTokens takes those of so many signals in each session, or none. It returns what was short, if anything.
func (a *Agents) TakeTokens(signals map[int64]int, now time.Time) (*load.Shortage, error) {
	demands := make([]load.Demand, 0, len(signals))
	for id, n := range signals {
		s, err := a.Registry.Get(id)
		if err == nil {
			err = s.CheckRoom(n) // applying the record decides; this saves the tokens and the write
		}
		if err != nil {
			return nil, err
		}
		demands = append(demands, load.Demand{Agent: s.Agent, Session: id, Rate: cmp.Or(s.Policy.Rate, a.sessionRate), Tokens: n})
	}
	return a.limiter.Take(now, demands), nil
}

// CheckCommit refuses so many signals in each session if one of those has ended or is used up.
func (a *Agents) CheckCommit(signals map[int64]int, c *record.Commit) error {
	for _, id := range slices.Sorted(maps.Keys(signals)) {
		s, err := a.Registry.Get(id)
		if err != nil {
			return err
		}
		if err := cmp.Or(s.CheckOpen(c.Time), s.CheckRoom(signals[id])); err != nil {
			return err
		}
	}
	return nil
}

// Apply makes the change that a record holds, and returns the session that it started or closed.
func (a *Agents) Apply(change *sessions.Change, c *record.Commit, sentFromHere bool) (int64, error) {
	a.rejections.Lock()
	effect, err := a.Registry.Apply(change, c.Position, c.Time)
	if sentFromHere {
		a.rejections.arrived(change.Rejections)
	}
	a.rejections.Unlock()
	for _, id := range effect.Closed {
		a.limiter.Forget(id)
	}
	if change.Sweep && sentFromHere {
		a.swept.Add(uint64(len(effect.Closed)))
	}
	return effect.Session, err
}

// Forget removes a user's sessions.
func (a *Agents) Forget(user string, c *record.Commit) {
	for _, id := range a.Registry.Forget(user, c.Position) {
		a.limiter.Forget(id)
	}
}

// SweepDue drops the buckets that have filled again, and reports whether a sweep would change any session.
func (a *Agents) SweepDue(now time.Time) bool {
	a.limiter.Prune(now)
	return a.Registry.SweepDue(schema.TimeOf(now))
}

// Swept returns the number of sessions that this node's sweeps have closed.
func (a *Agents) Swept() uint64 { return a.swept.Load() }
