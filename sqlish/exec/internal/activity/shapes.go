package activity

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
)

const (
	maxShapes = 1000
	// shapesDropped is how many make way at once. A newcomer has until the next such sweep to show that it is busy.
	shapesDropped = maxShapes / 4
	// useHalfLife lets today's statements displace last week's. Use fades with time and not with each sweep, or a
	// flood of new shapes would wear it away.
	useHalfLife = 6 * time.Hour
)

// Shapes holds a tally for each role and shape of statement, and forgets the least used when there are too many.
type Shapes struct {
	mu      sync.RWMutex
	tallies map[shapeKey]*Tally
	swept   time.Duration
}

// shapeKey has no name in it, because a client that needs no password can choose any.
type shapeKey struct {
	role uint32
	id   int64
}

// Tally returns the tally of q for a role, which serves until it is [Tally.Dropped].
func (s *Shapes) Tally(by *rights.Identity, q *Query) *Tally {
	key := shapeKey{role: by.Role, id: q.ID}
	s.mu.RLock()
	t := s.tallies[key]
	s.mu.RUnlock()
	if t != nil {
		return t
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.tallies[key]; t != nil {
		return t
	}
	if s.tallies == nil {
		s.tallies = make(map[shapeKey]*Tally)
	}
	if len(s.tallies) >= maxShapes {
		s.sweep(Now())
	}
	t = &Tally{key: key, shape: q.Shape, since: time.Now()}
	if by.Role != 0 {
		t.roleName = by.Name
	}
	s.tallies[key] = t
	return t
}

func (s *Shapes) sweep(now time.Duration) {
	fade := math.Exp2(-float64(now-s.swept) / float64(useHalfLife))
	s.swept = now
	all := slices.Collect(maps.Values(s.tallies))
	for _, t := range all {
		calls := t.times.count()
		t.use, t.sweptCalls = t.use*fade+float64(calls-t.sweptCalls), calls
	}
	slices.SortFunc(all, func(a, b *Tally) int { return cmp.Compare(a.use, b.use) })
	for _, t := range all[:shapesDropped] {
		t.dropped.Store(true)
		delete(s.tallies, t.key)
	}
}

// Visible returns the summaries that viewer may see, those that took the most time first.
func (s *Shapes) Visible(viewer *rights.Identity) []Summary {
	s.mu.RLock()
	all := slices.Collect(maps.Values(s.tallies))
	s.mu.RUnlock()
	var seen []Summary
	for _, t := range all {
		if !viewer.Oversees(t.key.role) {
			continue
		}
		if summary := t.summary(); summary.Calls > 0 {
			seen = append(seen, summary)
		}
	}
	slices.SortFunc(seen, func(a, b Summary) int { return cmp.Compare(b.Total, a.Total) })
	return seen
}
