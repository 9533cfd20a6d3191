package load

import (
	"context"
	"sync"
	"sync/atomic"
)

// gate is a first-come, first-served semaphore. Unlike x/sync's it tells whether a caller had to wait and how many
// are waiting, and allocates nothing for a waiter.
type gate struct {
	mu          sync.Mutex
	free        int
	first, last *waiter
	queued      atomic.Int64
	spare       sync.Pool // of waiters
}

type waiter struct {
	admitted       chan struct{}
	previous, next *waiter
	inQueue        bool
}

func (g *gate) acquire(ctx context.Context) (waited bool, err error) {
	g.mu.Lock()
	if g.free > 0 {
		g.free--
		g.mu.Unlock()
		return false, nil
	}
	w, reused := g.spare.Get().(*waiter)
	if !reused {
		w = &waiter{admitted: make(chan struct{}, 1)}
	}
	defer g.spare.Put(w)
	g.push(w)
	g.mu.Unlock()

	select {
	case <-w.admitted:
		return true, nil
	case <-ctx.Done():
	}
	g.mu.Lock()
	stillWaiting := w.inQueue
	if stillWaiting {
		g.remove(w)
	}
	g.mu.Unlock()
	if !stillWaiting {
		<-w.admitted
		g.release()
	}
	return true, ctx.Err()
}

func (g *gate) release() {
	g.mu.Lock()
	w := g.first
	if w == nil {
		g.free++
		g.mu.Unlock()
		return
	}
	g.remove(w)
	g.mu.Unlock()
	w.admitted <- struct{}{}
}

func (g *gate) push(w *waiter) {
	w.previous, w.inQueue = g.last, true
	if g.last == nil {
		g.first = w
	} else {
		g.last.next = w
	}
	g.last = w
	g.queued.Add(1)
}

func (g *gate) remove(w *waiter) {
	if w.previous == nil {
		g.first = w.next
	} else {
		w.previous.next = w.next
	}
	if w.next == nil {
		g.last = w.previous
	} else {
		w.next.previous = w.previous
	}
	w.previous, w.next, w.inQueue = nil, nil, false
	g.queued.Add(-1)
}
