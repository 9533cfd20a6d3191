package memory

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
)

// gauge is what a budget knows of its process. Tests have their own.
type gauge interface {
	read() reading
	collect()
	limitHeap(bytes int64)
}

// reading is the process's memory at one moment.
type reading struct {
	collections uint64
	// heap is what the last collection found alive, with the runtime's own memory and the allocator's slack.
	heap int64
	// foreign is what is not Go's: DuckDB's and Pebble's memory, and the stacks of threads.
	foreign int64
	// mapLimit is how much the process may map, or zero for no limit, and mappable is what is left of that. largest is
	// the largest allocation that Go can be expected to find a place for.
	mapLimit, mappable, largest int64
}

// The runtime's metrics, in the order of processGauge.samples.
const (
	cycles = iota
	liveBytes
	totalBytes
	objectBytes
	freeBytes
	releasedBytes
)

type processGauge struct {
	samples   []metrics.Sample
	heapLimit int64
	// ownsLimit is false if the environment has set Go's limit.
	ownsLimit bool
	// unmaps is set if Go unmaps the memory that it gives back. Otherwise that still counts against a limit on mappings.
	unmaps bool
}

func newProcessGauge() *processGauge {
	unmaps := strings.Contains(os.Getenv("GODEBUG"), "harddecommit=1")
	return &processGauge{ownsLimit: os.Getenv("GOMEMLIMIT") == "", unmaps: unmaps, samples: []metrics.Sample{
		cycles:        {Name: "/gc/cycles/total:gc-cycles"},
		liveBytes:     {Name: "/gc/heap/live:bytes"},
		totalBytes:    {Name: "/memory/classes/total:bytes"},
		objectBytes:   {Name: "/memory/classes/heap/objects:bytes"},
		freeBytes:     {Name: "/memory/classes/heap/free:bytes"},
		releasedBytes: {Name: "/memory/classes/heap/released:bytes"},
	}}
}

func (g *processGauge) read() reading {
	metrics.Read(g.samples)
	value := func(metric int) int64 { return int64(g.samples[metric].Value.Uint64()) }
	ready := value(totalBytes) - value(releasedBytes)
	r := reading{
		collections: uint64(value(cycles)),
		heap:        ready - value(freeBytes) - value(objectBytes) + value(liveBytes),
		mappable:    math.MaxInt64,
		largest:     math.MaxInt64,
	}
	process := readProcess()
	r.foreign = max(process.resident-ready, 0)
	if process.mapLimit > 0 {
		const holes = 8 // that the free memory is taken to lie in
		mapped, free := ready, value(freeBytes)
		if !g.unmaps {
			mapped, free = value(totalBytes), free+value(releasedBytes)
		}
		r.foreign = max(r.foreign, process.mapped-mapped)
		r.mapLimit, r.mappable = process.mapLimit, process.mapLimit/100*smallShare-process.mapped
		r.largest = max(r.mappable, free/holes)
	}
	return r
}

func (g *processGauge) collect() {
	if g.unmaps {
		debug.FreeOSMemory()
	} else {
		runtime.GC()
	}
}

func (g *processGauge) limitHeap(bytes int64) {
	const leastBytes, stepBytes = 16 << 20, 4 << 20 // setting it stops the world for a moment
	bytes = max(bytes, leastBytes)
	if g.ownsLimit && (bytes < g.heapLimit-stepBytes || bytes > g.heapLimit+4*stepBytes) {
		g.heapLimit = bytes
		debug.SetMemoryLimit(bytes)
	}
}

// process is what the system says of the process, in bytes. It is all zero where the system does not say.
type process struct {
	// resident leaves out files, such as the program itself.
	resident int64
	// mapped is private and writable, whether or not it was ever touched. mapLimit bounds it, unless that is zero.
	mapped, mapLimit int64
}
