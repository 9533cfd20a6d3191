package state

import (
	"maps"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/growth"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// patience is how long the writer waits for readers before it leaves them the version that they are reading.
	patience = 10 * time.Millisecond
	// closedCost is how much the writer does before it lets readers in again.
	closedCost record.Cost = 5_000
	// bulkCost is the size from which a change is made in a fork, with the door open. Below it, copying the pages that
	// the change touches would cost more than the readers' wait.
	bulkCost record.Cost = 50_000
	// copiedPerCost is about the most bytes of pages that a unit of work touches.
	copiedPerCost = 2 << 10
)

// Writer is the right to change the state. It is good during [State.Write] only. Since no one else changes anything,
// it may read any table at any time; but it must change one only inside [Writer.Change].
type Writer struct {
	Marks

	state    *State
	closed   []*Table
	spent    record.Cost // since the first of those was closed
	deadline time.Time   // for waiting on their readers
}

// Marks are the state that belongs to no table.
type Marks struct {
	// Position is that of the last record applied, and Clock is its clock.
	Position uint64
	Clock    schema.Time
	// Unpurged is the position of the last erasure whose user the store's old files may still name, or zero.
	Unpurged uint64
	// History is what a cluster's log knows the records up to Position by. It is zero on a single node.
	History [32]byte
	// NextKeys has, by table id, the first generated key that no node has reserved. A table may be in it before the
	// catalog lists it. The map is replaced, never changed.
	NextKeys map[uint32]uint64
}

// Catalog returns the current schema.
func (w *Writer) Catalog() *schema.Catalog { return w.state.Catalog() }

// Table returns the table that has an id, or nil.
func (w *Writer) Table(id uint32) *Table { return w.state.directory.Load().tables[id] }

// Adopt returns a table that no reader can reach until it is given to [Writer.Define].
func (w *Writer) Adopt(t *table.Table) *Table { return newTable(t, w.state.keeper) }

// Define makes a catalog the current one. A table that it does not list is dropped, and the new ones are given.
func (w *Writer) Define(catalog *schema.Catalog, created ...*Table) {
	before := w.state.directory.Load().tables
	tables := make(map[uint32]*Table, len(catalog.Tables))
	for _, def := range catalog.Tables {
		tables[def.ID] = before[def.ID]
	}
	for _, t := range created {
		if catalog.TableByID(t.Def.ID) != nil {
			tables[t.Def.ID] = t
		} else {
			t.Close()
			t.dropped = true
		}
	}
	w.state.directory.Store(&directory{catalog: catalog, tables: tables})
	for id, t := range before {
		if tables[id] == nil {
			t.Close()
			w.noteSpare(t, 0)
			t.dropped = true
			w.NextKeys = maps.Clone(w.NextKeys)
			delete(w.NextKeys, id)
		}
	}
}

// Change runs a change to some tables so that readers see all of it or none. They see it after the next
// [Writer.Admit], which comes by itself when enough has been done and when the writer's turn ends.
//
// The estimate of the work only chooses between keeping these tables' readers waiting and copying pages for them. If
// the copies would not fit, the readers wait.
func (w *Writer) Change(tables []*Table, work record.Cost, change func()) {
	if w.spent >= closedCost || work >= bulkCost {
		w.Admit()
	}
	if work < bulkCost || !w.state.memory.CanCopy(int64(work)*copiedPerCost) {
		w.close(tables)
		w.spent += work
		change()
		return
	}
	for _, t := range tables {
		t.detach()
	}
	change()
	w.close(tables)
}

func (w *Writer) close(tables []*Table) {
	for _, t := range tables {
		if t.closed {
			continue
		}
		if len(w.closed) == 0 {
			w.deadline = time.Now().Add(patience)
		}
		t.close(w.deadline)
		t.closed, w.closed = true, append(w.closed, t)
	}
}

// Admit lets readers into the tables that were changed. Call it before anything slow.
func (w *Writer) Admit() {
	for _, t := range w.closed {
		w.noteSpare(t, growth.Of(&t.View).Spare())
		t.open()
		t.closed = false
	}
	clear(w.closed)
	w.closed, w.spent = w.closed[:0], 0
}

func (w *Writer) noteSpare(t *Table, bytes int64) {
	if bytes != t.spare && !t.dropped {
		w.state.spare.Add(bytes - t.spare)
		t.spare = bytes
	}
}

// Freeze returns a table as it is, without waiting for any reader. It admits readers to all tables.
func (w *Writer) Freeze(t *Table) Loan {
	w.Admit()
	loan := Loan{table: t, reader: reader{pace: long, personal: true}}
	loan.version = t.enter(loan.reader, nil)
	loan.shown = loan.version.Version
	t.close(time.Time{})
	t.open()
	return loan
}
