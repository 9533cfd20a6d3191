package crash

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/sessions"
)

const (
	// lanes is how many commits can be in flight. Each lane has its own keys, users and event ids, so they commute.
	lanes      = 3
	userCount  = 2 * lanes
	commonKeys = 8 * lanes
	dimensions = 8
	maxColumns = 8
)

var words = []string{"jazz", "piano", "drum"}

func userName(n int) string { return fmt.Sprint("u", n) }

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// commit is one atomic change, as the engine and the model each make it.
type commit struct {
	name  string
	run   func(ctx context.Context) error
	apply func(m *model)
}

// author makes up the next commits of a history.
type author struct {
	random *rand.Rand
	db     *engine.DB
	model  *model
	at     moment
	keys   *keyLog
}

// wave returns commits that may be in flight together.
func (a author) wave() ([]commit, error) {
	name := pick(a.random, tableNames...)
	t := a.model.tables[name]
	switch n := a.random.IntN(48); {
	case t == nil:
		return []commit{a.alone(a.createTable(name))}, nil
	case len(t.signals) == 0 || n < 4:
		return []commit{a.alone(a.alterTable(name))}, nil
	case n < 8:
		return []commit{a.changeSessions()}, nil
	case n < 10:
		return a.conflict(name)
	case n < 12:
		c, err := a.transaction(a.random.IntN(lanes), true)
		return []commit{c}, err
	case n < 15:
		return []commit{a.generate(name)}, nil
	case n < 17:
		return a.rekey(name)
	case n < 21:
		return []commit{a.alone(a.alterTable(name))}, nil
	case n == 21 && a.random.IntN(2) == 0:
		return []commit{a.migrate(name)}, nil
	case n < 30 && !t.unkept:
		return a.retract(name)
	}
	var wave []commit
	for _, lane := range a.random.Perm(lanes)[:1+a.random.IntN(lanes)] {
		c, err := a.transaction(lane, false)
		if err != nil {
			return nil, err
		}
		wave = append(wave, c)
	}
	return wave, nil
}

func (a author) createPolicy() commit {
	p := sessions.Policy{Name: pick(a.random, "brief", "helper"), MaxDuration: time.Duration(1+a.random.IntN(5000)) * time.Minute}
	return commit{"create policy",
		func(ctx context.Context) error { return a.db.CreatePolicy(ctx, p, true) },
		func(m *model) { m.policies[p.Name] = p.MaxDuration }}
}

func (a author) changeSessions() commit {
	if len(a.model.policies) == 0 {
		return a.createPolicy()
	}
	policy := pick(a.random, slices.Sorted(maps.Keys(a.model.policies))...)
	user := userName(a.random.IntN(userCount))
	switch id := a.sessionOf(user); {
	case a.random.IntN(8) == 0:
		return commit{"drop policy",
			func(ctx context.Context) error { return a.db.DropPolicy(ctx, policy) },
			func(m *model) { delete(m.policies, policy) }}
	case id != 0:
		return commit{"close session",
			func(ctx context.Context) error {
				_, err := a.db.CloseSession(ctx, id)
				return err
			},
			func(m *model) {
				s := m.sessions[id]
				s.Closed, s.ClosedAt = true, a.at.now
				m.sessions[id] = s
			}}
	default:
		return commit{"start session",
			func(ctx context.Context) error {
				_, err := a.db.StartSession(ctx, sessions.Start{Agent: "agent", User: user, Policy: policy})
				return err
			},
			func(m *model) {
				m.lastSession++
				m.sessions[m.lastSession] = sessions.Session{ID: m.lastSession, User: user, ExpiresAt: a.at.now.Add(m.policies[policy])}
			}}
	}
}

// sessionOf returns the user's newest usable session, or zero.
func (a author) sessionOf(user string) (newest int64) {
	for id, s := range a.model.sessions {
		if s.User == user && usable(s, a.at) {
			newest = max(newest, id)
		}
	}
	return newest
}

// conflict has two transactions write one key. The loser's record is in the log, and must lose again in a replay.
func (a author) conflict(name string) ([]commit, error) {
	id := a.random.Int64N(commonKeys)
	winner, loser := a.begin(0), a.begin(0)
	if err := cmp.Or(winner.put(name, id), loser.signal(name), loser.put(name, id)); err != nil {
		return nil, err
	}
	c := winner.commit("conflict")
	win := c.run
	c.run = func(ctx context.Context) error {
		if err := win(ctx); err != nil {
			return err
		}
		_, err := loser.tx.Commit(ctx, engine.CommitOptions{})
		if err == nil {
			return errors.New("both of two conflicting transactions were committed")
		}
		return nil
	}
	return []commit{c}, nil
}
