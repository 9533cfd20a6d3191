// Package engine is the database as a Go library: a log, a state machine in memory, and a store of checkpoints.
//
// A write becomes one record in the log. Only once that is durable is it applied to memory, and only then
// acknowledged. Applying a record reads no clock and no setting, and is where conflicts are decided, so recovery is
// nothing but applying the same records again to the last checkpoint.
//
// A DB is safe for concurrent use. A [Tx] serves one goroutine at a time. Errors that a user can act on are
// [*schema.Error].
package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/wal"
)

// ErrSchemaChanged means that the table definition given to a call is no longer the current one. Nothing was done;
// the caller should bind to [DB.Catalog] again and retry.
var ErrSchemaChanged = errors.New("the table's definition has changed")

// DB is an open database.
type DB struct {
	opts     Options
	store    *store.Store
	log      wal.Log[*ticket]
	replica  *replica // nil for a single node
	detector *load.Detector
	backlog  *load.Backlog
	limiter  *load.Limiter

	// writer is held by whoever changes the state, who may therefore read it without mu.
	writer sync.Mutex
	// mu keeps readers out of the state while it changes. No one holds it for long: a slow read moves to a snapshot,
	// and a slow write hands the readers one.
	mu stateLock

	catalog  atomic.Pointer[schema.Catalog]
	tables   map[uint32]*table
	position uint64 // of the last record applied
	progress progress
	// clock is the latest time in any record. Unlike the times themselves, it never goes back.
	clock schema.Time
	// unpurged is the position of the last erasure whose user the store's old files may still name, or zero.
	unpurged uint64

	sessions   *sessions.Registry
	rejections rejections
	swept      atomic.Uint64

	checkpoints    checkpointer
	background     sync.WaitGroup
	stopBackground context.CancelFunc
	closeOnce      func() error
}

// Open opens the data folder and recovers what it holds.
func Open(opts Options) (*DB, error) { return open(opts.withDefaults(), (*DB).recover) }

// open leaves it to start to load the state and open the log.
func open(opts Options, start func(*DB) error) (*DB, error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	detector, err := load.NewDetector(load.DetectorOptions{Thresholds: opts.Thresholds, LatencyTarget: opts.LatencyTarget})
	if err != nil {
		return nil, err
	}
	st, err := store.Open(opts.FS, opts.Dir, opts.Logger)
	if err != nil {
		return nil, err
	}
	db := &DB{
		opts:        opts,
		store:       st,
		detector:    detector,
		backlog:     load.NewBacklog(opts.BackpressureThreshold),
		limiter:     load.NewLimiter(opts.AgentRate),
		tables:      make(map[uint32]*table),
		sessions:    sessions.NewRegistry(),
		checkpoints: checkpointer{due: make(chan struct{}, 1)},
	}
	db.closeOnce = sync.OnceValue(db.close)
	db.checkpoints.outcome.Store(&checkpointOutcome{})
	if err := start(db); err != nil {
		db.closeTables()
		return nil, errors.Join(err, st.Close())
	}
	db.checkpoints.outcome.Store(&checkpointOutcome{lastSuccess: opts.Clock()})
	db.startBackground()
	return db, nil
}

func (db *DB) startBackground() {
	ctx, cancel := context.WithCancel(context.Background())
	db.stopBackground = cancel
	db.background.Go(func() { db.checkpointPeriodically(ctx) })
	db.background.Go(func() { sessions.RunSweeper(ctx, db.opts.SweepInterval, db.sweep) })
	db.background.Go(func() { every(ctx, tidyInterval, db.tidyAWhile) })
	db.background.Go(func() { every(ctx, rejectionInterval, db.saveRejections) })
	db.background.Go(func() { every(ctx, levelLogInterval, db.levelLogger()) })
	if db.replica != nil {
		db.background.Go(func() { db.replica.log.KeepSnapshots(ctx, db.archiver(db.Checkpoint)) })
	}
}

// every runs task at each interval until ctx ends.
func every(ctx context.Context, interval time.Duration, task func(context.Context)) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			task(ctx)
		}
	}
}

func (db *DB) recover() error {
	if db.store.Membership() != nil {
		return fmt.Errorf("%s belongs to a cluster: start it with --cluster, or make it a single node's with --leave-cluster", db.opts.Dir)
	}
	if err := db.loadCheckpoint(); err != nil {
		return err
	}
	logOptions := wal.Options{FS: db.opts.FS, Dir: db.opts.logDir(), SegmentBytes: db.opts.SegmentBytes, OnSync: db.opts.OnSync}
	log, err := wal.Open(logOptions, wal.Position(db.position), newApplier(db))
	if err != nil {
		return err
	}
	db.log = log
	return nil
}

// Close finishes the writes that are queued, takes a checkpoint and releases the data folder.
func (db *DB) Close() error { return db.closeOnce() }

func (db *DB) close() error {
	db.stopBackground()
	db.background.Wait()
	db.saveRejections(context.Background())
	// The first checkpoint lets the log go, and the second catches commits that raced with Close.
	firstErr := db.Checkpoint()
	logErr := db.log.Close()
	if db.replica != nil {
		db.replica.cluster.Close()
	}
	db.closeTables()
	var lastErr error
	if firstErr == nil {
		lastErr = db.Checkpoint()
	}
	return errors.Join(firstErr, logErr, lastErr, db.store.Close())
}

func (db *DB) closeTables() {
	for _, t := range db.tables {
		t.close()
	}
}

// Now returns the time on the database's clock.
func (db *DB) Now() schema.Time { return schema.TimeOf(db.opts.Clock()) }

// Catalog returns the current schema.
func (db *DB) Catalog() *schema.Catalog { return db.catalog.Load() }
