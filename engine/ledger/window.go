package ledger

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	windows = int(schema.CountAll) // the measures before it

	microsPerMinute = 60_000_000
	minutesPerHour  = 60
	minutesPerDay   = 24 * minutesPerHour
)

func minuteOf(t schema.Time) int64 { return floorDiv(int64(t), microsPerMinute) }

func hourStart(minute int64) int64 { return floorDiv(minute, minutesPerHour) * minutesPerHour }

func dayStart(minute int64) int64 { return floorDiv(minute, minutesPerDay) * minutesPerDay }

// windowStart returns the first minute that window w covers during the minute now.
func windowStart(w schema.Measure, now int64) int64 {
	switch w {
	case schema.Count1h:
		return now - (60 - 1)
	case schema.Count24h:
		return hourStart(now) - (24-1)*minutesPerHour
	case schema.Count7d:
		return hourStart(now) - (168-1)*minutesPerHour
	case schema.Count30d:
		return dayStart(now) - (30-1)*minutesPerDay
	case schema.CountAll, schema.Total, schema.Decay1, schema.Decay2, schema.Decay3:
	}
	return math.MinInt64 // the other measures cover every event
}

// readStart is windowStart for a read that may be of fewer buckets.
func readStart(read schema.Read, now int64) int64 {
	earlier := int64(read.Buckets) - 1
	switch {
	case read.Buckets == 0:
		return windowStart(read.Measure, now)
	case read.Measure == schema.Count1h:
		return now - earlier
	case read.Measure == schema.Count30d:
		return dayStart(now) - earlier*minutesPerDay
	default:
		return hourStart(now) - earlier*minutesPerHour
	}
}

// horizon is where the windows start at the newest event. No read is earlier, so what has left a window at the
// horizon has left it for good.
type horizon struct {
	newest schema.Time
	minute int64
	starts [windows]int64
}

func newHorizon(newest schema.Time) horizon {
	h := horizon{newest: newest, minute: minuteOf(newest)}
	for w := range h.starts {
		h.starts[w] = windowStart(schema.Measure(w), h.minute)
	}
	return h
}

func (h *horizon) advance(at schema.Time) {
	if at <= h.newest {
		return
	}
	h.newest = at
	if int64(at) >= (h.minute+1)*microsPerMinute {
		*h = newHorizon(at)
	}
}

// bucket returns the first minute of the widest bucket that every window still treats like the given minute, or false
// if no window covers it.
func (h *horizon) bucket(minute int64) (int64, bool) {
	switch {
	case minute >= h.starts[schema.Count1h]:
		return minute, true
	case minute >= h.starts[schema.Count7d]:
		return hourStart(minute), true
	default:
		return dayStart(minute), minute >= h.starts[schema.Count30d]
	}
}
