// Package store keeps the engine's checkpoints and event history in Pebble, and
// owns the data folder's lock and format version.
//
// A checkpoint is a set of changed pages and the log position it covers. It may
// be far larger than memory, yet becomes visible at once or not at all. Its pages
// are written under the next generation, beside the versions they replace, and
// readers ignore that generation. One last atomic write then names it in the
// manifest and deletes every version that is superseded, dropped, or left from
// a checkpoint that never committed. So a page has exactly one version up to the
// manifest's generation, and at most one beyond it.
//
// Load, History and Position may be called from any goroutine at any time. There
// is at most one Checkpoint, used by one goroutine at a time.
//
// Its exported names are not meant for users: they were exported by accident, and stay only for compatibility.
package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
	"github.com/tidal-pg/tidal-pg/engine/internal/private"
)

var errClosed = errors.New("the store is closed")

// Part names one sequence of pages, such as a column or a signal's ledger.
type Part struct {
	Table uint32
	Kind  uint8
	ID    uint32
}

// Store is an open data folder.
type Store struct {
	disk       vfs.FS
	dir        string
	membership []byte
	lock       io.Closer
	logger     *slog.Logger
	db         *database // nil if it could not be opened
	catalog    *catalog  // belongs to the current checkpoint

	// view keeps a reader from pairing one manifest with another's pages.
	view     sync.RWMutex
	manifest manifest

	users         sync.RWMutex // held for reading by the calls that are using db
	mu            sync.Mutex
	checkpointing bool
	closed        bool
}

// Open opens the data folder dir, creating it if need be. It fails with
// ErrLocked if the folder is in use. On a full disk it opens it for reading; see [Store.Resume]. A nil logger discards Pebble's messages.
func Open(fs vfs.FS, dir string, logger *slog.Logger) (*Store, error) {
	if logger == nil {
		logger = slog.New(slog.DiscardHandler)
	}
	lock, err := claimFolder(fs, dir)
	if err != nil {
		return nil, err
	}
	s := &Store{disk: fs, dir: dir, lock: lock, logger: logger}
	for _, folder := range []string{dir, fs.PathJoin(dir, pebbleName), fs.PathJoin(dir, logName)} {
		if err := private.Folder(fs, folder); err != nil {
			logger.Warn("other users may be able to read the data", "error", err)
		}
	}
	if err := s.open(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Store) open() (err error) {
	switch s.membership, err = readIfPresent(s.disk, s.disk.PathJoin(s.dir, membershipName)); {
	case err != nil:
	case s.membership == nil:
		err = checkAgainstLog(s.disk, s.dir, s.logger)
	default:
		err = checkMember(s.disk, s.dir, s.logger)
	}
	if err == nil {
		err = upgradeFormat(s.disk, s.dir)
	}
	if err != nil {
		return fmt.Errorf("open the store in %s: %w", s.dir, err)
	}
	return s.attach()
}

// attach opens Pebble, for reading only if the disk is full, and reads what it holds.
func (s *Store) attach() error {
	dir := s.disk.PathJoin(s.dir, pebbleName)
	db, err := openDatabase(s.disk, dir, s.logger)
	if full := err; diskFull(full) {
		if db, err = openReadOnly(s.disk, dir, s.logger); err == nil {
			db.fuse.blow(full)
		} else {
			err = errors.Join(full, err)
		}
	}
	if err != nil {
		return fmt.Errorf("open the store in %s: %w", s.dir, err)
	}
	last, catalog, err := readCatalog(db)
	if err != nil {
		return errors.Join(fmt.Errorf("read the store in %s: %w", s.dir, err), db.close())
	}
	s.view.Lock()
	s.db, s.manifest, s.catalog = db, last, catalog
	s.view.Unlock()
	if db.fuse.err() == nil {
		s.updateWitness()
	}
	return nil
}

// Resume returns why the store takes no checkpoint, or nil. If that is a full disk, it first opens the store again,
// which may have room by now. The checkpoint in force is then the last that succeeded, or one that failed after it.
func (s *Store) Resume() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errClosed
	}
	if s.db != nil {
		// It cannot wait for the readers: one may be sending a backup to a slow client.
		if err := s.db.fuse.err(); !diskFull(err) || s.checkpointing || !s.users.TryLock() {
			return err
		}
		defer s.users.Unlock()
		_ = s.db.close() // it has failed already
		s.db = nil
	}
	if err := s.attach(); err != nil {
		return err
	}
	return s.db.fuse.err()
}

// Position returns the log position that the last committed checkpoint covers,
// or 0 if there is none.
func (s *Store) Position() uint64 {
	s.view.RLock()
	defer s.view.RUnlock()
	return s.manifest.position
}

// Load visits a part's committed pages in ascending order. The data is valid
// only during the call, and must not be changed.
func (s *Store) Load(part Part, visit func(page uint32, data []byte) error) error {
	return s.Read(part, func(page uint32, r *pieces.Reader) error { return visit(page, r.Rest()) })
}

// Read is [Store.Load] for pages that may be too long to hold whole.
func (s *Store) Read(part Part, visit func(page uint32, r *pieces.Reader) error) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.users.RUnlock()

	s.view.RLock()
	committed := s.manifest.generation
	iter, err := s.db.iterate(partBounds(part))
	s.view.RUnlock()
	if err != nil {
		return err
	}
	return scan(iter, func(key, data []byte) error {
		if len(key) > pageKeyBytes {
			return nil // a later piece of a page that was passed over
		}
		id, generation, err := decodePageKey(key)
		if err != nil || generation > committed {
			return err
		}
		later := pieceCursor{iter: iter, version: version{id, generation}}
		err = visit(id.page, pieces.NewReader(data, later.next))
		return cmp.Or(later.err, err)
	})
}

// pieceCursor moves an iterator through the later pieces of a page, and leaves it on the last.
type pieceCursor struct {
	iter    *pebble.Iterator
	version version
	piece   uint32
	err     error
}

func (c *pieceCursor) next() []byte {
	var data []byte
	var err error
	if c.iter.Next() && bytes.Equal(c.iter.Key(), c.version.pieceKey(c.piece+1)) {
		c.piece++
		data, err = c.iter.ValueAndErr()
	} else if err = c.iter.Error(); err == nil {
		c.iter.SeekGE(c.version.pieceKey(c.piece)) // format 1 kept pages whole, and this one is just as long as a piece
	}
	if err != nil {
		c.err = readError(err)
	}
	return data
}

// History visits a table's chunks in [from, to) in ascending order, whether
// committed or not. The data is valid only during the call, and must not be changed.
func (s *Store) History(table uint32, from, to uint64, visit func(chunk uint64, data []byte) error) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.users.RUnlock()
	if from >= to {
		return nil
	}
	iter, err := s.db.iterate(historyKey(table, from), historyKey(table, to))
	if err != nil {
		return err
	}
	return scan(iter, func(key, data []byte) error {
		chunk, err := decodeHistoryKey(key)
		if err != nil {
			return err
		}
		return visit(chunk, data)
	})
}

// Close waits for calls in progress and releases the folder. An unfinished
// checkpoint is lost. Closing again does nothing.
func (s *Store) Close() error {
	s.mu.Lock()
	wasClosed := s.closed
	s.closed = true
	s.mu.Unlock()
	if wasClosed {
		return nil
	}
	s.users.Lock()
	defer s.users.Unlock()
	if s.db == nil {
		return s.lock.Close()
	}
	return errors.Join(s.db.close(), s.lock.Close())
}

// enter holds off Close until s.users.RUnlock, since a closed Pebble panics.
func (s *Store) enter() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errClosed
	}
	if s.db == nil {
		return errors.New("the store could not be opened again after its disk was full")
	}
	s.users.RLock()
	return nil
}

// scan visits every entry of iter, and closes it.
func scan(iter *pebble.Iterator, visit func(key, value []byte) error) (err error) {
	defer func() {
		if closeErr := iter.Close(); err == nil && closeErr != nil {
			err = readError(closeErr)
		}
	}()
	for iter.First(); iter.Valid(); iter.Next() {
		value, err := iter.ValueAndErr()
		if err != nil {
			return readError(err)
		}
		if err := visit(iter.Key(), value); err != nil {
			return err
		}
	}
	return nil
}

func readError(err error) error {
	if damage := pebble.ExtractDataCorruptionInfo(err); damage != nil {
		return fmt.Errorf("the store is damaged: %s: %w", damage.Path, damage.Details)
	}
	return fmt.Errorf("read the store: %w", err)
}
