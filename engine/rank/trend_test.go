package rank

import (
	"testing"
	"time"
)

// The rows of [trendFixture].
const (
	current = iota
	stale
	disliked
	untouched
)

// trendFixture also returns the worth of its mean positive event, in which the priors are counted.
func trendFixture(t *testing.T) (f *fixture, ordinary float64) {
	f = newFixture(t)
	for range untouched + 1 {
		f.insert("a", 0)
	}
	for i := range 40 {
		hours := time.Duration(i) * time.Hour
		f.send(
			event{signal: i % 2, row: current, weight: 1.5, ago: hours},
			event{signal: like, row: stale, weight: 1, ago: 20*day + hours},
			event{signal: skip, row: disliked, weight: 1, ago: hours},
		)
	}
	f.send(event{signal: like, row: disliked, weight: 1}, event{signal: skip, row: current, weight: 1})
	return f, f.sum(f.worth, positive) / f.sum(one, positive)
}

func TestPopularityIsASmoothedShareOfEngagementAndAlwaysAboveZero(t *testing.T) {
	f, ordinary := trendFixture(t)
	prior, whole := ordinary/2, f.sum(f.faded, positive)+5*ordinary
	f.wantValues(call("popularity"), Conditions{}, func(row uint32) float64 {
		engagement := f.sum(f.faded, of(row))
		if engagement < 0 {
			return prior / whole / (1 - engagement/prior)
		}
		return (engagement + prior) / whole
	})
	got, alone := make([]float64, untouched+1), trend{workspace: f.workspace()}
	alone.popularity(f.all(), got)
	if !(0 < got[disliked] && got[disliked] < got[untouched] && got[untouched] < got[current] && got[current] < 1) {
		t.Errorf("popularities %v", got)
	}
}

func TestFreshnessComparesWhatIsLeftOfAnItemsEventsWithTheTables(t *testing.T) {
	f, ordinary := trendFixture(t)
	prior, left := 2*ordinary, f.sum(f.faded, positive)/f.sum(f.worth, positive)
	f.wantValues(call("freshness"), Conditions{}, func(row uint32) float64 {
		return (f.sum(f.faded, of(row), positive) + prior) / (left*f.sum(f.worth, of(row), positive) + prior)
	})
	got, alone := make([]float64, untouched+1), trend{workspace: f.workspace()}
	alone.freshness(f.all(), got)
	if got[stale] > 0.2 || got[untouched] != 1 || got[current] < 1 {
		t.Errorf("freshnesses %v", got)
	}
}

func TestATableWithoutEventsHasOnlyThePriors(t *testing.T) {
	f := newFixture(t)
	f.insert("a", 0)
	f.wantValues(call("popularity"), Conditions{}, listed(0.1))
	f.wantValues(call("freshness"), Conditions{}, listed(1))
}
