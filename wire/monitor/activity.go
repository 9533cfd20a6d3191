package monitor

import (
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

// noLevel is the level label of the statements that are never degraded.
const noLevel = "none"

var (
	secondsBuckets = []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10}
	recordsBuckets = prometheus.ExponentialBuckets(1, 4, 8)
)

// refusalReasons names the errors by which the server protects itself or enforces a policy.
var refusalReasons = map[schema.Kind]string{
	schema.Backpressure:  "backpressure",
	schema.RateLimited:   "rate_limited",
	schema.Denied:        "denied",
	schema.LimitExceeded: "limit_exceeded",
	schema.WrongState:    "session_ended",
	schema.OutOfMemory:   "memory_limit",
}

// activity holds the metrics that are fed as work happens. Every series is made at the start, so that it is exported
// at zero and no statement has to look up a label.
type activity struct {
	statements [exec.StatementKinds][load.Levels]statementSeries
	failures   [exec.StatementKinds]prometheus.Counter
	refusals   map[schema.Kind]prometheus.Counter
	wait       prometheus.Histogram

	syncTime    prometheus.Histogram
	syncRecords prometheus.Histogram
	logBytes    prometheus.Counter
}

type statementSeries struct {
	count    prometheus.Counter
	duration prometheus.Observer
}

func newActivity(registry prometheus.Registerer) *activity {
	with := promauto.With(registry)
	a := &activity{
		refusals: make(map[schema.Kind]prometheus.Counter),
		wait: with.NewHistogram(prometheus.HistogramOpts{
			Name: "tidal_read_wait_seconds", Help: "Time that a RETRIEVE or SEARCH waited for its turn.", Buckets: secondsBuckets,
		}),
		syncTime: with.NewHistogram(prometheus.HistogramOpts{
			Name: "tidal_log_sync_duration_seconds", Help: "Time to write and fsync one group commit.", Buckets: secondsBuckets,
		}),
		syncRecords: with.NewHistogram(prometheus.HistogramOpts{
			Name: "tidal_log_sync_records", Help: "Log records in one group commit.", Buckets: recordsBuckets,
		}),
		logBytes: with.NewCounter(prometheus.CounterOpts{Name: "tidal_log_written_bytes_total", Help: "Bytes written to the log."}),
	}
	refusals := with.NewCounterVec(prometheus.CounterOpts{
		Name: "tidal_refusals_total", Help: "Statements and commits refused by a limit or a policy.",
	}, []string{"reason"})
	for kind, reason := range refusalReasons {
		a.refusals[kind] = refusals.WithLabelValues(reason)
	}
	a.makeStatementSeries(with)
	return a
}

func (a *activity) makeStatementSeries(with promauto.Factory) {
	counts := with.NewCounterVec(prometheus.CounterOpts{
		Name: "tidal_statements_total", Help: "Statements executed, whether or not they succeeded.",
	}, []string{"kind", "level"})
	durations := with.NewHistogramVec(prometheus.HistogramOpts{
		Name: "tidal_statement_duration_seconds", Help: "Time to execute a statement, waiting included.", Buckets: secondsBuckets,
	}, []string{"kind", "level"})
	failures := with.NewCounterVec(prometheus.CounterOpts{
		Name: "tidal_statement_errors_total", Help: "Statements whose execution ended in an error.",
	}, []string{"kind"})
	for kind := range exec.StatementKind(exec.StatementKinds) {
		a.failures[kind] = failures.WithLabelValues(kind.String())
		for level := range load.Level(load.Levels) {
			label := noLevel
			if kind.Ranks() {
				label = level.String()
			}
			a.statements[kind][level] = statementSeries{
				count:    counts.WithLabelValues(kind.String(), label),
				duration: durations.WithLabelValues(kind.String(), label),
			}
		}
	}
}

// ObserveStatement implements [exec.Observer]. It does not allocate.
func (m *Monitor) ObserveStatement(o exec.Observation) {
	a := m.activity
	series := &a.statements[o.Kind][o.Level]
	series.count.Inc()
	series.duration.Observe(o.Took.Seconds())
	if o.Kind.Ranks() {
		a.wait.Observe(o.Waited.Seconds())
	}
	if o.Err == nil {
		return
	}
	a.failures[o.Kind].Inc()
	if e, ok := errors.AsType[*schema.Error](o.Err); ok && a.refusals[e.Kind] != nil {
		a.refusals[e.Kind].Inc()
	}
}

// ObserveSync records one group commit. It suits the engine's OnSync option.
func (m *Monitor) ObserveSync(records, bytes int, took time.Duration) {
	m.activity.syncTime.Observe(took.Seconds())
	m.activity.syncRecords.Observe(float64(records))
	m.activity.logBytes.Add(float64(bytes))
}
