package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	signalClients = 32
	pipelineDepth = 100

	minPostgresSignalRatio = 3
	minRedisSignalRatio    = 1
	minRedisPipelineRatio  = 2
)

func (b *benchmark) singleSignals() {
	b.signals("signal", "Zipf", b.data.ZipfItem, 1, minRedisSignalRatio)
	b.signals("signal", "uniform", b.data.UniformItem, 1, minRedisSignalRatio)
}

func (b *benchmark) pipelinedSignals() {
	b.signals("pipeline", "Zipf", b.data.ZipfItem, pipelineDepth, minRedisPipelineRatio)
	b.signals("pipeline", "uniform", b.data.UniformItem, pipelineDepth, minRedisPipelineRatio)
}

// signals measures tidal-pg both without users, as Redis works, and with them, as PostgreSQL does.
func (b *benchmark) signals(name, keys string, key func(*rand.Rand) int64, depth int, minRedisRatio float64) {
	server := b.tidal()
	batches := b.data.Batches(trial.NewRand(), depth, key)
	plain := server.Side(name+"-"+keys, trial.Signal, batches.Pipelines(b.t, false))
	personal := server.Side(name+"-"+keys+"-users", trial.UserSignal, batches.Pipelines(b.t, true))
	others := []twins{b.twins(plain, trial.Signal), b.twins(personal, trial.UserSignal)}
	var increments, updates *trial.Side
	if zset := b.redis(); zset != nil {
		increments = zset.side(batches)
		defer func() { zset.events += increments.Answered * depth }()
	}
	if depth == 1 {
		if pg := b.postgres(); pg != nil {
			updates = pg.side(pg.signal, personal.Requests)
			defer func() { pg.events += updates.Answered }()
		}
	}
	b.compare(server.Tidal, signalClients, []*trial.Side{plain, personal}, withTwins(others, increments, updates)...)
	server.events += (plain.Answered + personal.Answered) * depth

	work := fmt.Sprintf("Durable SIGNALs, %d at a time, %d clients, %s keys", depth, signalClients, keys)
	versus(work, plain, "Redis", increments, depth, minRedisRatio).print()
	versus(work+", FOR USER", personal, "Redis (no users)", increments, depth, minRedisRatio).print()
	if depth == 1 {
		versus(work+", FOR USER", personal, "PostgreSQL", updates, depth, minPostgresSignalRatio).print()
	}
	for i, work := range []string{work, work + ", FOR USER"} {
		others[i].countSignals(depth)
		b.printTwins(work, others[i], depth)
	}
}
