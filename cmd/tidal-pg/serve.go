package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/wire"
)

type serveCommand struct {
	Data               folder          `env:"TIDAL_DATA" default:"./tidal-data" placeholder:"FOLDER" help:"Where the data is kept; created if missing (default: ${default})."`
	Listen             loopbackAddress `env:"TIDAL_LISTEN" default:"127.0.0.1:5433" placeholder:"HOST:PORT" help:"The loopback address to serve on; port 0 picks a free one (default: ${default})."`
	MaxConnections     count           `env:"TIDAL_MAX_CONNECTIONS" default:"4096" help:"How many clients may be connected at once."`
	DedupWindow        duration        `env:"TIDAL_DEDUP_WINDOW" default:"10m" help:"How long an event is remembered, so that a repeat of it counts once."`
	CheckpointInterval duration        `env:"TIDAL_CHECKPOINT_INTERVAL" default:"30s" help:"How often changes are saved, so that the log can be cut."`
	LogLevel           slog.Level      `env:"TIDAL_LOG_LEVEL" default:"info" help:"The least severe messages to log: debug, info, warn or error."`
}

func (c *serveCommand) Run(ctx context.Context) error {
	logger := newLogger(c.LogLevel)
	node, err := startNode(c.Listen,
		engine.Options{
			Dir:                string(c.Data),
			Logger:             logger,
			DedupWindow:        time.Duration(c.DedupWindow),
			CheckpointInterval: time.Duration(c.CheckpointInterval),
		},
		wire.Options{Logger: logger, MaxConnections: int(c.MaxConnections)},
	)
	if err != nil {
		return err
	}
	logger.Info("ready", "address", node.address.String(), "data", c.Data, "version", version())

	err = node.wait(ctx)
	logger.Info("shutting down")
	if err := errors.Join(err, node.stop()); err != nil {
		return err
	}
	logger.Info("stopped")
	return nil
}

func newLogger(level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
}
