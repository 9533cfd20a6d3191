package main

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

func (b *benchmark) throughput(name string, signalsPerCommit int) {
	trial.Progress("%s", name)
	pool, requests := b.pool(clients, b.nodes), b.commits(signalsPerCommit)
	defer pool.Close()
	ctx, cancel := context.WithTimeout(b.t.Context(), b.Duration)
	defer cancel()
	var commits atomic.Int64
	began := time.Now()
	trial.Must(b.t, pool.ClosedLoop(ctx, requests, func(rig.Answer) { commits.Add(1) }))
	signals := int(commits.Load()) * signalsPerCommit
	fmt.Printf("| %s, %d clients over all nodes | %.0f signals/s |\n", name, clients, float64(signals)/time.Since(began).Seconds())
	b.acknowledged += signals
}
