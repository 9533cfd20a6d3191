package engine

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine/internal/private"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// Defaults of [Options].
const (
	DefaultDedupWindow            = 10 * time.Minute
	DefaultCheckpointInterval     = 30 * time.Second
	DefaultBackpressureThreshold  = 8000
	DefaultBackpressureRetryAfter = 50 * time.Millisecond
)

// Options configure a DB. All but Dir have a default.
type Options struct {
	// Dir is the data folder, created if need be.
	Dir    string
	FS     vfs.FS
	Clock  func() time.Time
	Logger *slog.Logger
	// DedupWindow is how long an event's id is remembered.
	DedupWindow        time.Duration
	CheckpointInterval time.Duration
	// SegmentBytes is the size past which the log starts a new file.
	SegmentBytes int64

	// MaxMemory is the most memory that the whole process should take, in bytes, or zero for no limit. Writes and
	// statements that would pass it fail with [schema.OutOfMemory]. It also sets Go's own memory limit, unless GOMEMLIMIT does.
	MaxMemory int64

	// Thresholds are the numbers of reads in flight at which quality is given up.
	Thresholds load.Thresholds
	// LatencyTarget also gives up quality while no read waits less than that. It is off by default.
	LatencyTarget time.Duration
	// BackpressureThreshold is the number of events on their way to the disk from which more are refused.
	BackpressureThreshold  int
	BackpressureRetryAfter time.Duration
	// SessionRate limits a session whose policy does not, and AgentRate all of an agent's sessions together. Both are
	// unlimited by default.
	SessionRate   load.Rate
	AgentRate     load.Rate
	SweepInterval time.Duration

	// OnSync is told of each group of commits once it is durable.
	OnSync func(records, bytes int, took time.Duration)
}

func (o Options) withDefaults() Options {
	if o.FS == nil {
		o.FS = vfs.Default
	}
	o.FS = private.FS(o.FS)
	if o.Clock == nil {
		o.Clock = time.Now
	}
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	o.DedupWindow = cmp.Or(o.DedupWindow, DefaultDedupWindow)
	o.CheckpointInterval = cmp.Or(o.CheckpointInterval, DefaultCheckpointInterval)
	o.Thresholds = cmp.Or(o.Thresholds, load.DefaultThresholds)
	o.BackpressureThreshold = cmp.Or(o.BackpressureThreshold, DefaultBackpressureThreshold)
	o.BackpressureRetryAfter = cmp.Or(o.BackpressureRetryAfter, DefaultBackpressureRetryAfter)
	o.SweepInterval = cmp.Or(o.SweepInterval, sessions.DefaultSweepInterval)
	return o
}

func (o Options) validate() error {
	for _, d := range []struct {
		name  string
		value time.Duration
	}{
		{"dedup window", o.DedupWindow},
		{"checkpoint interval", o.CheckpointInterval},
		{"backpressure retry time", o.BackpressureRetryAfter},
		{"sweep interval", o.SweepInterval},
	} {
		if d.value < 0 {
			return fmt.Errorf("%s %s must be positive", d.name, d.value)
		}
	}
	if o.MaxMemory < 0 {
		return fmt.Errorf("memory limit %d must be positive", o.MaxMemory)
	}
	if o.BackpressureThreshold < 0 {
		return fmt.Errorf("backpressure threshold %d must be positive", o.BackpressureThreshold)
	}
	if err := o.SessionRate.Validate(); err != nil && o.SessionRate != (load.Rate{}) {
		return fmt.Errorf("session %w", err)
	}
	if err := o.AgentRate.Validate(); err != nil && o.AgentRate != (load.Rate{}) {
		return fmt.Errorf("agent %w", err)
	}
	return nil
}

func (o Options) logDir() string { return o.FS.PathJoin(o.Dir, "wal") }
