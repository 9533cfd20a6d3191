package monitor

import (
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/wire"
)

// state is a node at the moment of a scrape.
type state struct {
	engine.Status
	connections wire.Connections
}

// reading is a metric that is read from the node at each scrape.
type reading struct {
	desc      *prometheus.Desc
	valueType prometheus.ValueType
	value     func(*state) float64
}

func gauge(name, help string, value func(*state) float64) reading {
	return reading{desc: prometheus.NewDesc(name, help, nil, nil), valueType: prometheus.GaugeValue, value: value}
}

func counter(name, help string, value func(*state) float64) reading {
	return reading{desc: prometheus.NewDesc(name, help, nil, nil), valueType: prometheus.CounterValue, value: value}
}

var readyDesc = prometheus.NewDesc("tidal_ready", "1 if /readyz succeeds.", nil, nil)

var readings = []reading{
	gauge("tidal_degradation_level", "The level that a read would get now, from 0 (full) to 3 (no_diversity).",
		func(s *state) float64 { return float64(s.Load.Level) }),
	gauge("tidal_reads_in_flight", "RETRIEVE and SEARCH statements running or waiting.",
		func(s *state) float64 { return float64(s.Load.InFlight) }),
	gauge("tidal_reads_waiting", "Reads in flight that are waiting for their turn.",
		func(s *state) float64 { return float64(s.Load.Waiting) }),
	gauge("tidal_log_queued_events", "Events queued for the log or being synced.",
		func(s *state) float64 { return float64(s.QueuedEvents) }),
	gauge("tidal_log_queued_events_limit", "The queued events at which commits of signals are refused.",
		func(s *state) float64 { return float64(s.BackpressureThreshold) }),
	gauge("tidal_memory_used_bytes", "Memory that counts against --max-memory, as last measured.",
		func(s *state) float64 { return float64(s.MemoryUsed) }),
	gauge("tidal_memory_limit_bytes", "The value of --max-memory.",
		func(s *state) float64 { return float64(s.MemoryLimit) }),
	gauge("tidal_position", "How far this node has applied the log.",
		func(s *state) float64 { return float64(s.Position) }),
	gauge("tidal_writes_refused", "1 if a failure of the disk keeps the server from taking writes.",
		func(s *state) float64 { return oneIf(s.WriteErr != nil) }),
	gauge("tidal_checkpoint_age_seconds", "Time since the last successful checkpoint, or since the start.",
		func(s *state) float64 { return time.Since(s.LastCheckpoint).Seconds() }),
	gauge("tidal_checkpoint_failing", "1 if the last checkpoint failed.",
		func(s *state) float64 { return oneIf(s.CheckpointErr != nil) }),
	gauge("tidal_vectors_pending", "Committed vectors that are waiting to be indexed.",
		func(s *state) float64 { return float64(s.PendingVectors) }),
	gauge("tidal_sessions_open", "Sessions that have not been closed.",
		func(s *state) float64 { return float64(s.OpenSessions) }),
	counter("tidal_sessions_swept_total", "Expired sessions that the sweeper closed.",
		func(s *state) float64 { return float64(s.SweptSessions) }),
	gauge("tidal_connections", "Clients that are logged in.",
		func(s *state) float64 { return float64(s.connections.Open) }),
	gauge("tidal_connections_limit", "The most clients that may be logged in.",
		func(s *state) float64 { return float64(s.connections.Limit) }),
	counter("tidal_connections_refused_total", "Clients turned away at the limit.",
		func(s *state) float64 { return float64(s.connections.Refused) }),
}

// clusterReadings are taken only on a node of a cluster.
var clusterReadings = []reading{
	gauge("tidal_cluster_lag_seconds", "Time since this node last knew that it had applied every commit.",
		func(s *state) float64 { return s.Cluster.Lag.Seconds() }),
	gauge("tidal_cluster_lag_messages", "Messages of the stream that this node knows of and has not applied.",
		func(s *state) float64 { return float64(s.Cluster.Behind) }),
	gauge("tidal_cluster_connected", "1 if this node is connected to a NATS server.",
		func(s *state) float64 { return oneIf(s.Cluster.Server != "") }),
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// stateCollector takes all the readings from one look at the node. During recovery there are none to take.
type stateCollector struct{ monitor *Monitor }

func (stateCollector) Describe(descs chan<- *prometheus.Desc) {
	descs <- readyDesc
	for _, r := range slices.Concat(readings, clusterReadings) {
		descs <- r.desc
	}
}

func (c stateCollector) Collect(metrics chan<- prometheus.Metric) {
	metrics <- prometheus.MustNewConstMetric(readyDesc, prometheus.GaugeValue, oneIf(c.monitor.readiness() == nil))
	node := c.monitor.node.Load()
	if node == nil {
		return
	}
	s := state{Status: node.Status(), connections: node.Connections()}
	taken := readings
	if s.Cluster != nil {
		taken = slices.Concat(readings, clusterReadings)
	}
	for _, r := range taken {
		metrics <- prometheus.MustNewConstMetric(r.desc, r.valueType, r.value(&s))
	}
}
