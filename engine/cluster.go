package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/wal"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
)

const (
	// contactTimeout is how long a starting node waits for NATS to answer.
	contactTimeout = time.Minute
	// snapshotPoll is how often it looks for the snapshot of a cluster that is still being founded.
	snapshotPoll = time.Second
)

// replica is what a node has of a cluster. The stream is the log, and the data folder only saves replaying it.
type replica struct {
	cluster *jetstream.Cluster
	log     *jetstream.Log[*ticket]
}

// membership is the content of a member's CLUSTER file.
type membership struct {
	Name   string             `json:"name"`
	Stream jetstream.Identity `json:"stream"`
	// Founding is set from before a node with data creates the stream until that data is in a snapshot.
	Founding bool `json:"founding,omitempty"`
}

// Join opens the data folder as one node of a cluster, and returns once it has caught up. An empty folder joins the
// cluster, or creates it. A single node's folder can only create it, and then gives it its data.
func Join(ctx context.Context, opts Options, settings jetstream.Options) (*DB, error) {
	opts = opts.withDefaults()
	settings.Logger, settings.OnSync = opts.Logger, opts.OnSync
	contact, cancel := context.WithTimeout(ctx, contactTimeout)
	defer cancel()
	cluster, err := jetstream.Connect(contact, settings)
	if err != nil {
		return nil, err
	}
	db, err := open(opts, func(db *DB) error { return db.join(ctx, cluster, settings.Name) })
	if err != nil {
		cluster.Close()
		return nil, err
	}
	return db, nil
}

func (db *DB) join(ctx context.Context, cluster *jetstream.Cluster, name string) error {
	m, err := db.membership()
	if err == nil && m == nil {
		m, err = db.enrol(ctx, cluster, name)
	}
	if err == nil && m.Name != name {
		err = fmt.Errorf("%s belongs to the cluster %q, not %q", db.opts.Dir, m.Name, name)
	}
	if err == nil && m.Founding {
		err = db.found(ctx, cluster, m)
	}
	if err != nil {
		return err
	}
	if err := db.checkStream(ctx, cluster, m); err != nil {
		return err
	}
	if err := db.opts.FS.RemoveAll(db.opts.logDir()); err != nil {
		return err
	}
	if db.position == 0 { // otherwise enrol has loaded it
		if err := db.fetchSnapshot(ctx, cluster, m.Stream); err != nil {
			return err
		}
		if err := db.loadCheckpoint(); err != nil {
			return err
		}
	}
	log, err := jetstream.Open(ctx, cluster, m.Stream, wal.Position(db.position), newApplier(db))
	if err != nil {
		return err
	}
	db.log, db.replica = log, &replica{cluster: cluster, log: log}
	return nil
}

// membership returns nil for a single node's folder.
func (db *DB) membership() (m *membership, err error) {
	if stored := db.store.Membership(); stored != nil {
		if err := json.Unmarshal(stored, &m); err != nil || m == nil {
			return nil, fmt.Errorf("the file CLUSTER in %s is damaged: it holds %q", db.opts.Dir, stored)
		}
	}
	return m, nil
}

func (db *DB) setMembership(m *membership) error {
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return db.store.SetMembership(append(data, '\n'))
}

// enrol makes a member of a folder that is empty or a single node's, whose log it first takes into a checkpoint.
func (db *DB) enrol(ctx context.Context, cluster *jetstream.Cluster, name string) (*membership, error) {
	if err := db.recover(); err != nil {
		return nil, err
	}
	if err := errors.Join(db.Checkpoint(), db.log.Close()); err != nil {
		return nil, err
	}
	m := &membership{Name: name, Stream: jetstream.NewIdentity(wal.Position(db.position)), Founding: db.position > 0}
	if !m.Founding {
		var err error
		if m.Stream, err = cluster.Create(ctx, m.Stream); err != nil {
			return nil, err
		}
	}
	return m, db.setMembership(m)
}

// found creates the stream and gives it this node's data. It can be run again after a crash.
func (db *DB) found(ctx context.Context, cluster *jetstream.Cluster, m *membership) error {
	stream, err := cluster.Create(ctx, m.Stream)
	if err != nil {
		return err
	}
	if stream != m.Stream {
		refusal := fmt.Errorf("%s holds a single node's data, and the cluster %q exists already: "+
			"join it with an empty folder, or found a cluster of another name", db.opts.Dir, m.Name)
		return errors.Join(refusal, db.store.SetMembership(nil))
	}
	db.opts.Logger.Info("founding the cluster with this node's data", "position", db.store.Position())
	if err := cluster.SaveSnapshot(ctx, stream, db.archiver(func() error { return nil })); err != nil {
		return fmt.Errorf("upload this node's data: %w", err)
	}
	m.Founding = false
	return db.setMembership(m)
}

// checkStream never creates one: an empty stream in place of a lost one would pass for a cluster with no writes.
func (db *DB) checkStream(ctx context.Context, cluster *jetstream.Cluster, m *membership) error {
	const advice = "Check the NATS URLs. If the stream is lost, leave the cluster and found a new one from this folder"
	ctx, cancel := context.WithTimeout(ctx, contactTimeout)
	defer cancel()
	switch stream, err := cluster.Identity(ctx); {
	case errors.Is(err, jetstream.ErrNoStream):
		return fmt.Errorf("%s belongs to the cluster %q, whose stream does not exist. %s", db.opts.Dir, m.Name, advice)
	case err == nil && stream != m.Stream:
		return fmt.Errorf("the stream of the cluster %q is not the one that %s knew: it has the id %s, not %s. %s",
			m.Name, db.opts.Dir, stream.ID, m.Stream.ID, advice)
	default:
		return err
	}
}

// fetchSnapshot replaces a checkpoint that the stream does not go on from.
func (db *DB) fetchSnapshot(ctx context.Context, cluster *jetstream.Cluster, stream jetstream.Identity) error {
	covered, err := cluster.Covers(ctx, stream, wal.Position(db.store.Position()))
	if err != nil || covered {
		return err
	}
	db.opts.Logger.Info("the stream starts after this node's checkpoint; restoring a snapshot", "position", db.store.Position())
	for deadline := time.Now().Add(contactTimeout); ; {
		err := cluster.LoadSnapshot(ctx, stream, db.store.Replace)
		if err == nil {
			return nil
		}
		// Only a stream that began with a node's data can be waiting for its first snapshot.
		if !errors.Is(err, jetstream.ErrNoSnapshot) || stream.Base == 0 || time.Now().After(deadline) {
			return fmt.Errorf("restore a snapshot of the cluster: %w", err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(snapshotPoll):
		}
	}
}

// archiver makes snapshots, which are backups, of the checkpoint that prepare leaves.
func (db *DB) archiver(prepare func() error) jetstream.Archiver {
	return jetstream.Archiver{
		Write: func(w io.Writer) (wal.Position, error) {
			if err := prepare(); err != nil {
				return 0, err
			}
			position, err := db.store.Archive(w)
			return wal.Position(position), err
		},
		Verify: func(r io.Reader) (wal.Position, error) {
			position, err := store.Verify(r)
			return wal.Position(position), err
		},
	}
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
	if err := opts.FS.RemoveAll(opts.logDir()); err != nil {
		return err
	}
	if err := wal.Create(wal.Options{FS: opts.FS, Dir: opts.logDir()}, wal.Position(st.Position())); err != nil {
		return err
	}
	opts.Logger.Warn("left the cluster", "position", st.Position())
	return st.SetMembership(nil)
}
