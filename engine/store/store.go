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
	db         *database // nil if it could not be opened
	catalog    *catalog  // belongs to the current checkpoint

	// view keeps a reader from pairing one manifest with another's pages.
	view     sync.RWMutex
	manifest manifest

	users         sync.WaitGroup // calls that are using db
	mu            sync.Mutex
	checkpointing bool
	closed        bool
}

// Open opens the data folder dir, creating it if need be. It fails with
// ErrLocked if the folder is in use. A nil logger discards Pebble's messages.
func Open(fs vfs.FS, dir string, logger *slog.Logger) (*Store, error) {
	if logger == nil {
		logger = slog.New(slog.DiscardHandler)
	}
	lock, err := claimFolder(fs, dir)
	if err != nil {
		return nil, err
	}
	s := &Store{disk: fs, dir: dir, lock: lock}
	if err := s.open(logger); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Store) open(logger *slog.Logger) (err error) {
	switch s.membership, err = readMembership(s.disk, s.dir); {
	case err != nil:
	case s.membership == nil:
		err = checkAgainstLog(s.disk, s.dir, logger)
	default:
		err = removeReplaced(s.disk, s.dir)
	}
	if err == nil {
		err = upgradeFormat(s.disk, s.dir)
	}
	if err == nil {
		s.db, err = openDatabase(s.disk, s.disk.PathJoin(s.dir, pebbleName), logger)
	}
	if err != nil {
		return fmt.Errorf("open the store in %s: %w", s.dir, err)
	}
	if s.manifest, s.catalog, err = readCatalog(s.db); err != nil {
		return fmt.Errorf("read the store in %s: %w", s.dir, err)
	}
	return nil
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
	defer s.users.Done()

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
	defer s.users.Done()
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
	s.users.Wait()
	if s.db == nil {
		return s.lock.Close()
	}
	return errors.Join(s.db.close(), s.lock.Close())
}

// enter holds off Close until s.users.Done, since a closed Pebble panics.
func (s *Store) enter() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errClosed
	}
	s.users.Add(1)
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
