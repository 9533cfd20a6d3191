package load

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// The bounds of a rate. Within them a wait is a time that can be stated.
const (
	minPerSecond = 1e-6
	maxPerSecond = 1e9
)

// Rate is the size and speed of a token bucket. The zero Rate is unlimited.
type Rate struct {
	PerSecond float64 `json:"per_second"`
	Burst     int     `json:"burst"`
}

// Validate checks a rate that is not meant to be unlimited.
func (r Rate) Validate() error {
	if !(r.PerSecond >= minPerSecond && r.PerSecond <= maxPerSecond) {
		return fmt.Errorf("rate %g must be from %g to %g a second", r.PerSecond, minPerSecond, maxPerSecond)
	}
	if r.Burst < 1 || r.Burst > maxPerSecond {
		return fmt.Errorf("burst %d must be from 1 to %g", r.Burst, maxPerSecond)
	}
	return nil
}

// Demand is the tokens that one commit needs from one session.
type Demand struct {
	Agent   string
	Session int64
	// Rate is the session's.
	Rate   Rate
	Tokens int
}

// Shortage says why tokens could not be taken.
type Shortage struct {
	Agent string
	// Rate is that of the bucket that lacks them.
	Rate   Rate
	Tokens int
	// Wait is how long until it has them, unless TooLarge: they are more than its burst.
	Wait     time.Duration
	TooLarge bool
}

// Limiter keeps a token bucket for each session, and one across each agent's sessions. A bucket is made full when it
// is first needed and refilled when it is looked at, so nothing runs in the background.
type Limiter struct {
	agentRate Rate

	mu       sync.Mutex
	sessions map[int64]*rate.Limiter
	agents   map[string]*rate.Limiter
	draws    []draw
	latest   time.Time
}

// draw is what one commit takes from one bucket.
type draw struct {
	bucket *rate.Limiter
	agent  string
	tokens int
}

// NewLimiter returns a limiter that gives each agent the rate.
func NewLimiter(agentRate Rate) *Limiter {
	return &Limiter{agentRate: agentRate, sessions: map[int64]*rate.Limiter{}, agents: map[string]*rate.Limiter{}}
}

// Take takes the tokens of all the demands, each for a different session, or takes none and returns the worst
// shortage. It may reorder the demands.
func (l *Limiter) Take(now time.Time, demands []Demand) *Shortage {
	l.mu.Lock()
	defer l.mu.Unlock()
	// Callers read the clock before they get the lock, and a bucket told an earlier time would refill twice.
	if now.Before(l.latest) && l.latest.Sub(now) < time.Second {
		now = l.latest
	}
	l.latest, l.draws = now, l.draws[:0]
	for _, d := range demands {
		if d.Rate != (Rate{}) {
			l.draws = append(l.draws, draw{bucket: bucket(l.sessions, d.Session, d.Rate), agent: d.Agent, tokens: d.Tokens})
		}
	}
	if l.agentRate != (Rate{}) {
		l.drawFromAgents(demands)
	}
	var worst *Shortage
	for _, d := range l.draws {
		if s := d.shortage(now); s != nil && (worst == nil || s.TooLarge || s.Wait > worst.Wait && !worst.TooLarge) {
			worst = s
		}
	}
	if worst != nil {
		return worst
	}
	for _, d := range l.draws {
		d.bucket.ReserveN(now, d.tokens)
	}
	return nil
}

func (l *Limiter) drawFromAgents(demands []Demand) {
	slices.SortFunc(demands, func(a, b Demand) int { return strings.Compare(a.Agent, b.Agent) })
	for i, d := range demands {
		if i == 0 || d.Agent != demands[i-1].Agent {
			l.draws = append(l.draws, draw{bucket: bucket(l.agents, d.Agent, l.agentRate), agent: d.Agent})
		}
		l.draws[len(l.draws)-1].tokens += d.Tokens
	}
}

func bucket[K comparable](buckets map[K]*rate.Limiter, key K, r Rate) *rate.Limiter {
	b := buckets[key]
	if b == nil {
		b = rate.NewLimiter(rate.Limit(r.PerSecond), r.Burst)
		buckets[key] = b
	}
	return b
}

func (d draw) shortage(now time.Time) *Shortage {
	const (
		rounding    = 1e-9 // of a token
		longestWait = 100 * 365 * 24 * time.Hour
	)
	missing := float64(d.tokens) - d.bucket.TokensAt(now)
	if missing <= rounding {
		return nil
	}
	r := Rate{PerSecond: float64(d.bucket.Limit()), Burst: d.bucket.Burst()}
	wait := time.Duration(math.Min(missing/r.PerSecond*float64(time.Second), float64(longestWait)))
	return &Shortage{Agent: d.agent, Rate: r, Tokens: d.tokens, Wait: wait, TooLarge: d.tokens > r.Burst}
}

// Forget frees the bucket of a session that has closed.
func (l *Limiter) Forget(session int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.sessions, session)
}

// Prune frees the buckets that are full, which are no different from new ones.
func (l *Limiter) Prune(now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	pruneFull(l.sessions, now)
	pruneFull(l.agents, now)
}

func pruneFull[K comparable](buckets map[K]*rate.Limiter, now time.Time) {
	for key, b := range buckets {
		if b.TokensAt(now) >= float64(b.Burst()) {
			delete(buckets, key)
		}
	}
}
