package load

import (
	"sync/atomic"
	"time"
)

const (
	// watchTime is long enough for the runtime to have read every socket that is ready, however busy it is.
	watchTime = 15 * time.Millisecond
	// calmTime is how long the gate then stands open, and so how late a rush can be noticed.
	calmTime = 100 * time.Millisecond
)

// calm opens the gate while there is no crowd to count. Handing a slot from one goroutine to the next leaves a core
// idle for some tens of microseconds, which is half of what a quick read takes. But a crowd shows only at a closed
// gate, so the gate closes again for a look after every spell of calm.
type calm struct {
	crowd int // the most reads in flight that are no crowd
	// watchedFrom is when the gate closed, or last saw a crowd. While it is ahead, the gate is open.
	watchedFrom atomic.Int64
}

// admits reports whether a read that makes inFlight may run without a slot.
func (c *calm) admits(inFlight int, now time.Duration) bool {
	watched := now - time.Duration(c.watchedFrom.Load())
	switch {
	case inFlight > c.crowd, watched > 2*watchTime: // after a silence, nothing has been watched
		c.watchedFrom.Store(int64(now))
		return false
	case watched > watchTime:
		c.watchedFrom.Store(int64(now + calmTime))
		return true
	default:
		return watched < 0
	}
}
