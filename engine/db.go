package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/agents"
	"github.com/tidal-pg/tidal-pg/engine/internal/apply"
	"github.com/tidal-pg/tidal-pg/engine/internal/checkpoint"
	"github.com/tidal-pg/tidal-pg/engine/internal/commit"
	"github.com/tidal-pg/tidal-pg/engine/internal/keys"
	"github.com/tidal-pg/tidal-pg/engine/internal/member"
	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/wal"
)

// ErrSchemaChanged means that the table definition given to a call is no longer the current one. Nothing was done;
// the caller should bind to [DB.Catalog] again and retry.
var ErrSchemaChanged = state.ErrSchemaChanged

// Tidying takes at most tidyTurns steps in each tidyInterval.
const (
	tidyInterval = 100 * time.Millisecond
	tidyTurns    = 128
)

// DB is an open database.
type DB struct {
	definer

	opts     Options
	store    *store.Store
	memory   *memory.Budget
	state    *state.State
	agents   *agents.Agents
	queue    *commit.Queue
	keys     keys.Dispenser
	saver    *checkpoint.Saver
	detector *load.Detector
	replica  *replica // nil for a single node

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
	budget := memory.New(opts.MaxMemory)
	db := &DB{
		opts: opts, store: st, memory: budget, state: state.New(budget),
		agents: agents.New(opts.SessionRate, opts.AgentRate), detector: detector,
	}
	db.db = db
	db.saver = checkpoint.NewSaver(checkpoint.Options{
		State: db.state, Sessions: db.agents.Registry, Store: st, TrimLog: db.trimLog,
		Interval: opts.CheckpointInterval, Clock: opts.Clock, Logger: opts.Logger,
	})
	db.queue = &commit.Queue{
		State: db.state, Agents: db.agents, Machine: apply.New(db.agents, db.eventSource()), Backlog: load.NewBacklog(opts.BackpressureThreshold),
		Memory: budget, Logger: opts.Logger, Clock: opts.Clock, DedupWindow: opts.DedupWindow, Applied: db.saver.Owe,
	}
	db.keys.Queue = db.queue
	db.closeOnce = sync.OnceValue(db.close)
	ctx, cancel := context.WithCancel(context.Background())
	db.stopBackground = cancel
	db.background.Go(func() { budget.Run(ctx) }) // recovery needs it too
	if err := start(db); err != nil {
		cancel()
		db.background.Wait()
		db.state.Close()
		return nil, errors.Join(err, st.Close())
	}
	db.startBackground(ctx)
	return db, nil
}

func (db *DB) startBackground(ctx context.Context) {
	db.background.Go(func() { db.saver.Run(ctx) })
	db.background.Go(func() { sessions.RunSweeper(ctx, db.opts.SweepInterval, db.sweep) })
	db.background.Go(func() { every(ctx, tidyInterval, db.tidyAWhile) })
	db.background.Go(func() {
		every(ctx, standing.UpkeepInterval, func(ctx context.Context) { db.state.KeepOrders(ctx, db.Now) })
	})
	db.background.Go(func() { every(ctx, indexInterval, db.eventIndexer()) })
	db.background.Go(func() { every(ctx, rejectionInterval, db.saveRejections) })
	db.background.Go(func() { every(ctx, levelLogInterval, db.levelLogger()) })
	db.background.Go(func() { every(ctx, levelLogInterval, db.waitLogger()) })
	if db.replica != nil {
		db.background.Go(func() { db.replica.log.KeepSnapshots(ctx, member.Archiver(db.store, db.Checkpoint)) })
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

// tidyAWhile does the upkeep that no answer depends on.
func (db *DB) tidyAWhile(ctx context.Context) {
	for range tidyTurns {
		if !db.state.Tidy() || ctx.Err() != nil {
			return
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
	log, err := wal.Open(logOptions, wal.Position(db.Position()), db.queue)
	if err != nil {
		return err
	}
	db.queue.Log = log
	if err := log.Err(); err != nil {
		db.opts.Logger.Error("the disk is full: reads are served, and writes are refused until there is room", "error", err)
	}
	return nil
}

func (db *DB) loadCheckpoint() error {
	if err := db.saver.Load(); err != nil {
		return fmt.Errorf("reading the checkpoint in %s: %w", db.opts.Dir, err)
	}
	return nil
}

// Checkpoint stores what changed since the last one, and lets the log that it covers go. Reads and writes go on.
func (db *DB) Checkpoint() error { return db.saver.Save() }

func (db *DB) trimLog(position uint64) error {
	if err := db.queue.Log.Trim(wal.Position(position)); !errors.Is(err, wal.ErrClosed) {
		return err
	}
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
	logErr := db.queue.Log.Close()
	if db.replica != nil {
		logErr = errors.Join(logErr, db.replica.close())
	}
	db.state.Close()
	var lastErr error
	if firstErr == nil {
		lastErr = db.Checkpoint()
	}
	return errors.Join(firstErr, logErr, lastErr, db.store.Close())
}

// NewAccount returns an empty account.
func (db *DB) NewAccount() *Account { return new(db.memory.Account()) }

// Now returns the time on the database's clock.
func (db *DB) Now() schema.Time { return schema.TimeOf(db.opts.Clock()) }

// Catalog returns the current schema.
func (db *DB) Catalog() *schema.Catalog { return db.state.Catalog() }
