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
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/wal"
)

// Defaults of [Options].
const (
	DefaultDedupWindow        = 10 * time.Minute
	DefaultCheckpointInterval = 30 * time.Second
)

// ErrSchemaChanged means that the table definition given to a call is no longer the current one. Nothing was done;
// the caller should bind to [DB.Catalog] again and retry.
var ErrSchemaChanged = errors.New("the table's definition has changed")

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
}

func (o Options) withDefaults() Options {
	if o.FS == nil {
		o.FS = vfs.Default
	}
	if o.Clock == nil {
		o.Clock = time.Now
	}
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	o.DedupWindow = cmp.Or(o.DedupWindow, DefaultDedupWindow)
	o.CheckpointInterval = cmp.Or(o.CheckpointInterval, DefaultCheckpointInterval)
	return o
}

// DB is an open database.
type DB struct {
	opts     Options
	store    *store.Store
	log      wal.Log[*ticket]
	detector *load.Detector

	// writer is held by whoever changes the state, who may therefore read it without mu.
	writer sync.Mutex
	// mu keeps readers out of the state while it changes. No one holds it for long: a slow read moves to a snapshot,
	// and a slow write hands the readers one.
	mu stateLock

	catalog  atomic.Pointer[schema.Catalog]
	tables   map[uint32]*table
	position uint64 // of the last record applied
	// clock is the latest time in any record. Unlike the times themselves, it never goes back.
	clock schema.Time

	checkpoints checkpointer
	background  sync.WaitGroup
	closing     chan struct{}
	closeOnce   func() error
}

// Open opens the data folder and recovers what it holds.
func Open(opts Options) (*DB, error) {
	opts = opts.withDefaults()
	if opts.DedupWindow < 0 || opts.CheckpointInterval < 0 {
		return nil, errors.New("the dedup window and the checkpoint interval must not be negative")
	}
	st, err := store.Open(opts.FS, opts.Dir, opts.Logger)
	if err != nil {
		return nil, err
	}
	db := &DB{
		opts:        opts,
		store:       st,
		detector:    load.NewDetector(load.DefaultThresholds),
		tables:      make(map[uint32]*table),
		checkpoints: checkpointer{due: make(chan struct{}, 1)},
		closing:     make(chan struct{}),
	}
	db.closeOnce = sync.OnceValue(db.close)
	if err := db.recover(); err != nil {
		return nil, errors.Join(err, st.Close())
	}
	db.background.Go(db.checkpointPeriodically)
	db.background.Go(db.tidyPeriodically)
	return db, nil
}

func (db *DB) recover() error {
	if err := db.loadCheckpoint(); err != nil {
		return fmt.Errorf("reading the checkpoint in %s: %w", db.opts.Dir, err)
	}
	logOptions := wal.Options{FS: db.opts.FS, Dir: db.opts.FS.PathJoin(db.opts.Dir, "wal")}
	log, err := wal.Open(logOptions, wal.Position(db.position), &applier{db: db})
	if err != nil {
		return err
	}
	db.log = log
	return nil
}

// Close finishes the writes that are queued, takes a checkpoint and releases the data folder.
func (db *DB) Close() error { return db.closeOnce() }

func (db *DB) close() error {
	close(db.closing)
	db.background.Wait()
	// The first checkpoint lets the log go, and the second catches commits that raced with Close.
	firstErr := db.Checkpoint()
	logErr := db.log.Close()
	var lastErr error
	if firstErr == nil {
		lastErr = db.Checkpoint()
	}
	return errors.Join(firstErr, logErr, lastErr, db.store.Close())
}

// Now returns the time on the database's clock.
func (db *DB) Now() schema.Time { return schema.TimeOf(db.opts.Clock()) }

// Catalog returns the current schema.
func (db *DB) Catalog() *schema.Catalog { return db.catalog.Load() }
