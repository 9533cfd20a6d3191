package engine

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/commit"
	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// keptRecordBytes is the most buffer that an idle Tx keeps.
	keptRecordBytes = 8 << 10
	// draftBytes is about what an entry of one of a stagedTable's indexes takes, besides its text.
	draftBytes = 160
)

// Tx stages writes for one atomic commit. It holds no lock, copies what it is given, and can be used again after
// [Tx.Commit] or [Tx.Rollback]. A call that fails stages nothing.
type Tx struct {
	db *DB
	// record is the log record so far. It is the only copy of the staged writes; tables merely indexes it.
	record  []byte
	tables  []stagedTable
	current uint32 // the table of the last operation
	events  int
	// repeats counts the events that were reported as duplicates, and are staged all the same.
	repeats   int
	sessions  map[int64]int  // events by session
	forgotten map[string]int // the offset in the record of each user's first erasure
	// removes is set if it may hold a deletion or an erasure, and replacedBytes is at least the size of the rows that
	// it updates or deletes.
	removes       bool
	replacedBytes int
	account       Account
	deferred      deferred

	ticket    *commit.Ticket
	unsettled *commit.Ticket // the last asynchronous commit
	now       schema.Time    // a recent reading of the clock
	scratch   []byte
	values    []schema.Value
}

// stagedTable is what a Tx has staged for one table.
type stagedTable struct {
	def    *schema.Table
	events int
	// retractions counts the operations that take events back.
	retractions int
	eventDrafts *eventDrafts
	ids         map[journal.EventID]struct{}
	drafts      map[schema.Value]draft // by key
	pairs       map[record.Pair]pairDraft
	// pairsOf lists the keys of pairs by user, in the order they were first staged.
	pairsOf map[string][]record.Pair
	// unindexed holds deletions that are not in drafts yet.
	unindexed stretch

	draftUndo undoList[schema.Value, draft]
	pairUndo  undoList[record.Pair, pairDraft]
}

func (t stagedTable) changesRows() bool { return len(t.drafts)+len(t.pairs)+t.unindexed.end > 0 }

// checkLayout refuses a definition under which the staged rows cannot be read.
func (t *stagedTable) checkLayout(def *schema.Table) error {
	if t.def.Layout != def.Layout && t.changesRows() {
		return ddl.Conflict(def.Name)
	}
	return nil
}

// Mark is a point in a Tx that it can be rolled back to.
type Mark struct {
	length int
	table  uint32 // of the operation before it
	// deferred counts the changes of the schema.
	deferred int
	repeats  int
}

// Begin returns an empty transaction.
func (db *DB) Begin() *Tx {
	return &Tx{db: db, record: record.New(nil, record.Writes), ticket: commit.NewTicket(), account: db.memory.Account()}
}

// Empty reports whether nothing is staged.
func (tx *Tx) Empty() bool { return len(tx.record) <= record.HeaderBytes && !tx.Defers() }

// Pending reports whether events, and whether changes to rows, are staged for the table.
func (tx *Tx) Pending(t *schema.Table) (signals, rows bool) {
	if staged := tx.staged(t); staged != nil {
		signals, rows = staged.events+staged.retractions > 0, staged.changesRows()
	}
	return signals, rows || len(tx.forgotten) > 0
}

func (tx *Tx) changesRows() bool {
	return len(tx.forgotten) > 0 || tx.Defers() || slices.ContainsFunc(tx.tables, func(t stagedTable) bool {
		return t.changesRows() || t.retractions > 0
	})
}

// Signal stages an event, and reports false if it is known to be a duplicate.
func (tx *Tx) Signal(t *schema.Table, e *Event) (counted bool, err error) {
	position, err := t.Signal(e.Signal)
	if err != nil {
		return false, err
	}
	if err := e.validate(t); err != nil {
		return false, err
	}
	if e.HasAt && e.At > tx.now {
		tx.now = tx.db.Now()
		if e.At > tx.now.Add(maxClockSkew) {
			return false, futureEventError(e.At, tx.now)
		}
	}
	if e.Session != 0 {
		if e, err = tx.db.forSession(e); err != nil {
			return false, err
		}
	}
	signal := &t.Signals[position]
	id, identified := journal.Identify(signal, (*record.Event)(e), journal.Unstamped)
	if identified && tx.isDuplicate(t, id) {
		return false, nil
	}
	var repeats bool
	if signal.Once {
		if repeats, err = tx.repeatsStanding(t, signal, e); err != nil {
			return false, err
		}
	}
	mark := tx.Mark()
	staged, err := tx.stage(t, len(e.Item.Str())+len(e.User)+len(e.ID), eventIndexBytes(identified))
	if err != nil {
		return false, err
	}
	tx.record = record.AppendSignal(tx.record, signal.ID, (*record.Event)(e))
	tx.noteEvent(staged, e.Session, id, identified)
	if repeats { // the commit decides, since the event that stands may be deleted first
		tx.repeats++
	}
	if err := tx.checkHeld(staged, mark); err != nil {
		return false, err
	}
	return !repeats, tx.checkSize(mark)
}

func eventIndexBytes(identified bool) int {
	if identified {
		return draftBytes / 4
	}
	return 0
}

func (tx *Tx) isDuplicate(t *schema.Table, id journal.EventID) bool {
	if staged := tx.staged(t); staged != nil {
		if _, seen := staged.ids[id]; seen || staged.retractions > 0 {
			return staged.retractions == 0 // otherwise only the commit can tell
		}
	}
	return tx.db.state.Remembers(t, id, tx.db.Now())
}

func (tx *Tx) noteEvent(staged *stagedTable, session int64, id journal.EventID, identified bool) {
	tx.events++
	staged.events++
	if session != 0 {
		if tx.sessions == nil {
			tx.sessions = make(map[int64]int)
		}
		tx.sessions[session]++
	}
	if !identified {
		return
	}
	if staged.ids == nil {
		staged.ids = make(map[journal.EventID]struct{})
	}
	staged.ids[id] = struct{}{}
}

// checkHeld spares a load that can never commit the rest of its transfer. It looks once, as the load passes the limit.
func (tx *Tx) checkHeld(staged *stagedTable, mark Mark) error {
	if staged.events != journal.MaxHeld+1 {
		return nil
	}
	loan, err := tx.db.state.Borrow(staged.def)
	if err == nil {
		defer loan.GiveBack()
		limit := journal.HeldLimit{Table: staged.def, Rows: loan.Version().Rows, Room: journal.MaxHeld, Events: tx.events}
		err = limit.Check(tx.record[record.HeaderBytes:], func(id uint32) *schema.Table { return tx.stagedByID(id).def })
	}
	if err != nil {
		tx.RollbackTo(mark)
	}
	return err
}

func (tx *Tx) staged(t *schema.Table) *stagedTable { return tx.stagedByID(t.ID) }

func (tx *Tx) stagedByID(id uint32) *stagedTable {
	for i := range tx.tables {
		if tx.tables[i].def.ID == id {
			return &tx.tables[i]
		}
	}
	return nil
}

// makeRoom comes before an operation that holds so many bytes of text, and takes so many more in the indexes.
func (tx *Tx) makeRoom(textBytes, indexBytes int) error {
	const numberBytes = 128 // more than the rest of any operation
	need := textBytes + numberBytes
	if cap(tx.record)-len(tx.record) < need && len(tx.record)+need > keptRecordBytes {
		// append grows a large slice by a quarter, and so would copy a long load five times over.
		size := len(tx.record) + need + min(len(tx.record), record.MaxBytes/4)
		if tx.account.Take(size) != nil {
			size = len(tx.record) + need + len(tx.record)/8
			if err := tx.account.Take(size); err != nil {
				return err
			}
		}
		tx.record = append(make([]byte, 0, size), tx.record...)
	}
	return tx.account.Take(indexBytes)
}

// stage makes room for an operation, and makes t its table.
func (tx *Tx) stage(t *schema.Table, textBytes, indexBytes int) (*stagedTable, error) {
	if err := tx.makeRoom(textBytes, indexBytes); err != nil {
		return nil, err
	}
	staged := tx.staged(t)
	if staged == nil {
		tx.tables = append(tx.tables, stagedTable{def: t})
		staged = &tx.tables[len(tx.tables)-1]
	}
	if err := staged.checkLayout(t); err != nil {
		return nil, err
	}
	if tx.current != t.ID || staged.def.Layout != t.Layout {
		tx.current = t.ID
		tx.record = record.AppendUseTable(tx.record, t)
	}
	staged.def = t
	return staged, nil
}

// checkSize undoes what was staged after the mark if it made the commit too large.
func (tx *Tx) checkSize(mark Mark) error {
	if len(tx.record) <= record.MaxBytes {
		return nil
	}
	tx.RollbackTo(mark)
	return tooLargeError()
}

func tooLargeError() error {
	return schema.Errorf(schema.LimitExceeded, "a commit can hold at most 1 GiB").
		WithHint("Send the writes in several smaller transactions.")
}

// Mark returns the present point.
func (tx *Tx) Mark() Mark {
	return Mark{length: len(tx.record), table: tx.current, deferred: len(tx.deferred.changes), repeats: tx.repeats}
}

// Rollback drops everything staged.
func (tx *Tx) Rollback() { tx.RollbackTo(Mark{}) }

func (tx *Tx) dropWrites() {
	if cap(tx.record) > keptRecordBytes {
		tx.record = nil
	}
	if cap(tx.scratch) > keptRecordBytes {
		tx.scratch = nil
	}
	tx.record = record.New(tx.record, record.Writes)
	clear(tx.tables)
	clear(tx.values)
	tx.tables, tx.current, tx.events, tx.now, tx.sessions = tx.tables[:0], 0, 0, 0, nil
	tx.forgotten, tx.removes, tx.replacedBytes, tx.repeats = nil, false, 0, 0
	tx.account.Reset()
}

// RollbackTo drops what was staged after the mark, in time proportional to that.
func (tx *Tx) RollbackTo(mark Mark) {
	if d := &tx.deferred; mark.deferred < len(d.changes) {
		d.changes = slices.Delete(d.changes, mark.deferred, len(d.changes))
		d.forgetCatalog()
	}
	switch {
	case mark.length <= record.HeaderBytes:
		tx.dropWrites()
	case mark.length < len(tx.record):
		tx.undo(mark)
		tx.record, tx.current, tx.repeats = tx.record[:mark.length], mark.table, mark.repeats
	}
}
