package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

// The target of a scenario that degrades: no failure, and this share of requests answered this soon.
const (
	targetLatency = time.Second
	targetShare   = 0.99
)

// result is what one scenario measured.
type result struct {
	scenario
	// tally covers every request. One that failed or went unanswered has the latency [rig.Never].
	tally
	// seconds covers the answers that arrived in each second of the load.
	seconds []tally

	onTime, unanswered, failed int
	firstFailure               error
	peakRSS                    memory
}

type tally struct {
	latencies rig.Latencies
	levels    [load.Levels]int
}

// memory is in bytes, at three moments of the load.
type memory struct {
	before, halfway, end int64
}

func summarize(s scenario, outcomes []rig.Outcome, duration time.Duration) result {
	r := result{scenario: s, tally: tally{latencies: rig.NewLatencies()}, seconds: make([]tally, duration/time.Second)}
	for i := range r.seconds {
		r.seconds[i].latencies = rig.NewLatencies()
	}
	for _, o := range outcomes {
		if o.Latency != rig.Never && o.Rows != pageRows {
			o.Err, o.Latency = fmt.Errorf("a page at %s has %d of %d rows", o.Level, o.Rows, pageRows), rig.Never
		}
		switch {
		case o.Err != nil:
			r.failed++
			r.firstFailure = cmp.Or(r.firstFailure, o.Err)
		case o.Latency == rig.Never:
			r.unanswered++
		case o.Latency <= targetLatency:
			r.onTime++
		}
		r.add(o)
		if second := int((o.Due + o.Latency) / time.Second); o.Latency != rig.Never && second < len(r.seconds) {
			r.seconds[second].add(o)
		}
	}
	return r
}

func (t *tally) add(o rig.Outcome) {
	t.latencies.Record(o.Latency)
	if o.Latency != rig.Never {
		t.levels[o.Level]++
	}
}

// levelShare returns a level's share of the answers.
func (t *tally) levelShare(level load.Level) float64 {
	answers := 0
	for _, count := range t.levels {
		answers += count
	}
	return float64(t.levels[level]) / float64(max(answers, 1))
}

func (r *result) onTimeShare() float64 {
	return float64(r.onTime) / float64(max(r.latencies.Count(), 1))
}

// miss says how the scenario missed its target, or returns nil.
func (r *result) miss() error {
	switch {
	case r.failed > 0:
		return fmt.Errorf("%s: %d reads failed, the first with: %w", r.name, r.failed, r.firstFailure)
	case r.degrades && r.onTimeShare() < targetShare:
		return fmt.Errorf("%s: only %s were answered within %s", r.name, percent(r.onTimeShare()), targetLatency)
	}
	return nil
}
