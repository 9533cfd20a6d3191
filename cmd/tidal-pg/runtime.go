package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
)

// The heap may grow by this much between collections: a share of what is live, and at least a fixed amount.
const (
	heapGrowthPercent = 15
	minHeapGrowth     = 192 << 20
	heapCheckInterval = 250 * time.Millisecond
)

// spareThreads may run Go code beyond one for each core. Go looks at the sockets only when a thread is idle, or every
// 10 ms, and a thread that syncs the log keeps its turn meanwhile. With none to spare, a request that arrives during two
// searches or a sync waits that long to be read. The gate still bounds how many reads compute at once.
// More than one lets the collector crowd out the queries.
const spareThreads = 1

// tuneRuntime fits Go's scheduler and collector to a server, until ctx ends.
func tuneRuntime(ctx context.Context) {
	runtime.GOMAXPROCS(load.Cores() + spareThreads)
	go paceCollector(ctx)
	go returnMemory(ctx)
}

// paceCollector keeps the heap close to the data until ctx ends, unless GOGC says otherwise. Go's default lets it
// double, which suits a heap that is costly to scan. Ours is mostly pages without pointers, so collecting it often is
// cheap, and doubling it is not.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	ticker := time.NewTicker(heapCheckInterval)
	defer ticker.Stop()
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for current := 0; ; {
		metrics.Read(live)
		// Setting it stops the world for a moment, so small changes are not worth it.
		if percent := growthPercent(live[0].Value.Uint64()); percent < current-current/8 || percent > current+current/8 {
			current = percent
			debug.SetGCPercent(percent)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func growthPercent(liveBytes uint64) int {
	const mostPercent = 400
	return int(min(max(100*minHeapGrowth/max(liveBytes, 1), heapGrowthPercent), mostPercent))
}

// A server is at rest when it allocates less than restingBytes in a restInterval.
const (
	restInterval = time.Second
	restingBytes = 64 << 10
)

// returnMemory gives the system back what a load left behind, once the server is at rest. Go would wait for a
// collection, which nothing then sets off.
func returnMemory(ctx context.Context) {
	ticker := time.NewTicker(restInterval)
	defer ticker.Stop()
	allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	var atLastTick, atLastReturn uint64
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(allocated)
		total := allocated[0].Value.Uint64()
		if total-atLastTick < restingBytes && total-atLastReturn > minHeapGrowth {
			debug.FreeOSMemory()
			atLastReturn = total
		}
		atLastTick = total
	}
}
