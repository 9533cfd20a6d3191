package load

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"sync/atomic"
	"time"
)

// Thresholds are the numbers of reads in flight at which each level after [Full] begins.
type Thresholds [Levels - 1]int

// DefaultThresholds suit a server whose clients each hold a connection.
var DefaultThresholds = Thresholds{200, 500, 1000}

// Validate checks that the thresholds are positive and strictly increasing.
func (t Thresholds) Validate() error {
	for i, threshold := range t {
		if threshold <= 0 {
			return fmt.Errorf("degradation threshold %d must be positive", threshold)
		}
		if i > 0 && threshold <= t[i-1] {
			return fmt.Errorf("degradation threshold %d must be above the one before it, %d", threshold, t[i-1])
		}
	}
	return nil
}

// Level returns the level of a read that makes inFlight.
func (t Thresholds) Level(inFlight int) Level {
	level := Full
	for _, threshold := range t {
		if inFlight >= threshold {
			level++
		}
	}
	return level
}

// DetectorOptions configure a [Detector].
type DetectorOptions struct {
	Thresholds Thresholds
	// LatencyTarget, unless zero, also raises the level while no read waits less than that.
	LatencyTarget time.Duration
	// Slots is how many quick reads run at once, and also how many slow ones. Zero means [Cores].
	Slots int
}

// Detector counts the reads in flight, gives each its level, and lets only a few run at once.
//
// The count includes the reads that wait, and making them wait here is what makes it true. A short read needs nothing
// but the processor, so it ends before the runtime looks at the next socket; left alone, the queue forms in the kernel
// and the scheduler, where nothing counts it, and the count stays near the number of cores under any load. So a read
// takes one of a few slots and now and then yields while holding it. Every request that has arrived is then read,
// counted, and parked at the gate.
type Detector struct {
	thresholds Thresholds
	inFlight   atomic.Int64
	quick      gate
	slow       gate
	delay      delayMeter
	targets    targetMeters
	calm       calm
	began      time.Time
	lastYield  atomic.Int64 // since began
	peak       atomic.Uint32
	longWait   atomic.Int64
}

const (
	// yieldInterval is how often an idle gate checks whether it is only idle because no socket is being read.
	yieldInterval = 500 * time.Microsecond
	crowdPerSlot  = 8
	// timeSlice is how long a read runs before it makes way for others.
	timeSlice = 10 * time.Millisecond
	// tolerableWait is the longest that a read waits at [Full] before it is worth a word.
	tolerableWait = 250 * time.Millisecond
)

// NewDetector returns a detector with nothing in flight.
func NewDetector(opts DetectorOptions) (*Detector, error) {
	if err := opts.Thresholds.Validate(); err != nil {
		return nil, err
	}
	if opts.LatencyTarget < 0 {
		return nil, fmt.Errorf("latency target %s must not be negative", opts.LatencyTarget)
	}
	if opts.Slots == 0 {
		opts.Slots = Cores()
	}
	d := &Detector{thresholds: opts.Thresholds, began: time.Now()}
	d.quick.free, d.slow.free, d.delay.target = opts.Slots, opts.Slots, opts.LatencyTarget
	if opts.LatencyTarget == 0 { // which needs every wait
		d.calm.crowd = min(crowdPerSlot*opts.Slots, opts.Thresholds[0]/4)
	}
	return d, nil
}

func (d *Detector) now() time.Duration { return time.Since(d.began) }

// Read is one read in flight. It serves one goroutine.
type Read struct {
	// Level is fixed on entry.
	Level Level
	// Waited is the time spent at the gate before it first ran.
	Waited time.Duration

	detector *Detector
	meter    *delayMeter // of its latency target, or nil for none
	holding  *gate
	waved    bool          // through an open gate
	since    time.Duration // when it entered, and then when its slice began
	yielded  time.Duration
}

// Enter counts a read and fixes its level, which is no better than floor. The caller must call [Read.Leave].
func (d *Detector) Enter(floor Level) Read { return d.EnterWithTarget(floor, 0) }

// EnterWithTarget is [Detector.Enter] for a read whose latency target, unless it is zero, stands in for the detector's.
// A negative one is none.
func (d *Detector) EnterWithTarget(floor Level, target time.Duration) Read {
	now := d.now()
	inFlight := int(d.inFlight.Add(1))
	level, crowd := d.thresholds.Level(inFlight), inFlight
	meter := d.meterOf(target, now)
	if meter != nil {
		level = max(level, meter.level(now, d.quick.queued.Load() > 0))
		crowd = math.MaxInt // a target needs every wait, so the gate must stay closed
	}
	for peak := d.peak.Load(); uint32(level) > peak && !d.peak.CompareAndSwap(peak, uint32(level)); {
		peak = d.peak.Load()
	}
	return Read{Level: max(level, floor), detector: d, meter: meter, since: now, waved: d.calm.admits(crowd, now)}
}

func (d *Detector) meterOf(target, now time.Duration) *delayMeter {
	switch target = cmp.Or(target, d.delay.target); {
	case target <= 0:
		return nil
	case target == d.delay.target:
		return &d.delay
	default:
		return d.targets.of(target, now)
	}
}

// Wait returns when the read may run, or when ctx ends.
func (r *Read) Wait(ctx context.Context) error {
	if r.waved {
		return ctx.Err()
	}
	d := r.detector
	waited, err := d.quick.acquire(ctx)
	if err != nil {
		r.Waited = d.now() - r.since
		r.noteLongWait()
		return err
	}
	r.holding = &d.quick
	if waited || r.since-time.Duration(d.lastYield.Load()) >= yieldInterval {
		r.yieldIfDue()
		now := d.now()
		r.Waited, r.since = now-r.since, now
	}
	d.delay.observe(r.since-r.Waited, r.Waited)
	if r.meter != nil && r.meter != &d.delay {
		r.meter.observe(r.since-r.Waited, r.Waited)
	}
	r.noteLongWait()
	return ctx.Err()
}

func (r *Read) noteLongWait() {
	if r.Waited > tolerableWait && r.Level == Full && r.meter == nil {
		r.detector.longWait.Store(int64(r.Waited))
	}
}

// yieldIfDue lets the goroutines whose sockets are ready run, unless one of the reads has just done so.
func (r *Read) yieldIfDue() {
	d := r.detector
	now, last := int64(d.now()), d.lastYield.Load()
	if time.Duration(now-last) >= yieldInterval && d.lastYield.CompareAndSwap(last, now) {
		runtime.Gosched()
	}
}

// SliceOver reports whether the read has run long enough that it should call [Read.MakeWay].
func (r *Read) SliceOver() bool { return r.detector.now()-r.since >= timeSlice }

// MakeWay gives up the read's slot and waits for one among the slow reads, which take turns. The caller must hold no
// lock.
func (r *Read) MakeWay(ctx context.Context) error {
	r.release()
	if _, err := r.detector.slow.acquire(ctx); err != nil {
		return err
	}
	r.holding, r.since = &r.detector.slow, r.detector.now()
	return nil
}

// Breathe lets other goroutines have the processor, if the read has had it for a while. The caller must hold no lock.
func (r *Read) Breathe() {
	if now := r.detector.now(); now-max(r.since, r.yielded) >= yieldInterval {
		r.yielded = now
		runtime.Gosched()
	}
}

// Leave ends the read, whether or not it ran.
func (r *Read) Leave() {
	r.release()
	r.detector.inFlight.Add(-1)
}

func (r *Read) release() {
	if r.holding != nil {
		r.holding.release()
		r.holding = nil
	}
}

// Status is the load at one moment.
type Status struct {
	// Level is what a read arriving now would get.
	Level    Level
	InFlight int
	// Waiting is how many of those are not running.
	Waiting int
}

// Status returns at once under any load.
func (d *Detector) Status() Status {
	inFlight := int(d.inFlight.Load())
	return Status{
		Level:    max(d.thresholds.Level(inFlight+1), d.delay.level(d.now(), d.quick.queued.Load() > 0)),
		InFlight: inFlight,
		Waiting:  int(d.quick.queued.Load() + d.slow.queued.Load()),
	}
}

// TakePeak returns the worst level that the load gave any read since the last call.
func (d *Detector) TakePeak() Level { return Level(d.peak.Swap(0)) }

// TakeLongWait returns the latest wait of over 250 ms, since the last call, of a read at [Full] that had no latency
// target; or zero.
func (d *Detector) TakeLongWait() time.Duration { return time.Duration(d.longWait.Swap(0)) }
