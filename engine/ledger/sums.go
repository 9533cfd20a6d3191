package ledger

import "github.com/tidal-pg/tidal-pg/engine/schema"

// Sums is what all the events of a signal add up to, those of rows since removed included.
type Sums struct {
	// Decay is at the first half-life, scaled to the start of Era.
	Decay float64 `json:"decay"`
	Era   int64   `json:"era"`
	Total float64 `json:"total"`
	Count int64   `json:"count"`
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
func (l *Ledger) LoadSums(signal int, sums Sums) { l.signals[signal].sums = sums }

// Overall returns a signal's default decay at the time t, its total and its count, over all rows.
func (l *Ledger) Overall(signal int, t schema.Time) (decay, total float64, count int64) {
	s := &l.signals[signal]
	switch {
	case len(s.halfLives) == 0:
		decay = s.sums.Total
	case s.sums.Decay > 0:
		era, growth := s.halfLives[0].split(t)
		decay = timesPowerOfTwo(s.sums.Decay/growth, s.sums.Era-era)
	}
	return decay, s.sums.Total, s.sums.Count
}
