// Package monitor serves a node's metrics, health checks and profiles over HTTP.
//
// It starts before the database opens and stops after it closes, so health checks are answered throughout. No answer
// waits for a read or a write, and no label holds anything that a client chose. A [Monitor] is safe for concurrent use.
//
// Its exported names are meant for users who serve an embedded database, and want the same metrics and health checks.
package monitor

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/wire"
)

const (
	readTimeout = 10 * time.Second
	// writeTimeout does not cut a profile short: pprof extends it by the profile's length.
	writeTimeout   = 30 * time.Second
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 16 << 10
	maxScrapes     = 8
)

// Options configures a [Monitor].
type Options struct {
	// Logger receives failures of the HTTP server. The default is [slog.Default].
	Logger *slog.Logger
	// Version is the label of tidal_build_info.
	Version string
	// Pprof serves Go's profiles under /debug/pprof/.
	Pprof bool
}

// Node is what a monitor reads from a running node. Both functions must return at once, also after the node stops.
type Node struct {
	Status      func() engine.Status
	Connections func() wire.Connections
	// MaxLag is how far behind its cluster a ready node may be.
	MaxLag time.Duration
}

// Monitor is the HTTP server and the metrics behind it.
type Monitor struct {
	server   *http.Server
	served   chan struct{}
	activity *activity
	node     atomic.Pointer[Node] // nil during recovery
	draining atomic.Bool
}

// Start serves on l until [Monitor.Close]. The node counts as recovering until [Monitor.Ready].
func Start(l net.Listener, opts Options) *Monitor {
	logger := cmp.Or(opts.Logger, slog.Default())
	registry := prometheus.NewRegistry()
	m := &Monitor{served: make(chan struct{}), activity: newActivity(registry)}
	registry.MustRegister(
		stateCollector{monitor: m},
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	promauto.With(registry).NewGauge(prometheus.GaugeOpts{
		Name: "tidal_build_info", Help: "Always 1; the labels say what is running.",
		ConstLabels: prometheus.Labels{"version": opts.Version, "goversion": runtime.Version()},
	}).Set(1)
	m.server = &http.Server{
		Handler:        m.routes(registry, opts.Pprof),
		ReadTimeout:    readTimeout,
		WriteTimeout:   writeTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
	}
	go func() {
		defer close(m.served)
		if err := m.server.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			logger.Error("metrics and health checks have stopped", "error", err)
		}
	}()
	return m
}

func (m *Monitor) routes(registry *prometheus.Registry, profiles bool) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { answer(w, nil) })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) { answer(w, m.readiness()) })
	if profiles {
		mux.HandleFunc("GET /debug/pprof/", pprof.Index)
		mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	}
	return mux
}

func answer(w http.ResponseWriter, problem error) {
	if problem != nil {
		http.Error(w, problem.Error(), http.StatusServiceUnavailable)
		return
	}
	_, _ = fmt.Fprintln(w, "ok") // fails only if the prober has gone
}

// readiness says why clients should stay away. Load is never a reason: taking a busy node out of service would move
// its load to the others.
func (m *Monitor) readiness() error {
	node := m.node.Load()
	switch {
	case m.draining.Load():
		return errors.New("shutting down")
	case node == nil:
		return errors.New("recovering")
	}
	switch status := node.Status(); {
	case status.WriteErr != nil:
		return fmt.Errorf("writes are refused: %w", status.WriteErr)
	case status.Cluster != nil && status.Cluster.Lag > node.MaxLag:
		return fmt.Errorf("the lag behind the cluster is %s, over the limit of %s", status.Cluster.Lag.Round(time.Millisecond), node.MaxLag)
	default:
		return nil
	}
}

// Ready says that the node has recovered and is serving.
func (m *Monitor) Ready(node Node) { m.node.Store(&node) }

// Drain says that the node is shutting down.
func (m *Monitor) Drain() { m.draining.Store(true) }

// Close stops serving, and drops the requests in progress.
func (m *Monitor) Close() error {
	err := m.server.Close()
	<-m.served
	return err
}
