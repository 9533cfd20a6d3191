// Package load decides what the server gives up under load. Everything in it is safe for concurrent use.
//
// [Level], [Thresholds], [Rate] and [Status] are meant for users, since the engine's API has them; the other names were
// exported by accident, and stay only for compatibility.
package load

import "slices"

// Level says how much quality a read gives up. Each level includes those before it.
type Level uint8

// The levels, from best to cheapest.
const (
	Full Level = iota
	ReducedCandidates
	CoarseAggregates
	NoDiversity

	// Levels is the number of levels.
	Levels = int(NoDiversity) + 1
)

var levelNames = [Levels]string{"full", "reduced_candidates", "coarse_aggregates", "no_diversity"}

// String returns the name that results carry.
func (l Level) String() string { return levelNames[l] }

// ReducesCandidates reports whether candidate sources get their smaller budgets.
func (l Level) ReducesCandidates() bool { return l >= ReducedCandidates }

// CoarsensAggregates reports whether an ordering reads the cheapest windows instead of those it names.
func (l Level) CoarsensAggregates() bool { return l >= CoarseAggregates }

// SkipsDiversity reports whether diversity caps are ignored.
func (l Level) SkipsDiversity() bool { return l >= NoDiversity }

// ParseLevel returns the level that has the name.
func ParseLevel(name string) (Level, bool) {
	i := slices.Index(levelNames[:], name)
	return Level(max(i, 0)), i >= 0
}
