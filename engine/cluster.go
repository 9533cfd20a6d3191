package engine

import (
	"context"
	"errors"
	"io"

	"github.com/tidal-pg/tidal-pg/engine/internal/commit"
	"github.com/tidal-pg/tidal-pg/engine/internal/member"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/wal"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
)

// joinAttempts allows for a trim that overtakes a starting node, which then needs a newer snapshot.
const joinAttempts = 3

// replica is what a node has of a cluster.
type replica struct {
	node *member.Node
	log  *jetstream.Log[*commit.Ticket]
}

func (r *replica) close() error {
	r.node.Cluster.Close()
	return r.node.NoteDivergence(r.log.Err())
}

// Join opens the data folder as one node of a cluster, and returns once it has caught up. An empty folder joins the
// cluster, or creates it. A single node's folder can only create it, and then gives it its data.
func Join(ctx context.Context, opts Options, settings jetstream.Options) (*DB, error) {
	opts = opts.withDefaults()
	settings.Logger, settings.OnSync = opts.Logger, opts.OnSync
	contact, cancel := context.WithTimeout(ctx, member.ContactTimeout)
	defer cancel()
	cluster, err := jetstream.Connect(contact, settings)
	if err != nil {
		return nil, err
	}
	for attempt := 1; ; attempt++ {
		db, err := open(opts, func(db *DB) error { return db.join(ctx, cluster, settings.Name) })
		if err == nil {
			return db, nil
		}
		var gap interface{ Gap() }
		if !errors.As(err, &gap) || attempt == joinAttempts {
			cluster.Close()
			return nil, err
		}
	}
}

func (db *DB) join(ctx context.Context, cluster *jetstream.Cluster, name string) error {
	node := &member.Node{Dir: db.opts.Dir, Store: db.store, Name: name, Cluster: cluster, Logger: db.opts.Logger}
	node.Absorb = func() error {
		if err := db.recover(); err != nil {
			return err
		}
		return errors.Join(db.Checkpoint(), db.queue.Log.Close())
	}
	stream, err := node.Enter(ctx)
	if err != nil {
		return err
	}
	if err := db.opts.FS.RemoveAll(db.opts.logDir()); err != nil {
		return err
	}
	if db.Position() == 0 { // otherwise Absorb has loaded the checkpoint
		if err := node.FetchArchive(ctx, stream); err != nil {
			return err
		}
		if err := db.loadCheckpoint(); err != nil {
			return err
		}
	}
	db.queue.Clustered = true
	log, err := jetstream.Open(ctx, cluster, stream, wal.Position(db.Position()), db.queue)
	if err != nil {
		return errors.Join(err, node.NoteDivergence(err))
	}
	if err := node.NoteAgreement(); err != nil {
		return errors.Join(err, log.Close())
	}
	db.queue.Log, db.replica = log, &replica{node: node, log: log}
	return nil
}

// Position returns how far this node has applied the log. It is the same number on every node for the same state.
func (db *DB) Position() uint64 { return db.state.Position() }

// AwaitPosition returns once this node has applied the log that far, or fails after ten seconds.
func (db *DB) AwaitPosition(ctx context.Context, position uint64) error {
	return db.state.AwaitPosition(ctx, position)
}

// awaitCursor waits until this node has what the node that made a cursor had.
func (db *DB) awaitCursor(ctx context.Context, cursor string) error {
	if db.replica == nil || cursor == "" {
		return nil
	}
	err := db.AwaitPosition(ctx, rank.CursorPosition(cursor))
	if schema.IsKind(err, schema.WrongState) && db.replica.log.Status().Lag < state.MaxCatchUp {
		return nil // the cluster never had that position, so the read will find the cursor expired
	}
	return err
}

// Stopped is closed when a node can no longer follow its cluster, for the reason in [Status.WriteErr]. Its data then
// only grows older, so it should be closed. For a single node it is nil.
func (db *DB) Stopped() <-chan struct{} {
	if db.replica == nil {
		return nil
	}
	return db.replica.log.Stopped()
}

// Leave makes a member's folder a single node's, with the data of its last checkpoint. It does nothing to any other.
func Leave(opts Options) (err error) {
	opts = opts.withDefaults()
	st, err := store.Open(opts.FS, opts.Dir, opts.Logger)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, st.Close()) }()
	if st.Membership() == nil {
		return nil
	}
	// A damaged member can still be made whole by its cluster, so all of the store is read before it leaves.
	if _, err := st.Archive(io.Discard); err != nil {
		return err
	}
	if err := opts.FS.RemoveAll(opts.logDir()); err != nil {
		return err
	}
	if err := wal.Create(wal.Options{FS: opts.FS, Dir: opts.logDir()}, wal.Position(st.Position())); err != nil {
		return err
	}
	opts.Logger.Warn("left the cluster", "position", st.Position())
	return st.SetMembership(nil)
}
