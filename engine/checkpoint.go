package engine

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/wal"
)

// The kinds of part in the store. They are stored: add to them, and never change one.
const (
	catalogPart    uint8 = 1 // of table 0: one page, the catalog as JSON
	clockPart      uint8 = 2 // of table 0: one page, the log's clock as JSON
	tablePart      uint8 = 3 // one page, a savedTable
	rowsPart       uint8 = 4
	signalPart     uint8 = 5 // by signal id
	dedupPart      uint8 = 6
	heldPart       uint8 = 7
	sessionPart    uint8 = 8 // of table 0
	usersPart      uint8 = 9
	neighboursPart uint8 = 10
	graphPart      uint8 = 11
	purgePart      uint8 = 12 // of table 0: one empty page, while old files may name a forgotten user
)

// savedTable is the state of a table that is in none of its pages, stored as JSON.
type savedTable struct {
	Position    uint64                 `json:"position"`
	NewestEvent schema.Time            `json:"newest_event"`
	Sums        map[uint32]ledger.Sums `json:"sums"` // by signal id
	Users       users.Overall          `json:"users"`
	History     journalExtent          `json:"history"`
	Dedup       journalExtent          `json:"dedup"`
	Held        journalExtent          `json:"held"`
}

// maxReplayCost is how much unsaved work brings a checkpoint forward, to keep recovery to a few seconds.
const maxReplayCost cost = 10_000_000

// checkpointer is the state of the checkpoints.
type checkpointer struct {
	running sync.Mutex
	due     chan struct{}
	owed    cost            // since the last one began; guarded by DB.writer
	catalog *schema.Catalog // in the last one; guarded by running
	awaited atomic.Int32    // callers of Checkpoint
	outcome atomic.Pointer[checkpointOutcome]
}

type checkpointOutcome struct {
	lastSuccess time.Time
	err         error // of the last attempt
}

func (c *checkpointer) owe(work cost) {
	if c.owed += work; c.owed >= maxReplayCost {
		select {
		case c.due <- struct{}{}:
		default:
		}
	}
}

// checkpoint is the whole state at one position of the log.
type checkpoint struct {
	position uint64
	clock    schema.Time
	unpurged uint64
	catalog  *schema.Catalog
	sessions sessions.Changes
	tables   []tableCheckpoint
}

type tableCheckpoint struct {
	live  *table
	state *snapshot
	dedup journal
	held  journal
	saved savedTable
	// graphSaved tells the vector index that the checkpoint has its pages.
	graphSaved func()
	// indexing is set if the graph may change after the checkpoint has read it.
	indexing bool
}

// release spares later writes the copying of pages.
func (cp *checkpoint) release() {
	for i := range cp.tables {
		cp.tables[i].live.giveBack(cp.tables[i].state)
	}
}

// changed reports whether the last checkpoint differs from this one.
func (t *tableCheckpoint) changed(lastPosition uint64) bool {
	return t.state.Position > lastPosition || t.live.graphUnsaved || t.saved.History.First != t.state.history.First ||
		t.saved.Dedup.First != t.dedup.First || t.saved.Held.First != t.held.First
}

func (db *DB) checkpointPeriodically(ctx context.Context) {
	ticker := time.NewTicker(db.opts.CheckpointInterval)
	defer ticker.Stop()
	for due := db.checkpoints.due; ; {
		overdue := false
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-due:
			overdue = true
		}
		due = db.checkpoints.due
		began := time.Now()
		hurried := func() bool {
			return overdue || len(db.checkpoints.due) > 0 || db.checkpoints.awaited.Load() > 0 || ctx.Err() != nil ||
				time.Since(began) > db.opts.CheckpointInterval/2
		}
		if err := db.runCheckpoint(hurried); err != nil {
			db.opts.Logger.Error("checkpoint failed; the log is kept until one succeeds", "error", err)
			due = nil // not again before the next tick
		}
	}
}

// Checkpoint stores what changed since the last one, and lets the log that it covers go. Reads and writes go on.
func (db *DB) Checkpoint() error {
	db.checkpoints.awaited.Add(1)
	defer db.checkpoints.awaited.Add(-1)
	return db.runCheckpoint(func() bool { return true })
}

func (db *DB) runCheckpoint(hurried func() bool) error {
	db.checkpoints.running.Lock()
	defer db.checkpoints.running.Unlock()
	outcome := *db.checkpoints.outcome.Load()
	if outcome.err = db.checkpoint(hurried); outcome.err == nil {
		outcome.lastSuccess = db.opts.Clock()
	}
	db.checkpoints.outcome.Store(&outcome)
	return outcome.err
}

func (db *DB) checkpoint(hurried func() bool) error {
	cp := db.freeze()
	defer cp.release()
	last := db.store.Position()
	changed := cp.position != last
	for i := range cp.tables {
		changed = changed || cp.tables[i].changed(last)
	}
	if changed {
		if err := db.save(cp, hurried); err != nil {
			return err
		}
		db.noteSaved(cp)
	}
	if err := db.log.Trim(wal.Position(cp.position)); err != nil && !errors.Is(err, wal.ErrClosed) {
		return err
	}
	return db.purge(cp)
}

// purge takes the users that a checkpoint has erased out of the store's old files.
func (db *DB) purge(cp *checkpoint) error {
	if cp.unpurged == 0 {
		return nil
	}
	if err := db.store.Purge(); err != nil {
		return err
	}
	db.writer.Lock()
	defer db.writer.Unlock()
	if db.unpurged == cp.unpurged {
		db.unpurged = 0
	}
	return nil
}

// freeze takes a snapshot of everything, which costs microseconds a table.
func (db *DB) freeze() *checkpoint {
	db.writer.Lock()
	defer db.writer.Unlock()
	db.mu.Lock()
	defer db.mu.Unlock()
	db.checkpoints.owed = 0
	cp := &checkpoint{position: db.position, clock: db.clock, unpurged: db.unpurged, catalog: db.Catalog(), sessions: db.sessions.Changes()}
	for _, def := range cp.catalog.Tables {
		t := db.tables[def.ID]
		t.history.seal()
		t.dedup.seal()
		t.held.seal()
		t.cached = nil
		saved := t.unpaged()
		saved.History = t.history.extentAfterSaving(db.Now())
		saved.Dedup, saved.Held = t.dedup.extentAfterSaving(db.clock), t.held.extentAfterSaving(db.clock)
		cp.tables = append(cp.tables, tableCheckpoint{live: t, state: t.lend(true), dedup: t.dedup.journal, held: t.held.journal, saved: saved})
	}
	return cp
}

// unpaged returns the state that is in no page, but for the extents of the journals.
func (t *table) unpaged() savedTable {
	sums := make(map[uint32]ledger.Sums, len(t.Def.Signals))
	for i, signal := range t.Def.Signals {
		sums[signal.ID] = t.Ledger.Sums(i)
	}
	return savedTable{Position: t.Position, NewestEvent: t.Ledger.Newest(), Sums: sums, Users: t.Users.Overall()}
}

func (db *DB) save(cp *checkpoint, hurried func() bool) error {
	out := db.store.Begin(hurried)
	defer out.Abort()
	if cp.catalog != db.checkpoints.catalog {
		if err := putJSON(out, store.Part{Kind: catalogPart}, cp.catalog); err != nil {
			return err
		}
	}
	if err := putJSON(out, store.Part{Kind: clockPart}, cp.clock); err != nil {
		return err
	}
	putSessions := func(page uint32, data []byte) error { return out.Put(store.Part{Kind: sessionPart}, page, data) }
	if err := cp.sessions.SavePages(putSessions); err != nil {
		return err
	}
	var parts []store.Keep
	for _, kind := range []uint8{catalogPart, clockPart, sessionPart} {
		parts = append(parts, store.Keep{Part: store.Part{Kind: kind}})
	}
	if cp.unpurged != 0 {
		parts = append(parts, store.Keep{Part: store.Part{Kind: purgePart}})
		if err := out.Put(store.Part{Kind: purgePart}, 0, nil); err != nil {
			return err
		}
	}
	var histories []store.KeepHistory
	for i := range cp.tables {
		t := &cp.tables[i]
		if err := t.saveJournals(db.store, out); err != nil {
			return err
		}
		if err := t.save(out); err != nil {
			return err
		}
		parts = t.appendParts(parts)
		histories = append(histories, store.KeepHistory{Table: t.state.Def.ID, FromChunk: t.saved.History.First})
	}
	return out.Commit(cp.position, parts, histories)
}

func (t *tableCheckpoint) save(out *store.Checkpoint) (err error) {
	def, since := t.state.Def, t.live.saved
	pages := func(kind uint8, id uint32) func(uint32, []byte) error {
		part := store.Part{Table: def.ID, Kind: kind, ID: id}
		return func(page uint32, data []byte) error { return out.Put(part, page, data) }
	}
	if err := t.state.Rows.SavePages(since.table, pages(rowsPart, 0)); err != nil {
		return err
	}
	for i, signal := range def.Signals {
		if err := t.state.Ledger.SavePages(i, since.table, pages(signalPart, signal.ID)); err != nil {
			return err
		}
	}
	if err := t.state.Users.SaveUsers(since.users, pages(usersPart, 0)); err != nil {
		return err
	}
	if err := t.state.Users.SaveItems(since.users, pages(neighboursPart, 0)); err != nil {
		return err
	}
	if graph := t.state.Vectors; graph != nil {
		t.indexing = graph.Pending() > 0
		if t.graphSaved, err = graph.SavePages(pages(graphPart, 0)); err != nil {
			return err
		}
	}
	return putJSON(out, store.Part{Table: def.ID, Kind: tablePart}, t.saved)
}

// saveJournals stores the new chunks, and again the old ones that name a user who has been forgotten since.
func (t *tableCheckpoint) saveJournals(stored *store.Store, out *store.Checkpoint) error {
	def := t.state.Def
	putPage := func(kind uint8) chunkVisitor {
		return func(chunk uint64, data []byte) error {
			return out.Put(store.Part{Table: def.ID, Kind: kind}, uint32(chunk), data)
		}
	}
	putHistory := func(chunk uint64, data []byte) error { return out.PutHistory(def.ID, chunk, data) }
	storedHeld := func(visit chunkVisitor) error {
		return stored.Load(store.Part{Table: def.ID, Kind: heldPart}, func(page uint32, data []byte) error {
			return visit(uint64(page), data)
		})
	}
	// Past the committed chunks there may be some that a crash left. They are blanked, and may then be written anew.
	storedHistory := func(visit chunkVisitor) error {
		return stored.History(def.ID, t.saved.History.First, math.MaxUint64, func(chunk uint64, data []byte) error {
			if chunk >= t.state.history.Saved {
				return putHistory(chunk, nil)
			}
			return visit(chunk, data)
		})
	}
	held, history := t.held.eraser(def), t.state.history.eraser(def)
	if err := cmp.Or(held.rewrite(storedHeld, putPage(heldPart)), history.rewrite(storedHistory, putHistory)); err != nil {
		return err
	}
	return cmp.Or(
		t.dedup.save(t.saved.Dedup, putPage(dedupPart)),
		t.held.save(t.saved.Held, held.scrubbing(putPage(heldPart))),
		t.state.history.save(t.saved.History, history.scrubbing(putHistory)),
	)
}

func (t *tableCheckpoint) appendParts(parts []store.Keep) []store.Keep {
	id := t.state.Def.ID
	for _, kind := range []uint8{tablePart, rowsPart, usersPart, neighboursPart, graphPart} {
		parts = append(parts, store.Keep{Part: store.Part{Table: id, Kind: kind}})
	}
	parts = append(parts,
		store.Keep{Part: store.Part{Table: id, Kind: dedupPart}, FromPage: uint32(t.saved.Dedup.First)},
		store.Keep{Part: store.Part{Table: id, Kind: heldPart}, FromPage: uint32(t.saved.Held.First)},
	)
	for _, signal := range t.state.Def.Signals {
		parts = append(parts, store.Keep{Part: store.Part{Table: id, Kind: signalPart, ID: signal.ID}})
	}
	return parts
}

func putJSON[T any](out *store.Checkpoint, part store.Part, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return out.Put(part, 0, data)
}

func (db *DB) noteSaved(cp *checkpoint) {
	db.writer.Lock()
	defer db.writer.Unlock()
	db.mu.Lock()
	defer db.mu.Unlock()
	db.checkpoints.catalog = cp.catalog
	db.sessions.NoteSaved(cp.position)
	for i := range cp.tables {
		t := &cp.tables[i]
		t.live.saved, t.live.cached = t.state.stamps, nil
		if t.live.graphUnsaved = t.indexing; t.graphSaved != nil {
			t.graphSaved()
		}
		t.live.history.noteSaved(&t.state.history, t.saved.History)
		t.live.dedup.noteSaved(&t.dedup, t.saved.Dedup)
		t.live.held.noteSaved(&t.held, t.saved.Held)
	}
}
