package load

import (
	"math"
	"sync"
	"time"
)

const (
	delayWindow = 100 * time.Millisecond
	// longestHold is how long a level is kept on the evidence of one window, which a passing stall may have spoiled.
	longestHold = 2 * time.Second
	// maxTargets bounds the latency targets that are followed at once.
	maxTargets = 256
)

// delayMeter raises the level while reads stand in a queue.
//
// It judges each window by its shortest wait. A burst makes some waits long, but only a queue that never drains makes
// them all long. A window above the target costs one level.
//
// Short waits alone do not give the level back, because they are what degrading is meant to bring about: the server
// would swing between two levels and spend most of its time at the one that cannot keep up, while the backlog grew in
// the clients' pools. The window that cost a level showed how many reads the better level can serve, so the level is
// kept while more than that arrive.
type delayMeter struct {
	target time.Duration // zero is off

	mu       sync.Mutex
	current  Level
	start    time.Duration // of the running window
	shortest time.Duration
	reads    int
	raised   time.Duration // when the level last rose
	// settling says that the window ran reads that entered before then, and so says nothing of the current level.
	settling bool
	// capacity is the reads a second that each level served when it last fell behind.
	capacity [Levels]float64
}

func (m *delayMeter) observe(entered, wait time.Duration) {
	if m.target == 0 {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.shortest = min(m.shortest, wait)
	m.reads++
	m.settling = m.settling || entered < m.raised
}

// level closes the windows that have ended. queued says whether any read is waiting now.
func (m *delayMeter) level(now time.Duration, queued bool) Level {
	if m.target == 0 {
		return Full
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	elapsed := now - m.start
	if elapsed < delayWindow {
		return m.current
	}
	served := float64(m.reads) / elapsed.Seconds()
	step := -1
	switch {
	case m.settling:
		step = 0
	case m.reads > 0 && m.shortest > m.target || m.reads == 0 && queued:
		step = 1
		m.capacity[m.current], m.raised = served, now
	case m.current > Full && now-m.raised < longestHold && served > m.capacity[m.current-1]:
		step = 0
	}
	if !queued {
		step -= int(elapsed/delayWindow) - 1 // windows in which nothing arrived
	}
	m.current = Level(min(max(int(m.current)+step, 0), int(NoDiversity)))
	m.start, m.shortest, m.reads, m.settling = now, math.MaxInt64, 0, false
	return m.current
}

// targetMeters has a meter for each latency target that reads bring, so that the connections of a pool share one.
type targetMeters struct {
	mu     sync.Mutex
	meters map[time.Duration]*delayMeter
}

func (t *targetMeters) of(target, now time.Duration) *delayMeter {
	t.mu.Lock()
	defer t.mu.Unlock()
	if m := t.meters[target]; m != nil {
		return m
	}
	if t.meters == nil || len(t.meters) >= maxTargets {
		t.meters = make(map[time.Duration]*delayMeter) // those still in use find their levels again in a few windows
	}
	t.meters[target] = &delayMeter{target: target, start: now, shortest: math.MaxInt64}
	return t.meters[target]
}
