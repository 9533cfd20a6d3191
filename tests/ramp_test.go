package tests

import (
	"context"
	"flag"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var long = flag.Bool("long", false, "run the long form of the tests that have one")

// ramp is a rising number of closed-loop clients on a feed that needs a scan.
type ramp struct {
	items int
	steps []step
	// hold is the least time that a step lasts.
	hold time.Duration
}

// step lasts until the rows have shown its level.
type step struct {
	clients int
	level   load.Level
}

var (
	shortRamp = ramp{items: 10_000, steps: []step{
		{1, load.Full}, {499, load.ReducedCandidates}, {999, load.CoarseAggregates}, {1800, load.NoDiversity},
	}}
	longRamp = ramp{items: 20_000, hold: 2 * time.Second, steps: []step{
		{1, load.Full}, {10, load.Full}, {100, load.Full}, {199, load.Full},
		{300, load.ReducedCandidates}, {499, load.ReducedCandidates},
		{750, load.CoarseAggregates}, {999, load.CoarseAggregates},
		{1500, load.NoDiversity}, {2000, load.NoDiversity}, {3000, load.NoDiversity},
	}}
)

const (
	rampPageRows = 25
	rampFeed     = `RETRIEVE videos WHERE category = 'music'
		ORDER BY (3600 * velocity(view, '1h') + count(like, '7d')) / sqrt(age_hours() + 2) DESC
		DIVERSITY 2 PER creator_id LIMIT 25 RETURNING id`
)

// The test is not parallel, because it takes every core.
func TestRampOfClientsShowsEachLevelInOrderAndNoReadFails(t *testing.T) {
	plan := shortRamp
	if *long {
		plan = longRamp
	}
	server, _ := startWithWorkload(t, plan.items)
	observer := server.Connect(t)
	pool, err := rig.ConnectPool(t.Context(), server.URL(), rampFeed, plan.steps[len(plan.steps)-1].clients)
	must(t, err)
	defer pool.Close()

	for _, s := range plan.steps {
		s.run(t, pool[:s.clients], observer, plan.hold)
	}
	equal(t, "the number in flight after the load", inFlight(observer), 0)
	equal(t, "the level after the load", observer.Record(`RETRIEVE videos LIMIT 1`)["degradation_level"], "full")
}

func (s step) run(t *testing.T, pool rig.Pool, observer *harness.Client, hold time.Duration) {
	request, err := rig.NewRequest()
	must(t, err)
	var answers [load.Levels]atomic.Int64
	var shortPages atomic.Int64
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	start, ended := time.Now(), make(chan error, 1)
	go func() {
		ended <- pool.ClosedLoop(ctx, []rig.Request{request}, func(answer rig.Answer) {
			answers[answer.Level].Add(1)
			if answer.Rows != rampPageRows {
				shortPages.Add(1)
			}
		})
	}()
	var peak int64
	harness.Eventually(t, "rows at "+s.level.String()+", and SHOW LOAD to count the clients", func() bool {
		peak = max(peak, inFlight(observer))
		counted := load.DefaultThresholds.Level(int(peak)) >= s.level
		return len(ended) > 0 || counted && answers[s.level].Load() > 0 && time.Since(start) >= hold
	})
	stop()
	must(t, <-ended)

	var counts [load.Levels]int64
	for level := range load.Level(load.Levels) {
		counts[level] = answers[level].Load()
		if level > s.level && counts[level] > 0 {
			t.Errorf("%d clients got %d answers at %s", s.clients, counts[level], level)
		}
	}
	equal(t, "the number of short pages", shortPages.Load(), 0)
	t.Logf("%4d clients for %v: up to %4d in flight, answers by level %v", s.clients, time.Since(start).Round(time.Millisecond), peak, counts)
}

func inFlight(c *harness.Client) int64 { return c.Record(`SHOW LOAD`)["in_flight"].(int64) }
