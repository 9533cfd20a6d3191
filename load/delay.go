package load

import (
	"math"
	"sync"
	"time"
)

const delayWindow = 100 * time.Millisecond

// delayMeter raises the level while reads stand in a queue.
//
// It judges each window by its shortest wait. A burst makes some waits long, but only a queue that never drains makes
// them all long. A window above the target costs one level and a window at or below it gives one back.
type delayMeter struct {
	target time.Duration // zero is off

	mu       sync.Mutex
	current  Level
	end      time.Duration // of the running window
	shortest time.Duration
	observed bool
}

func (m *delayMeter) observe(wait time.Duration) {
	if m.target == 0 {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.shortest, m.observed = min(m.shortest, wait), true
}

// level closes the windows that have ended. queued says whether any read is waiting now.
func (m *delayMeter) level(now time.Duration, queued bool) Level {
	if m.target == 0 {
		return Full
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if now < m.end {
		return m.current
	}
	step := -1
	if m.observed && m.shortest > m.target || !m.observed && queued {
		step = 1
	}
	if !queued {
		step -= int((now - m.end) / delayWindow) // windows in which nothing arrived
	}
	m.current = Level(min(max(int(m.current)+step, 0), int(NoDiversity)))
	m.end, m.shortest, m.observed = now+delayWindow, math.MaxInt64, false
	return m.current
}
