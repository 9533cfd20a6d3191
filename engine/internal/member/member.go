// Package member makes a data folder a member of a cluster, and brings it to where it can follow the cluster's log.
//
// The stream is the log, and the folder only saves replaying it. A [Node] serves one goroutine, at start-up and
// at the end.
package member

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/wal"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
)

const (
	// ContactTimeout is how long a starting node waits for NATS to answer.
	ContactTimeout = time.Minute
	// archivePoll is how often it looks for the snapshot of a cluster that is still being founded.
	archivePoll = time.Second
)

// Node is a data folder and the cluster that it is to be in.
type Node struct {
	Dir     string
	Store   *store.Store
	Name    string
	Cluster *jetstream.Cluster
	Logger  *slog.Logger
	// Absorb takes the log of a single node into a checkpoint.
	Absorb func() error
}

// membership is the content of a member's CLUSTER file.
type membership struct {
	Name   string             `json:"name"`
	Stream jetstream.Identity `json:"stream"`
	// Founding is set from before a node with data creates the stream until that data is in a snapshot.
	Founding bool `json:"founding,omitempty"`
	// Diverged is why the node stopped, if it holds commits that the stream has lost. No snapshot replaces those.
	Diverged string `json:"diverged,omitempty"`
}

// Enter makes the folder a member unless it is one, and returns the stream that it belongs to.
func (n *Node) Enter(ctx context.Context) (jetstream.Identity, error) {
	m, err := n.membership()
	if err == nil && m == nil {
		m, err = n.enrol(ctx)
	}
	if err == nil && m.Name != n.Name {
		err = fmt.Errorf("%s belongs to the cluster %q, not %q", n.Dir, m.Name, n.Name)
	}
	if err == nil && m.Founding {
		err = n.found(ctx, m)
	}
	if err != nil {
		return jetstream.Identity{}, err
	}
	return m.Stream, n.checkStream(ctx, m)
}

// membership returns nil for a single node's folder.
func (n *Node) membership() (m *membership, err error) {
	if stored := n.Store.Membership(); stored != nil {
		if err := json.Unmarshal(stored, &m); err != nil || m == nil {
			return nil, fmt.Errorf("the file CLUSTER in %s is damaged: it holds %q", n.Dir, stored)
		}
	}
	return m, nil
}

func (n *Node) setMembership(m *membership) error {
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return n.Store.SetMembership(append(data, '\n'))
}

// enrol makes a member of a folder that is empty or a single node's, whose log it first takes into a checkpoint.
func (n *Node) enrol(ctx context.Context) (*membership, error) {
	if err := n.Absorb(); err != nil {
		return nil, err
	}
	position := wal.Position(n.Store.Position())
	m := &membership{Name: n.Name, Stream: jetstream.NewIdentity(position), Founding: position > 0}
	if !m.Founding {
		var err error
		if m.Stream, err = n.create(ctx, m.Stream); err != nil {
			return nil, err
		}
	}
	return m, n.setMembership(m)
}

func (n *Node) create(ctx context.Context, stream jetstream.Identity) (jetstream.Identity, error) {
	ctx, cancel := context.WithTimeout(ctx, ContactTimeout)
	defer cancel()
	return n.Cluster.Create(ctx, stream)
}

// found creates the stream and gives it this node's data. It can be run again after a crash.
func (n *Node) found(ctx context.Context, m *membership) error {
	stream, err := n.create(ctx, m.Stream)
	if err != nil {
		return err
	}
	if stream != m.Stream {
		refusal := fmt.Errorf("%s holds a single node's data, and the cluster %q exists already: "+
			"join it with an empty folder, or found a cluster of another name", n.Dir, m.Name)
		return errors.Join(refusal, n.Store.SetMembership(nil))
	}
	n.Logger.Info("founding the cluster with this node's data", "position", n.Store.Position())
	if err := n.Cluster.SaveSnapshot(ctx, stream, Archiver(n.Store, func() error { return nil })); err != nil {
		return fmt.Errorf("upload this node's data: %w", err)
	}
	m.Founding = false
	return n.setMembership(m)
}

// checkStream never creates one: an empty stream in place of a lost one would pass for a cluster with no writes.
func (n *Node) checkStream(ctx context.Context, m *membership) error {
	const advice = "Check the NATS URLs. If the stream is lost, leave the cluster and found a new one from this folder"
	ctx, cancel := context.WithTimeout(ctx, ContactTimeout)
	defer cancel()
	switch stream, err := n.Cluster.Identity(ctx); {
	case errors.Is(err, jetstream.ErrNoStream):
		return fmt.Errorf("%s belongs to the cluster %q, whose stream does not exist. %s", n.Dir, m.Name, advice)
	case err == nil && stream != m.Stream:
		return fmt.Errorf("the stream of the cluster %q is not the one that %s knew: it has the id %s, not %s. %s",
			m.Name, n.Dir, stream.ID, m.Stream.ID, advice)
	default:
		return err
	}
}

// NoteDivergence remembers why the log stopped, if that was for a history that is not the stream's. A trim takes the
// evidence away, and the folder would then look like one that has only fallen behind.
func (n *Node) NoteDivergence(stop error) error {
	var divergence interface{ Diverged() }
	if !errors.As(stop, &divergence) {
		return nil
	}
	return n.setDiverged(stop.Error())
}

// NoteAgreement takes that back, as when NATS has been given its lost files again.
func (n *Node) NoteAgreement() error { return n.setDiverged("") }

func (n *Node) setDiverged(reason string) error {
	m, err := n.membership()
	if err != nil || m.Diverged == reason {
		return err
	}
	m.Diverged = reason
	return n.setMembership(m)
}

// FetchArchive replaces a checkpoint that the stream does not go on from.
func (n *Node) FetchArchive(ctx context.Context, stream jetstream.Identity) error {
	covered, err := n.Cluster.Covers(ctx, stream, wal.Position(n.Store.Position()))
	if err != nil || covered {
		return err
	}
	m, err := n.membership()
	if err != nil {
		return err
	}
	if m.Diverged != "" {
		return errors.New(m.Diverged)
	}
	n.Logger.Info("the stream starts after this node's checkpoint; restoring a snapshot", "position", n.Store.Position())
	for deadline := time.Now().Add(ContactTimeout); ; {
		err := n.Cluster.LoadSnapshot(ctx, stream, n.Store.Replace)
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
		case <-time.After(archivePoll):
		}
	}
}

// Archiver makes the cluster's snapshots, which are backups, of the checkpoint that prepare leaves.
func Archiver(st *store.Store, prepare func() error) jetstream.Archiver {
	return jetstream.Archiver{
		Write: func(w io.Writer) (wal.Position, error) {
			if err := prepare(); err != nil {
				return 0, err
			}
			position, err := st.Archive(w)
			return wal.Position(position), err
		},
		Verify: func(r io.Reader) (wal.Position, error) {
			position, err := store.Verify(r)
			return wal.Position(position), err
		},
	}
}
