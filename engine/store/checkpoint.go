package store

import (
	"errors"
	"fmt"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
)

// batchBytes is how much a checkpoint gathers in memory before it writes.
const batchBytes = 8 << 20

var (
	errFinished   = errors.New("the checkpoint has been committed or aborted")
	errInProgress = errors.New("another checkpoint is in progress")
)

// Keep names a part that outlives a commit, from FromPage on.
type Keep struct {
	Part     Part
	FromPage uint32
}

// KeepHistory names a table whose history outlives a commit, from FromChunk on.
type KeepHistory struct {
	Table     uint32
	FromChunk uint64
}

// Checkpoint gathers changed pages. Its first error ends it as Abort does, and
// is returned by every later call; the next checkpoint must put its pages again.
type Checkpoint struct {
	store      *Store
	generation uint64
	batchBytes int
	pending    batch
	written    map[pageID]struct{}
	pace       *throttle
	ended      error
}

// Begin starts a checkpoint, which must end in Commit or Abort. While it lasts,
// Begin returns checkpoints that only fail. It and the compactions that follow it
// rest often, unless hurried returns true.
func (s *Store) Begin(hurried func() bool) *Checkpoint {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.checkpointing {
		return &Checkpoint{ended: errInProgress}
	}
	if s.db == nil {
		return &Checkpoint{ended: errClosed}
	}
	s.checkpointing = true
	s.db.rushed.Store(s.db.scheduler.busy()) // they have fallen behind
	pace := &throttle{since: time.Now(), hurried: func() bool {
		if !hurried() {
			return false
		}
		s.db.rushed.Store(true)
		return true
	}}
	return &Checkpoint{
		store: s,
		pace:  pace,
		// A retry has the same generation, so it overwrites what failed attempts left.
		generation: s.manifest.generation + 1,
		batchBytes: batchBytes,
		written:    map[pageID]struct{}{},
	}
}

// Put replaces a page with a copy of data.
func (c *Checkpoint) Put(part Part, page uint32, data []byte) error {
	if len(data) < pieces.Size {
		return c.putPiece(pageID{part: part, page: page}, 0, data)
	}
	w := c.Pages(part)
	return w.Page(page, func() { _, _ = w.Write(data) }) // Page returns the error
}

// Pages returns a writer that replaces pages of a part, and holds none of them whole.
func (c *Checkpoint) Pages(part Part) *pieces.Writer {
	return pieces.NewWriter(func(page, piece uint32, data []byte) error {
		return c.putPiece(pageID{part: part, page: page}, piece, data)
	})
}

func (c *Checkpoint) putPiece(id pageID, piece uint32, data []byte) error {
	if c.ended != nil {
		return c.ended
	}
	catalog, v := c.store.catalog, version{id, c.generation}
	if piece > 0 {
		catalog.pieced[v] = true
	} else if catalog.pieced[v] {
		// An earlier attempt may have left more pieces than this one will write. A range spares its own batch's keys.
		if err := c.flush(); err != nil {
			return c.fail(err)
		}
		c.pending.deleteRange(v.laterPieces())
	}
	var mark []byte
	if catalog.pieced[v] {
		mark = piecedMark
	}
	c.written[id] = struct{}{}
	catalog.staged[id] = struct{}{}
	c.pending.set(v.pieceKey(piece), data)
	c.pending.set(pageKey(versionPrefix, id, c.generation), mark)
	return c.flushIfFull()
}

// PutHistory stores a copy of data as a chunk of event history. Chunks have no
// generation: one may be visible before Commit and may outlive an Abort or a
// crash. The caller records in its pages which chunks are committed, and
// overwrites the others.
func (c *Checkpoint) PutHistory(table uint32, chunk uint64, data []byte) error {
	if c.ended != nil {
		return c.ended
	}
	floor, ok := c.store.catalog.floors[table]
	if !ok || chunk < floor {
		floor = chunk
		c.store.catalog.floors[table] = floor
	}
	// The floor goes with every chunk, since an earlier batch may have been lost.
	c.pending.set(encodeFloor(table, floor))
	c.pending.set(historyKey(table, chunk), data)
	return c.flushIfFull()
}

// Commit makes the checkpoint durable and visible, as covering the log up to
// position. In the same step it deletes every page and chunk that parts and
// history do not name. After an error either this checkpoint or the previous one
// is in force, whole, and the log must be kept for the previous one.
func (c *Checkpoint) Commit(position uint64, parts []Keep, history []KeepHistory) error {
	if c.ended != nil {
		return c.ended
	}
	if err := c.commit(position, newRetention(parts, history)); err != nil {
		return c.fail(err)
	}
	c.store.updateWitness()
	c.end(errFinished)
	return nil
}

// Abort drops the checkpoint. It does nothing if the checkpoint has ended.
func (c *Checkpoint) Abort() {
	if c.ended == nil {
		c.end(errFinished)
	}
}

func (c *Checkpoint) commit(position uint64, keep retention) error {
	if err := c.flush(); err != nil {
		return err
	}
	s := c.store
	next := manifest{generation: c.generation, position: position}
	planned := s.catalog.plan(&c.pending, c.generation, c.written, keep)
	c.pending.set(next.encode())

	c.pace.hurried = func() bool { return true } // readers wait for this last write
	s.view.Lock()
	defer s.view.Unlock()
	if err := c.flush(); err != nil {
		return err
	}
	s.manifest = next
	s.catalog.apply(planned)
	return s.db.fuse.err()
}

func (c *Checkpoint) flushIfFull() error {
	c.pace.step()
	if c.pending.size() < c.batchBytes {
		return nil
	}
	if err := c.flush(); err != nil {
		return c.fail(err)
	}
	return nil
}

func (c *Checkpoint) flush() error {
	if c.pending.size() == 0 {
		return nil
	}
	if err := c.store.enter(); err != nil {
		return err
	}
	defer c.store.users.RUnlock()
	defer c.pending.reset()
	return c.store.db.write(&c.pending, c.pace)
}

func (c *Checkpoint) fail(err error) error {
	c.end(fmt.Errorf("write a checkpoint: %w", err))
	return c.ended
}

func (c *Checkpoint) end(reason error) {
	s := c.store
	*c = Checkpoint{ended: reason}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checkpointing = false
}
