// Package state holds the tables, and owns all locking of them. Outside it there are only two ways to a table's data:
// a read, which is given a version that does not change under it, and the [Writer], of which there is one at a time.
//
// The comment of package engine explains the locks and the life of a version. Everything here but a Writer is safe for
// concurrent use.
package state

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// ErrSchemaChanged means that the definition given to a read is no longer the table's.
var ErrSchemaChanged = errors.New("the table's definition has changed")

// State is the catalog and the tables, as the log has left them.
type State struct {
	directory atomic.Pointer[directory]
	progress  progress
	spare     atomic.Int64
	memory    *memory.Budget
	keeper    *standing.Keeper
	pending   sync.Map // of *schema.Table to *pending

	writing sync.Mutex
	writer  Writer // guarded by writing
}

// directory is replaced, never changed, so that readers need no lock to find a table.
type directory struct {
	catalog *schema.Catalog
	tables  map[uint32]*Table
}

// New returns the state before the first record.
func New(budget *memory.Budget) *State {
	s := &State{memory: budget, keeper: standing.NewKeeper(budget)}
	s.writer.state = s
	s.directory.Store(&directory{catalog: &schema.Catalog{}})
	return s
}

// Catalog returns the current schema.
func (s *State) Catalog() *schema.Catalog { return s.directory.Load().catalog }

// Spare returns about how much of the tables' memory is kept for the next writes.
func (s *State) Spare() int64 { return s.spare.Load() }

// Write waits for its turn, and then lets write read all of the state and change it.
func (s *State) Write(write func(*Writer)) {
	s.writing.Lock()
	defer s.writing.Unlock()
	write(&s.writer)
	s.progress.set(s.writer.Position)
	s.writer.Admit()
}

// Tidy does one step of each table's upkeep, each in a turn of its own, and reports whether there is more to do.
func (s *State) Tidy() (more bool) {
	for _, t := range s.directory.Load().tables {
		s.Write(func(w *Writer) {
			w.Change([]*Table{t}, 0, func() { more = t.Tidy(w.Clock) || more })
		})
	}
	return more
}

// Close stops the tables' background work.
func (s *State) Close() {
	s.keeper.Close()
	s.Write(func(*Writer) {
		for _, t := range s.directory.Load().tables {
			t.Close()
		}
	})
}
