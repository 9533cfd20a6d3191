package ledger

import (
	"cmp"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Sums is what all the events of a signal add up to, those of rows since removed included.
type Sums struct {
	// Decay is at the first half-life, scaled to the start of Era.
	Decay float64 `json:"decay"`
	Era   int64   `json:"era"`
	Total float64 `json:"total"`
	Count int64   `json:"count"`
	// Since is when a new half-life last carried something over, or zero.
	Since schema.Time `json:"since,omitempty"`
}

// addDecay adds a weight that is scaled to the start of an era.
func (s *Sums) addDecay(scaled float64, era int64) {
	if s.Decay == 0 {
		s.Era = era
	}
	latest := max(s.Era, era)
	s.Decay, s.Era = timesPowerOfTwo(s.Decay, s.Era-latest)+timesPowerOfTwo(scaled, era-latest), latest
}

// Sums returns a signal's sums, which are in none of its pages.
func (l *Ledger) Sums(signal int) Sums { return l.signals[signal].sums }

// LoadSums restores them.
func (l *Ledger) LoadSums(signal int, sums Sums) {
	l.signals[signal].sums, l.signals[signal].since = sums, cmp.Or(sums.Since, Never)
}

// Overall returns a signal's default decay at the time t, its total and its count, over all rows.
func (l *Ledger) Overall(signal int, t schema.Time) (decay, total float64, count int64) {
	s := &l.signals[signal]
	return s.overall(t), s.sums.Total, s.sums.Count
}

func (s *signal) overall(t schema.Time) float64 {
	switch {
	case len(s.halfLives) == 0:
		return s.sums.Total
	case s.sums.Decay > 0:
		era, growth := s.halfLives[0].split(t)
		return timesPowerOfTwo(s.sums.Decay/growth, min(s.sums.Era-era, exponentBias))
	default:
		return 0
	}
}
