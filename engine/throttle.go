package engine

import (
	"runtime"
	"time"
)

// An unhurried checkpoint works for a burst and then rests for restsPerBurst times as long.
const (
	checkpointBurst = 2 * time.Millisecond
	restsPerBurst   = 4
	longestRest     = 200 * time.Millisecond
)

// throttle spreads a checkpoint over time. At full speed, it and the compactions and garbage that follow it take two
// cores for some seconds, and queries queue behind them.
type throttle struct {
	hurried func() bool
	since   time.Time
}

// step is called between pages.
func (t *throttle) step() {
	worked := time.Since(t.since)
	if worked < checkpointBurst {
		return
	}
	if t.hurried() {
		runtime.Gosched()
	} else {
		time.Sleep(min(restsPerBurst*worked, longestRest))
	}
	t.since = time.Now()
}
