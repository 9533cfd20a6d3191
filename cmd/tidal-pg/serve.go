package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/wire"
	"github.com/tidal-pg/tidal-pg/wire/monitor"
)

type serveCommand struct {
	Data               folder           `env:"TIDAL_DATA" default:"./tidal-data" placeholder:"FOLDER" help:"Where the data is kept; created if missing (default: ${default})."`
	Listen             listenAddress    `env:"TIDAL_LISTEN" default:"127.0.0.1:5433" placeholder:"HOST:PORT" help:"The address to serve on; port 0 picks a free one. Beyond loopback it needs a password (default: ${default})."`
	MetricsListen      optionalAddress  `env:"TIDAL_METRICS_LISTEN" default:"127.0.0.1:9433" placeholder:"HOST:PORT" help:"The address for metrics and health checks over HTTP; empty is off (default: ${default})."`
	Pprof              bool             `env:"TIDAL_PPROF" help:"Serve Go's profiles under /debug/pprof/ on the metrics address."`
	MaxConnections     count            `env:"TIDAL_MAX_CONNECTIONS" default:"4096" help:"How many clients may be connected at once."`
	MaxMemory          size             `env:"TIDAL_MAX_MEMORY" placeholder:"SIZE" help:"The most memory for data, indexes, connections and statements together (default: 90% of the least of the cgroup's limit, the process's limit and the machine's memory)."`
	DedupWindow        duration         `env:"TIDAL_DEDUP_WINDOW" default:"10m" help:"How long an event is remembered, so that a repeat of it counts once."`
	CheckpointInterval duration         `env:"TIDAL_CHECKPOINT_INTERVAL" default:"30s" help:"How often changes are saved, so that the log can be cut."`
	LogLevel           slog.Level       `env:"TIDAL_LOG_LEVEL" default:"info" help:"The least severe messages to log: debug, info, warn or error."`
	LogFormat          string           `env:"TIDAL_LOG_FORMAT" default:"text" enum:"text,json" help:"How the log is written: text or json."`
	LogSlow            optionalDuration `env:"TIDAL_LOG_SLOW" default:"off" help:"Log the statements that take longer than this, without their values."`
	StatementTimeout   timeout          `env:"TIDAL_STATEMENT_TIMEOUT" default:"off" help:"The default of statement_timeout, which a connection may change."`

	Security securityFlags `embed:"" group:"Passwords and TLS"`
	Load     loadFlags     `embed:"" group:"Load and sessions"`
	Select   selectFlags   `embed:"" group:"SELECT"`
	Cluster  clusterFlags  `embed:"" group:"Several nodes"`
}

type loadFlags struct {
	DegradeThresholds      thresholds       `env:"TIDAL_DEGRADE_THRESHOLDS" default:"200,500,1000" help:"The reads in flight at which reduced_candidates, coarse_aggregates and no_diversity begin."`
	LatencyTarget          optionalDuration `env:"TIDAL_LATENCY_TARGET" default:"off" help:"Also degrade while every read waits longer than this."`
	BackpressureThreshold  count            `env:"TIDAL_BACKPRESSURE_THRESHOLD" default:"8000" help:"How many events may wait for the disk before commits of signals are refused."`
	BackpressureRetryAfter duration         `env:"TIDAL_BACKPRESSURE_RETRY_AFTER" default:"50ms" help:"How long a refused writer is told to wait."`
	SessionRate            perSecond        `env:"TIDAL_SESSION_RATE" default:"unlimited" help:"Signals a second for each session whose policy has no RATE."`
	SessionBurst           count            `env:"TIDAL_SESSION_BURST" placeholder:"N" help:"How many signals such a session may send at once (default: its rate, rounded up)."`
	AgentRate              perSecond        `env:"TIDAL_AGENT_RATE" default:"unlimited" help:"Signals a second across all the sessions of each agent."`
	SweepInterval          duration         `env:"TIDAL_SWEEP_INTERVAL" default:"60s" help:"How often expired sessions are closed."`
}

func (f *loadFlags) sessionBurst() int { return cmp.Or(int(f.SessionBurst), f.SessionRate.roundedUp()) }

func (f *loadFlags) sessionRate() load.Rate {
	if f.SessionRate == 0 {
		return load.Rate{}
	}
	return load.Rate{PerSecond: float64(f.SessionRate), Burst: f.sessionBurst()}
}

// agentRate leaves room for a session's whole burst, which could otherwise never pass.
func (f *loadFlags) agentRate() load.Rate {
	if f.AgentRate == 0 {
		return load.Rate{}
	}
	return load.Rate{PerSecond: float64(f.AgentRate), Burst: max(f.AgentRate.roundedUp(), f.sessionBurst())}
}

func (*serveCommand) Help() string {
	return `It runs until Ctrl-C or SIGTERM. With the defaults, connect with: psql -h 127.0.0.1 -p 5433

Examples:

  tidal-pg serve
  tidal-pg serve --data ./second --listen 127.0.0.1:5434 --metrics-listen ""
  tidal-pg serve --listen 0.0.0.0:5433 --password-file password.txt \
      --tls-cert cert.pem --tls-key key.pem`
}

// Validate checks the flags that depend on each other. The parser calls it.
func (c *serveCommand) Validate() error {
	if err := cmp.Or(c.Security.validate(), c.Cluster.validate()); err != nil {
		return err
	}
	if c.Pprof && !netip.AddrPort(c.MetricsListen).IsValid() {
		return errors.New("--pprof needs an address in --metrics-listen")
	}
	if c.Load.SessionBurst == 0 {
		return nil
	}
	rate := cmp.Or(c.Load.sessionRate(), c.Load.agentRate())
	if rate == (load.Rate{}) {
		return fmt.Errorf("--session-burst %d needs --session-rate or --agent-rate", c.Load.SessionBurst)
	}
	if err := rate.Validate(); err != nil {
		return fmt.Errorf("--session-burst: %w", err)
	}
	return nil
}

func (c *serveCommand) Run(ctx context.Context) error {
	tuneRuntime(ctx)
	logger := newLogger(c.LogLevel, c.LogFormat)
	err := c.monitorAndServe(ctx, logger)
	if err != nil && c.LogFormat == jsonFormat {
		logger.Error("the server has failed", "error", err)
		os.Exit(1) // returning the error would add a line that is not JSON
	}
	return err
}

func (c *serveCommand) monitorAndServe(ctx context.Context, logger *slog.Logger) error {
	address := netip.AddrPort(c.MetricsListen)
	if !address.IsValid() {
		return c.serve(ctx, logger, nil, "off")
	}
	// This comes before the database opens, so that health checks are answered during a long recovery.
	listener, err := listen(address, "--metrics-listen")
	if err != nil {
		return err
	}
	watcher := monitor.Start(listener, monitor.Options{Logger: logger, Version: version(), Pprof: c.Pprof})
	err = c.serve(ctx, logger, watcher, listener.Addr().String())
	return errors.Join(err, watcher.Close())
}

// serve runs the node until ctx ends. The watcher may be nil.
func (c *serveCommand) serve(ctx context.Context, logger *slog.Logger, watcher *monitor.Monitor, metrics string) error {
	options, err := c.nodeOptions(logger)
	if err != nil {
		return err
	}
	options.watcher = watcher
	node, err := startNode(ctx, options)
	if err != nil {
		return err
	}
	if watcher != nil {
		watcher.Ready(monitor.Node{Status: node.db.Status, Connections: node.server.Connections, MaxLag: time.Duration(c.Cluster.ClusterMaxLag)})
	}
	logger.Info("ready", "address", node.address.String(), "metrics", metrics, "data", c.Data, "version", version())

	err = node.wait(ctx)
	if watcher != nil {
		watcher.Drain()
	}
	logger.Info("shutting down")
	if err := errors.Join(err, node.stop()); err != nil {
		return err
	}
	logger.Info("stopped")
	return nil
}

func (c *serveCommand) nodeOptions(logger *slog.Logger) (nodeOptions, error) {
	certificate, err := c.Security.certificate()
	if err != nil {
		return nodeOptions{}, err
	}
	adminPassword, err := c.Security.adminPassword()
	return nodeOptions{
		address:       netip.AddrPort(c.Listen),
		listen:        listen,
		adminPassword: adminPassword,
		storage:       c.engineOptions(logger),
		cluster:       c.Cluster,
		selects:       c.Select.limits(),
		supervision:   exec.Supervision{StatementTimeout: time.Duration(c.StatementTimeout), LogSlow: time.Duration(c.LogSlow), Logger: logger},
		protocol: wire.Options{
			Logger:         logger,
			MaxConnections: int(c.MaxConnections),
			Certificate:    certificate,
			RequireTLS:     c.Security.TLSRequired,
		},
	}, err
}

func (c *serveCommand) engineOptions(logger *slog.Logger) engine.Options {
	return engine.Options{
		Dir:                    string(c.Data),
		Logger:                 logger,
		MaxMemory:              cmp.Or(int64(c.MaxMemory), defaultMaxMemory()),
		DedupWindow:            time.Duration(c.DedupWindow),
		CheckpointInterval:     time.Duration(c.CheckpointInterval),
		Thresholds:             load.Thresholds(c.Load.DegradeThresholds),
		LatencyTarget:          time.Duration(c.Load.LatencyTarget),
		BackpressureThreshold:  int(c.Load.BackpressureThreshold),
		BackpressureRetryAfter: time.Duration(c.Load.BackpressureRetryAfter),
		SessionRate:            c.Load.sessionRate(),
		AgentRate:              c.Load.agentRate(),
		SweepInterval:          time.Duration(c.Load.SweepInterval),
	}
}
