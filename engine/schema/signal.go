package schema

import (
	"math"
	"slices"
	"time"
)

// Limits and defaults of signals and their events.
const (
	MaxSignals      = 64
	MaxHalfLives    = 3
	DefaultHalfLife = 7 * 24 * time.Hour
	MaxWeight       = 1e12
	minHalfLife     = time.Millisecond
)

// Signal defines one kind of event on a table's items.
type Signal struct {
	ID   uint32 `json:"id"`
	Name string `json:"name"`
	// HalfLives is empty for a permanent signal.
	HalfLives []time.Duration `json:"half_lives_ns,omitempty"`
	// Value is what one event means for the item.
	Value float64 `json:"value"`
	// Deduplicate counts once an event without an id that repeats another's item, user, weight and time.
	Deduplicate bool `json:"deduplicate,omitempty"`
	// Once lets a user have one event for an item: at all, or in each period of the length Every since 1970.
	Once  bool          `json:"once,omitempty"`
	Every time.Duration `json:"every_ns,omitempty"`
	// SeenFor is how long after an event its user counts as having seen the item. It is nil for ever.
	SeenFor *time.Duration `json:"seen_for_ns,omitempty"`
}

// Validate checks the signal's definition.
func (s *Signal) Validate() error {
	if s.Name == "engagement" || s.Name == "positive" || s.Name == "negative" {
		return Errorf(ReservedName, `signal name "%s" is reserved`, s.Name).
			WithHint("engagement, positive and negative stand for sums over a table's signals.")
	}
	if err := ValidateName("signal", s.Name); err != nil {
		return err
	}
	if len(s.HalfLives) > MaxHalfLives {
		return Errorf(LimitExceeded, "a signal can have at most %d half-lives", MaxHalfLives)
	}
	for i, halfLife := range s.HalfLives {
		if halfLife < minHalfLife {
			return Errorf(InvalidArgument, "a half-life must be at least %s, not %s", minHalfLife, halfLife)
		}
		if slices.Contains(s.HalfLives[:i], halfLife) {
			return Errorf(InvalidArgument, "half-life %s is given twice", halfLife)
		}
	}
	if s.Every != 0 && (s.Every < time.Second || !s.Once) {
		return Errorf(InvalidArgument, "EVERY must follow ONCE PER USER, and be at least a second")
	}
	if s.SeenFor != nil && *s.SeenFor < 0 {
		return Errorf(InvalidArgument, "SEEN FOR must not be negative")
	}
	if !(math.Abs(s.Value) <= MaxWeight) {
		return Errorf(InvalidArgument, "VALUE must be from %g to %g, not %g", -MaxWeight, float64(MaxWeight), s.Value)
	}
	return nil
}

// Measure is one number that the ledger keeps for each item and signal.
type Measure uint8

// The measures. The decays are at the signal's half-lives in order; a permanent signal has none, and its decay is
// its Total.
const (
	Count1h Measure = iota
	Count24h
	Count7d
	Count30d
	CountAll
	Total
	Decay1
	Decay2
	Decay3

	// Measures is the number of measures.
	Measures = int(Decay3) + 1
)

// Read names one measure of one of a table's signals.
type Read struct {
	// Signal is a position in [Table.Signals].
	Signal  int
	Measure Measure
	// Buckets, unless it is zero, shortens a window to so many of its minutes, hours or days.
	Buckets uint8
}

// WindowSeconds returns the length of the window that it covers, or zero for [CountAll].
func (r Read) WindowSeconds() float64 {
	if r.Buckets == 0 {
		return r.Measure.WindowSeconds()
	}
	return float64(r.Buckets) * [...]float64{Count1h: 60, Count24h: 3600, Count7d: 3600, Count30d: 86_400}[r.Measure]
}

// Decay returns the measure that is the signal's default decay.
func (s *Signal) Decay() Measure {
	if len(s.HalfLives) == 0 {
		return Total
	}
	return Decay1
}

// WindowSeconds returns the length of the window that a count measure covers, or zero for [CountAll].
func (m Measure) WindowSeconds() float64 {
	return [...]float64{Count1h: 3600, Count24h: 86_400, Count7d: 7 * 86_400, Count30d: 30 * 86_400, CountAll: 0}[m]
}
