package vector

import (
	"github.com/tidal-pg/tidal-pg/load"

	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// A round lasts a few milliseconds. Cores fall idle at its end, which is when Go polls the network.
	insertsPerWorker = 32
	repairsPerWorker = 256

	quietTime  = 50 * time.Millisecond // without searches or changes, before indexing takes the last core
	sweepShare = 16                    // a sweep starts when one node in this many is dead
	minDead    = 8
)

// indexer links queued nodes and sweeps dead ones away, in alternating rounds. At most one runs.
type indexer struct {
	*Index
	lastCall   time.Time
	condemned  []uint32 // the nodes that the current sweep removes
	nextRepair uint32   // the node that it repairs next
}

// wake starts the indexer if there is work. The caller holds mu.
func (x *Index) wake() {
	x.noteCall()
	if !x.indexing && !x.closed.Load() && (len(x.queue) > 0 || x.needsSweep()) {
		x.indexing = true
		x.indexer.Go((&indexer{Index: x}).run)
	}
}

func (x *Index) noteCall() {
	if !x.called.Load() {
		x.called.Store(true)
	}
}

func (x *Index) needsSweep() bool { return x.holed || x.dead > minDead+x.linked/sweepShare }

func (r *indexer) run() {
	for {
		workers := r.workers()
		batch, sweep, ok := r.plan(workers * insertsPerWorker)
		if !ok {
			return
		}
		if sweep && len(r.condemned) == 0 {
			r.condemn()
		}
		r.link(batch, workers)
		if len(r.condemned) > 0 {
			r.sweep(workers)
		}
	}
}

// workers leaves a core to the callers while there are any.
func (r *indexer) workers() int {
	if r.called.Swap(false) {
		r.lastCall = time.Now()
	}
	if time.Since(r.lastCall) < quietTime {
		return max(1, load.Cores()-1)
	}
	return load.Cores()
}

// plan returns the next round's work. If there is none, the indexer must end.
func (r *indexer) plan(size int) (batch []uint32, sweep, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.needsSweep() && r.dead > 2*(r.linked-r.dead) && !r.closed.Load() {
		r.reset()
	}
	sweep = r.needsSweep() || len(r.condemned) > 0
	if len(r.queue) == 0 {
		r.queue = nil
	}
	r.indexing = !r.closed.Load() && (sweep || len(r.queue) > 0)
	if r.entry.Load() == noNode {
		size = 1
	}
	return r.queue[:min(size, len(r.queue))], sweep, r.indexing
}

// reset queues the live nodes for a new graph. When most nodes are dead, that is cheaper than walking among them.
func (r *indexer) reset() {
	r.entry.Store(noNode)
	r.resets.Add(1)
	for n := uint32(1); n < r.nodes.count.Load(); n++ {
		state := &r.nodes.info(n).state
		switch s := state.Load(); {
		case s != stateLinked && s != stateCondemned:
		case r.nodes.alive(n):
			state.Store(stateQueued)
			r.nodes.touch(n)
			r.queue = append(r.queue, n)
		default:
			r.retire(n)
		}
	}
	r.linked, r.dead, r.condemned, r.holed = 0, 0, nil, false
}

// retire gives up a node that no link leads to. The caller holds mu.
func (r *indexer) retire(n uint32) {
	r.nodes.info(n).state.Store(stateFree)
	r.nodes.touch(n)
	r.reuse.retire(n)
}

// link inserts the batch, which stays at the head of the queue until walks can find all of it.
func (r *indexer) link(batch []uint32, workers int) {
	s := &r.nodes
	inserted := make([]bool, len(batch))
	r.share(len(batch), workers, func(w *walker, i int) {
		n := batch[i]
		if inserted[i] = s.alive(n); !inserted[i] {
			return
		}
		if r.entry.Load() != noNode {
			w.insert(n)
			runtime.Gosched()
			return
		}
		for level := range s.info(n).level() + 1 {
			s.setLinks(n, level, nil)
		}
		s.ring(n).Store(n)
		r.entry.Store(n)
	})

	r.mu.Lock()
	defer r.mu.Unlock()
	r.queue = r.queue[len(batch):]
	for i, n := range batch {
		if !inserted[i] {
			r.retire(n)
			continue
		}
		s.info(n).linkedIn.Store(r.saves.Load())
		s.info(n).state.Store(stateLinked)
		s.touch(n)
		r.linked++
		if !s.alive(n) {
			r.dead++
		}
	}
}

// condemn starts a sweep. No link is ever made to a dead node, so one pass over the graph frees those dead by now.
func (r *indexer) condemn() {
	for n := uint32(1); n < r.nodes.count.Load(); n++ {
		state := &r.nodes.info(n).state
		if state.Load() == stateLinked && !r.nodes.alive(n) && n != r.entry.Load() {
			r.condemned = append(r.condemned, n)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, n := range r.condemned {
		r.nodes.info(n).state.Store(stateCondemned)
	}
	r.nextRepair, r.holed = 1, false
}

// sweep repairs the next nodes, and after the last one retires the condemned.
func (r *indexer) sweep(workers int) {
	const repairsPerYield = 8
	left := int(r.nodes.count.Load() - r.nextRepair)
	count := min(left, workers*repairsPerWorker)
	r.share(count, workers, func(w *walker, i int) {
		w.repair(r.nextRepair + uint32(i))
		if i%repairsPerYield == 0 {
			runtime.Gosched()
		}
	})
	r.nextRepair += uint32(count)
	if count < left {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, n := range r.condemned {
		r.retire(n)
	}
	r.linked -= len(r.condemned)
	r.dead -= len(r.condemned)
	r.condemned = nil
}

// share runs count tasks on up to workers goroutines, and waits for them.
func (r *indexer) share(count, workers int, task func(w *walker, i int)) {
	var next atomic.Int64
	work := func() {
		w := r.walkers.Get().(*walker)
		defer r.walkers.Put(w)
		for i := int(next.Add(1)); i <= count; i = int(next.Add(1)) {
			task(w, i-1)
		}
	}
	var others sync.WaitGroup
	for range min(workers, count) - 1 {
		others.Go(work)
	}
	work()
	others.Wait()
}
