package engine

import (
	"context"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/digest"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
)

// levelLogInterval is how often a change of level can be logged. Near a threshold it changes with every read.
const levelLogInterval = time.Second

// waitLogInterval is how often the advice to set a latency target is repeated.
const waitLogInterval = time.Minute

// Status is how the database is doing.
type Status struct {
	Load          load.Status
	Thresholds    load.Thresholds
	LatencyTarget time.Duration
	// QueuedEvents are on their way to the disk.
	QueuedEvents          int
	BackpressureThreshold int
	OpenSessions          int
	// PendingVectors are findable, but by a scan until they are linked into the graph.
	PendingVectors int
	// SweptSessions counts those that the sweeper has closed since Open.
	SweptSessions uint64
	// LastCheckpoint is when one last succeeded or found nothing to save, or when the database was opened.
	LastCheckpoint time.Time
	// CheckpointErr is the error of the last attempt.
	CheckpointErr error
	// WriteErr is why writes are refused, or nil.
	WriteErr error
	// MemoryUsed is as last measured, without garbage. It and MemoryLimit are zero without [Options.MaxMemory].
	MemoryUsed, MemoryLimit int64
	// Position is that of the last record applied.
	Position uint64
	// Cluster is nil for a single node.
	Cluster *jetstream.Status
}

// Status returns at once under any load.
func (db *DB) Status() Status {
	checkpoints := db.saver.Outcome()
	status := Status{
		Load:                  db.detector.Status(),
		Thresholds:            db.opts.Thresholds,
		LatencyTarget:         db.opts.LatencyTarget,
		QueuedEvents:          db.queue.Backlog.Len(),
		BackpressureThreshold: db.opts.BackpressureThreshold,
		OpenSessions:          db.agents.Registry.Open(),
		PendingVectors:        db.state.PendingVectors(),
		SweptSessions:         db.agents.Swept(),
		LastCheckpoint:        checkpoints.LastSuccess,
		CheckpointErr:         checkpoints.Err,
		WriteErr:              db.queue.Err(),
		Position:              db.Position(),
	}
	status.MemoryUsed, status.MemoryLimit = db.memory.Use()
	if db.replica != nil {
		status.Cluster = new(db.replica.log.Status())
	}
	return status
}

// Digest returns a position, and a hash of the state at it that is the same on every node whose processor does the same
// arithmetic. It leaves out the vector graph and the event history, whose upkeep each node times for itself. Writes wait
// while it reads the held events and the event ids; the rest is read from a snapshot.
func (db *DB) Digest(ctx context.Context) (position uint64, hash string, err error) {
	return digest.Of(ctx, db.state, db.agents.Registry)
}

// levelLogger returns a task that logs when the worst level of an interval differs from the one before.
func (db *DB) levelLogger() func(context.Context) {
	logged := load.Full
	return func(context.Context) {
		status := db.detector.Status()
		level := db.detector.TakePeak()
		if status.InFlight > 0 {
			level = max(level, status.Level)
		}
		log := db.opts.Logger.Info
		if level > logged {
			log = db.opts.Logger.Warn
		}
		if level != logged {
			log("degradation level changed", "from", logged.String(), "to", level.String(), "in_flight", status.InFlight)
			logged = level
		}
	}
}

// waitLogger returns a task that logs when reads wait long although too few are in flight to degrade them.
func (db *DB) waitLogger() func(context.Context) {
	var logged time.Time
	return func(context.Context) {
		wait := db.detector.TakeLongWait()
		if wait == 0 || time.Since(logged) < waitLogInterval {
			return
		}
		logged = time.Now()
		db.opts.Logger.Warn("reads wait over 250 ms at level full; to degrade them instead, set --latency-target or tidal.latency_target",
			"waited_ms", wait.Milliseconds())
	}
}
