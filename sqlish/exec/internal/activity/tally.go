package activity

import (
	"math/bits"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
)

// Tally adds up the executions of one shape by one role.
type Tally struct {
	key             shapeKey
	roleName, shape string
	since           time.Time
	dropped         atomic.Bool
	// use and sweptCalls are guarded by the mutex of [Shapes].
	use        float64
	sweptCalls int64

	times                   histogram
	total, failures, scored atomic.Int64
	levels                  [load.Levels]atomic.Int64
}

// Execution is how one statement went.
type Execution struct {
	Took   time.Duration
	Failed bool
	Scored int
	// Level counts only with Ranked.
	Ranked bool
	Level  load.Level
}

// Dropped reports whether the tally has made way for others, and so is no longer listed.
func (t *Tally) Dropped() bool { return t.dropped.Load() }

// Add counts an execution.
func (t *Tally) Add(e Execution) {
	t.total.Add(int64(e.Took))
	t.times[bucketOf(e.Took)].Add(1)
	if e.Failed {
		t.failures.Add(1)
	}
	if e.Scored > 0 {
		t.scored.Add(int64(e.Scored))
	}
	if e.Ranked {
		t.levels[e.Level].Add(1)
	}
}

// Summary is a tally at one moment.
type Summary struct {
	// Role is empty for the clients that needed no password.
	Role, Shape             string
	ID                      int64
	Since                   time.Time
	Calls, Failures, Scored int64
	Total, P99              time.Duration
	Levels                  [load.Levels]int64
}

func (t *Tally) summary() Summary {
	s := Summary{
		Role: t.roleName, Shape: t.shape, ID: t.key.id, Since: t.since, Calls: t.times.count(),
		Failures: t.failures.Load(), Scored: t.scored.Load(), Total: time.Duration(t.total.Load()),
	}
	s.P99 = min(t.times.ceilingOf(s.Calls-s.Calls/100), s.Total)
	for level := range s.Levels {
		s.Levels[level] = t.levels[level].Load()
	}
	return s
}

const (
	// stepBits gives each doubling of time 8 buckets, so that a bucket is at most an eighth wider than its start.
	stepBits = 3
	steps    = 1 << stepBits
	// buckets reach from a microsecond to over four hours.
	buckets = 32 * steps
)

// histogram counts durations by their leading bits in microseconds.
type histogram [buckets]atomic.Int64

func bucketOf(d time.Duration) int {
	micros := uint64(d.Microseconds())
	shift := max(bits.Len64(micros)-stepBits-1, 0)
	return min(shift*steps+int(micros>>shift), buckets-1)
}

func (h *histogram) count() (n int64) {
	for i := range h {
		n += h[i].Load()
	}
	return n
}

// ceilingOf returns the end of the bucket that holds the nth shortest duration.
func (h *histogram) ceilingOf(nth int64) time.Duration {
	i := 0
	for ; i < buckets-1; i++ {
		nth -= h[i].Load()
		if nth <= 0 {
			break
		}
	}
	shift := max(i/steps-1, 0)
	return time.Duration(i-shift*steps+1) << shift * time.Microsecond
}
