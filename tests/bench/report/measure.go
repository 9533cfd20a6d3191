package main

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

const (
	groupByQuery = "SELECT category, count(*) FROM videos GROUP BY category ORDER BY category"
	feedQuery    = "RETRIEVE videos USING PROFILE trending LIMIT 25"
	reportQuery  = `SELECT v.category, date_trunc('day', e.at), count(*), count(DISTINCT e.user_id)
		FROM videos.events e JOIN videos v ON v.id = e.item_id GROUP BY 1, 2`

	feedConnections = 32
)

type group struct {
	Category string
	Count    int64
}

// groupBy alternates between the servers, so that noise falls on both. The first run of each only warms it up.
func (o options) groupBy(t *testing.T, tidal, postgres *pgx.Conn) (ours, theirs rig.Latencies) {
	run := func(conn *pgx.Conn, latencies rig.Latencies, counts bool) []group {
		began := time.Now()
		rows, _ := conn.Query(t.Context(), groupByQuery) // the rows carry its error
		groups, err := pgx.CollectRows(rows, pgx.RowToStructByPos[group])
		must(t, err)
		if counts {
			latencies.Record(time.Since(began))
		}
		return groups
	}
	ours, theirs = rig.NewLatencies(), rig.NewLatencies()
	for i := range o.Runs + 1 {
		if got, want := run(tidal, ours, i > 0), run(postgres, theirs, i > 0); !slices.Equal(got, want) {
			t.Fatalf("the groups are %v, but PostgreSQL's are %v", got, want)
		}
	}
	return ours, theirs
}

// feed counts each latency from when its request was due.
func (o options) feed(t *testing.T, url string) rig.Latencies {
	pool, err := rig.ConnectPool(t.Context(), url, feedQuery, feedConnections)
	must(t, err)
	request, err := rig.NewRequest()
	must(t, err)
	latencies := rig.NewLatencies()
	schedule := rig.Schedule{PerSecond: o.FeedRate, Duration: o.Duration, Grace: time.Second}
	for _, outcome := range pool.OpenLoop(t.Context(), []rig.Request{request}, schedule) {
		must(t, outcome.Err)
		latencies.Record(outcome.Latency)
	}
	return latencies
}

func (o options) feedBesideReports(t *testing.T, url string) (latencies rig.Latencies, reports int64) {
	pool, err := rig.ConnectPool(t.Context(), url, reportQuery, o.Reports)
	must(t, err)
	defer pool.Close()
	request, err := rig.NewRequest()
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var finished atomic.Int64
	ended := make(chan error, 1)
	go func() { ended <- pool.ClosedLoop(ctx, []rig.Request{request}, func(rig.Answer) { finished.Add(1) }) }()
	latencies = o.feed(t, url)
	stop()
	must(t, <-ended)
	return latencies, finished.Load()
}
