package load

import (
	"testing"
	"time"
)

// windows drives a delayMeter one window at a time.
type windows struct {
	t     *testing.T
	meter delayMeter
	now   time.Duration
}

// want runs a window of reads that entered at the given time and each waited that long, and checks the level after it.
func (w *windows) want(level Level, reads int, entered, wait time.Duration) {
	w.t.Helper()
	for range reads {
		w.meter.observe(entered, wait)
	}
	w.now += delayWindow
	if got := w.meter.level(w.now, false); got != level {
		w.t.Fatalf("the level at %s is %s, want %s", w.now, got, level)
	}
}

const standingWait = 30 * time.Millisecond

// fallenBehind returns a meter that has just left Full, where it served 100 reads a window.
func fallenBehind(t *testing.T) *windows {
	w := &windows{t: t, meter: delayMeter{target: standingWait / 2}}
	w.want(Full, 0, 0, 0)
	w.want(ReducedCandidates, 100, w.now, standingWait)
	return w
}

func TestALevelIsKeptWhileMoreReadsArriveThanTheBetterOneServed(t *testing.T) {
	w := fallenBehind(t)
	w.want(ReducedCandidates, 300, w.now, 0)
	w.want(ReducedCandidates, 101, w.now, 0)
	w.want(Full, 100, w.now, 0)
}

func TestTheBetterLevelIsTriedAgainAfterTheLongestHold(t *testing.T) {
	w := fallenBehind(t)
	for range longestHold/delayWindow - 1 {
		w.want(ReducedCandidates, 300, w.now, 0)
	}
	w.want(Full, 300, w.now, 0)
}

func TestReadsQueuedBeforeARiseDoNotCauseAnother(t *testing.T) {
	w := fallenBehind(t)
	w.want(ReducedCandidates, 100, w.now-time.Millisecond, standingWait)
	w.want(CoarseAggregates, 100, w.now, standingWait)
}
