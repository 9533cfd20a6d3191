package engine

import (
	"context"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
)

// levelLogInterval is how often a change of level can be logged. Near a threshold it changes with every read.
const levelLogInterval = time.Second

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
	// Position is that of the last record applied.
	Position uint64
	// Cluster is nil for a single node.
	Cluster *jetstream.Status
}

// Status returns at once under any load.
func (db *DB) Status() Status {
	checkpoint := db.checkpoints.outcome.Load()
	status := Status{
		Load:                  db.detector.Status(),
		Thresholds:            db.opts.Thresholds,
		LatencyTarget:         db.opts.LatencyTarget,
		QueuedEvents:          db.backlog.Len(),
		BackpressureThreshold: db.opts.BackpressureThreshold,
		OpenSessions:          db.sessions.Open(),
		SweptSessions:         db.swept.Load(),
		LastCheckpoint:        checkpoint.lastSuccess,
		CheckpointErr:         checkpoint.err,
	}
	status.Position = db.Position()
	if db.replica != nil {
		status.Cluster = new(db.replica.log.Status())
	}
	db.mu.RLock()
	for _, t := range db.tables {
		if graph := t.visible().Vectors; graph != nil {
			status.PendingVectors += graph.Pending()
		}
	}
	db.mu.RUnlock()
	if err := db.log.Err(); err != nil {
		status.WriteErr = db.logError(err)
	}
	return status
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
