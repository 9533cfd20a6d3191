package load

import "sync/atomic"

// Thresholds are the numbers of reads in flight at which each level after [Full] begins.
type Thresholds [Levels - 1]int

// DefaultThresholds suit a server whose clients each hold a connection.
var DefaultThresholds = Thresholds{200, 500, 1000}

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

// Detector counts the reads in flight and gives each its level.
type Detector struct {
	thresholds Thresholds
	inFlight   atomic.Int64
}

// NewDetector returns a detector with nothing in flight.
func NewDetector(thresholds Thresholds) *Detector { return &Detector{thresholds: thresholds} }

// Enter counts a read and fixes its level. The caller must call [Detector.Leave].
func (d *Detector) Enter() Level { return d.thresholds.Level(int(d.inFlight.Add(1))) }

// Leave ends a read.
func (d *Detector) Leave() { d.inFlight.Add(-1) }
