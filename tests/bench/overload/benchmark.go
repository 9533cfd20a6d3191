package main

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const (
	workloadSeed = 1
	warmUp       = time.Second
)

// scenario is one way to configure the server and connect to it.
type scenario struct {
	name        string
	flags       []string
	connections int
	// degrades says that it is held to the target.
	degrades bool
}

var defaults = scenario{name: "Defaults", connections: 3000, degrades: true}

func scenarios(latencyTarget time.Duration) []scenario {
	return []scenario{
		defaults,
		{name: "Thresholds out of reach", flags: []string{"--degrade-thresholds", "1000000,2000000,3000000"}, connections: 3000},
		{name: "--latency-target " + latencyTarget.String(), flags: []string{"--latency-target", latencyTarget.String()}, connections: 64, degrades: true},
	}
}

// benchmark is one kind of traffic on one data folder.
type benchmark struct {
	options
	name     string
	dir      string
	workload *workload.Workload
	traffic  traffic
	requests []rig.Request
}

func newBenchmark(opts options, name, dir string) (b *benchmark, err error) {
	b = &benchmark{options: opts, name: name, dir: dir, workload: workload.New(opts.Items, workloadSeed)}
	if b.traffic, err = newTraffic(name, b.workload); err != nil {
		return nil, err
	}
	b.requests, err = b.traffic.requests()
	return b, err
}

// connect opens a pool, and sends a light load first, so that the server has the standing orders of one that is in use.
func (b *benchmark) connect(ctx context.Context, server *rig.Server, size int) (rig.Pool, error) {
	pool, err := rig.ConnectMixedPool(ctx, server.URL, b.traffic.statements(), size)
	if err != nil {
		return nil, err
	}
	warming, cancel := context.WithTimeout(ctx, warmUp)
	defer cancel()
	if err := pool[:1].ClosedLoop(warming, b.requests, func(rig.Answer) {}); err != nil {
		pool.Close()
		return nil, err
	}
	return pool, nil
}

// withServer runs body against a server that lives no longer than the call.
func (b *benchmark) withServer(ctx context.Context, flags []string, body func(*rig.Server) error) error {
	log := io.Discard
	if b.Pprof {
		log, flags = os.Stderr, append(slices.Clone(flags), "--pprof")
	}
	server, err := rig.StartServer(ctx, b.Binary, b.dir, log, flags...)
	if err != nil {
		return err
	}
	return errors.Join(body(server), server.Stop(), ctx.Err())
}

func (b *benchmark) overload(ctx context.Context, s scenario, perSecond float64, duration time.Duration) (r result, err error) {
	err = b.withServer(ctx, s.flags, func(server *rig.Server) error {
		pool, err := b.connect(ctx, server, s.connections)
		if err != nil {
			return err
		}
		before := server.PeakRSS()
		halfway := make(chan int64, 1)
		time.AfterFunc(duration/2, func() { halfway <- server.PeakRSS() })
		outcomes := pool.OpenLoop(ctx, b.requests, rig.Schedule{PerSecond: perSecond, Duration: duration, Grace: b.Grace})
		if err := ctx.Err(); err != nil {
			return err
		}
		r = summarize(s, outcomes, duration)
		r.peakRSS = memory{before: before, halfway: <-halfway, end: server.PeakRSS()}
		return nil
	})
	return r, err
}
