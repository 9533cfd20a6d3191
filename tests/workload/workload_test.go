package workload

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/english"
)

var now = time.Date(2026, 1, 15, 12, 0, 0, 0, time.UTC)

func TestAliasTableGivesEachRankItsZipfShare(t *testing.T) {
	for _, n := range []int{1, 2, 20, 5000} {
		shares := make([]float64, n)
		harmonic := 0.0
		for rank, s := range newZipf(n) {
			shares[rank] += float64(s.keep) / float64(n)
			shares[s.alias] += (1 - float64(s.keep)) / float64(n)
			harmonic += 1 / float64(rank+1)
		}
		for rank, got := range shares {
			want := 1 / (harmonic * float64(rank+1))
			if math.Abs(got-want) > 1e-6*want {
				t.Fatalf("rank %d of %d has share %g, want %g", rank, n, got, want)
			}
		}
	}
}

func TestWordsAreDistinctAfterStemming(t *testing.T) {
	stems := map[string]bool{}
	for _, word := range New(1, 1).vocabulary {
		env := snowballstem.NewEnv(word)
		english.Stem(env)
		stems[env.Current()] = true
	}
	if len(stems) != vocabularySize {
		t.Errorf("%d stems, want %d", len(stems), vocabularySize)
	}
}

func TestSeedAloneDecidesTheData(t *testing.T) {
	first, again, other := New(200, 1), New(200, 1), New(200, 2)
	items, events := slices.Collect(first.Items(now)), slices.Collect(first.Events(now))
	if !slices.Equal(events, slices.Collect(again.Events(now))) || !slices.Equal(items, slices.Collect(again.Items(now))) {
		t.Error("one seed gave two workloads")
	}
	if slices.Equal(events, slices.Collect(other.Events(now))) || slices.Equal(items, slices.Collect(other.Items(now))) {
		t.Error("two seeds gave one workload")
	}
}

func TestEventsFillTheWeekInOrderAndInProportion(t *testing.T) {
	w := New(10_000, 1)
	signals := map[string]float64{}
	previous := now.Add(-eventSpan)
	count := 0
	for event := range w.Events(now) {
		if event.At.Before(previous) || !event.At.Before(now) || event.Item < 1 || event.Item > 10_000 {
			t.Fatalf("event %+v follows one at %v", event, previous)
		}
		previous = event.At
		signals[event.Signal]++
		count++
	}
	if count != 50_000 || now.Sub(previous) > time.Minute {
		t.Errorf("%d events, the last at %v", count, previous)
	}
	for signal, want := range map[string]float64{"view": 0.8, "like": 0.1, "skip": 0.1} {
		if got := signals[signal] / float64(count); math.Abs(got-want) > 0.01 {
			t.Errorf("%s has share %.3f, want %.1f", signal, got, want)
		}
	}
}
