package main

import (
	"errors"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

func TestOnlyAFullPageInTimeCountsAsOnTime(t *testing.T) {
	page := rig.Answer{Rows: pageRows, Level: load.CoarseAggregates}
	r := summarize(scenario{degrades: true}, []rig.Outcome{
		{Answer: page, Latency: time.Millisecond},
		{Answer: page, Latency: 1500 * time.Millisecond},
		{Answer: rig.Answer{Rows: pageRows - 1}, Latency: time.Millisecond},
		{Latency: rig.Never, Err: errors.New("refused")},
		{Latency: rig.Never},
	}, 2*time.Second)
	if r.onTimeShare() != 0.2 || r.failed != 2 || r.unanswered != 1 || r.miss() == nil {
		t.Errorf("on time %g, failed %d, unanswered %d, miss %v", r.onTimeShare(), r.failed, r.unanswered, r.miss())
	}
	if median := r.latencies.Percentile(50); median != rig.Never {
		t.Errorf("the median is %s, though most requests had no answer", median)
	}
	if share := r.levelShare(load.CoarseAggregates); share != 1 {
		t.Errorf("the only level answered has the share %g", share)
	}
}
