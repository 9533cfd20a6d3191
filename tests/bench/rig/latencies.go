package rig

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// Never is the latency of a request that was not answered. Longer latencies are recorded as this one.
const Never = time.Hour

const significantDigits = 3

// Latencies is a histogram of latencies, exact to a microsecond or three digits.
type Latencies struct {
	histogram *hdrhistogram.Histogram
}

// NewLatencies returns an empty histogram.
func NewLatencies() Latencies {
	return Latencies{histogram: hdrhistogram.New(1, Never.Microseconds(), significantDigits)}
}

// Record adds one latency.
func (l Latencies) Record(latency time.Duration) {
	_ = l.histogram.RecordValue(min(max(latency, 0), Never).Microseconds()) // it is within the range
}

// Merge adds all of another histogram's latencies.
func (l Latencies) Merge(other Latencies) { l.histogram.Merge(other.histogram) }

// Count returns how many were recorded.
func (l Latencies) Count() int { return int(l.histogram.TotalCount()) }

// Percentile returns the latency that the given percentage of requests kept within.
func (l Latencies) Percentile(percent float64) time.Duration {
	return min(time.Duration(l.histogram.ValueAtPercentile(percent))*time.Microsecond, Never)
}
