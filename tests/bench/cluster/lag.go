package main

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	// loadConnections is enough that a schedule is seldom held up for want of one.
	loadConnections = 256
	loadGrace       = 20 * time.Second
	probeRest       = 2 * time.Millisecond
	// watchRest, plus the time of one read, is by how much a lag may be overstated.
	watchRest = time.Millisecond
)

// lag loads the first node on a schedule, and times probes from their acknowledgement there until the last node shows them.
func (b *benchmark) lag() {
	b.wantSignals() // so that no backlog of an earlier load is counted
	trial.Progress("lag at %d signals/s", b.Rate)
	pool, requests := b.pool(loadConnections, b.nodes[:1]), b.commits(b.Pipeline)
	prober, watcher := b.connect(b.nodes[0]), b.connect(b.nodes[len(b.nodes)-1])

	var acknowledged, shown []time.Time
	probes := make(chan int, 1)
	until := time.Now().Add(b.LagDuration)
	group, ctx := errgroup.WithContext(b.t.Context())
	group.Go(func() (err error) {
		acknowledged, err = probe(ctx, prober, until)
		probes <- len(acknowledged)
		return err
	})
	group.Go(func() (err error) {
		ctx, cancel := context.WithDeadline(ctx, until.Add(loadGrace))
		defer cancel()
		shown, err = watch(ctx, watcher, probes)
		return err
	})
	schedule := rig.Schedule{PerSecond: float64(b.Rate) / float64(b.Pipeline), Duration: b.LagDuration, Grace: loadGrace}
	outcomes := pool.OpenLoop(ctx, requests, schedule)
	trial.Must(b.t, group.Wait())

	lags := rig.NewLatencies()
	for i, at := range acknowledged {
		lags.Record(shown[i].Sub(at))
	}
	b.acknowledged += len(acknowledged)
	b.reportLoad(outcomes)
	fmt.Printf("| Replication lag under that load, %d probes | %s |\n", lags.Count(), spread(lags))
}

func (b *benchmark) reportLoad(outcomes []rig.Outcome) {
	latencies, took := rig.NewLatencies(), b.LagDuration
	for _, outcome := range outcomes {
		if outcome.Latency != rig.Never {
			latencies.Record(outcome.Latency)
			took = max(took, outcome.Due+outcome.Latency)
		}
	}
	signals, failed := latencies.Count()*b.Pipeline, len(outcomes)-latencies.Count()
	b.acknowledged += signals
	b.doubtful += failed * b.Pipeline
	fmt.Printf("| Commits of %d on one node, at %.0f signals/s of %d offered; %d failed | %s |\n",
		b.Pipeline, float64(signals)/took.Seconds(), b.Rate, failed, spread(latencies))
}

func spread(l rig.Latencies) string {
	return fmt.Sprintf("p50 %s, p99 %s, max %s",
		trial.Milliseconds(l.Percentile(50)), trial.Milliseconds(l.Percentile(99)), trial.Milliseconds(l.Percentile(100)))
}

// probe returns when each of its signals was acknowledged. It does not wait for the watcher, which would hide a stall.
func probe(ctx context.Context, conn *pgx.Conn, until time.Time) ([]time.Time, error) {
	var acknowledged []time.Time
	for ; time.Now().Before(until); time.Sleep(probeRest) {
		if _, err := conn.Exec(ctx, signal, probeItem); err != nil {
			return nil, err
		}
		acknowledged = append(acknowledged, time.Now())
	}
	return acknowledged, nil
}

// watch returns when each probe was first read. It ends once it has seen as many as the channel announces.
func watch(ctx context.Context, conn *pgx.Conn, probes <-chan int) ([]time.Time, error) {
	var shown []time.Time
	for total := -1; total < 0 || len(shown) < total; time.Sleep(watchRest) {
		var count int
		if err := conn.QueryRow(ctx, `RETRIEVE videos WHERE id = $1 RETURNING count(view)`, probeItem).Scan(&count, nil); err != nil {
			return nil, err
		}
		for now := time.Now(); len(shown) < count; {
			shown = append(shown, now)
		}
		select {
		case total = <-probes:
		default:
		}
	}
	return shown, nil
}
