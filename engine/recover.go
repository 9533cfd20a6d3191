package engine

import (
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
)

// loadCheckpoint restores the state from the last checkpoint, if there is one.
func (db *DB) loadCheckpoint() error {
	if err := db.loadParts(); err != nil {
		return fmt.Errorf("reading the checkpoint in %s: %w", db.opts.Dir, err)
	}
	db.progress.set(db.position)
	return nil
}

func (db *DB) loadParts() error {
	catalog := &schema.Catalog{}
	db.catalog.Store(catalog)
	if db.position = db.store.Position(); db.position == 0 {
		return nil
	}
	if err := loadJSON(db.store, store.Part{Kind: catalogPart}, catalog); err != nil {
		return err
	}
	db.checkpoints.catalog = catalog
	if err := loadJSON(db.store, store.Part{Kind: clockPart}, &db.clock); err != nil {
		return err
	}
	if err := db.store.Load(store.Part{Kind: sessionPart}, db.sessions.LoadPage); err != nil {
		return fmt.Errorf("sessions: %w", err)
	}
	err := db.store.Load(store.Part{Kind: purgePart}, func(uint32, []byte) error {
		db.unpurged = db.position
		return nil
	})
	if err != nil {
		return err
	}
	for _, def := range catalog.Tables {
		if err := db.loadTable(def); err != nil {
			return fmt.Errorf("table %q: %w", def.Name, err)
		}
	}
	return nil
}

func (db *DB) loadTable(def *schema.Table) error {
	var saved savedTable
	if err := loadJSON(db.store, store.Part{Table: def.ID, Kind: tablePart}, &saved); err != nil {
		return err
	}
	t, err := newTable(def, &saved)
	if err != nil {
		return err
	}
	db.tables[def.ID] = t
	err = together(
		func() error { return db.loadRows(t) },
		func() error { return db.loadSignals(t) },
		func() error { return db.loadUsers(t) },
	)
	t.saved = stamps{table: t.epoch.Advance(), users: t.usersEpoch.Advance()}
	t.graphUnsaved = t.Vectors != nil && t.Vectors.Pending() > 0
	return err
}

func (db *DB) loadRows(t *table) error {
	if err := db.store.Load(store.Part{Table: t.Def.ID, Kind: rowsPart}, t.Rows.LoadPage); err != nil {
		return err
	}
	var indexing sync.WaitGroup
	defer indexing.Wait()
	indexing.Go(t.indexAllText)
	indexing.Go(t.Rows.FinishLoad)
	return db.loadVectors(t)
}

func (db *DB) loadVectors(t *table) error {
	if t.Vectors == nil {
		return nil
	}
	if err := db.store.Load(store.Part{Table: t.Def.ID, Kind: graphPart}, t.Vectors.LoadPage); err != nil {
		return fmt.Errorf("vector index: %w", err)
	}
	t.Vectors.FinishLoad(func(yield func(uint32, []float32) bool) {
		for row := range t.Rows.All() {
			if v := t.Rows.Vector(row); v != nil && !yield(row, v) {
				return
			}
		}
	})
	return nil
}

func (db *DB) loadUsers(t *table) error {
	err := db.store.Load(store.Part{Table: t.Def.ID, Kind: usersPart}, func(page uint32, data []byte) error {
		return t.Users.LoadUsers(t.Def, page, data)
	})
	if err != nil {
		return fmt.Errorf("users: %w", err)
	}
	return db.store.Load(store.Part{Table: t.Def.ID, Kind: neighboursPart}, t.Users.LoadItems)
}

func (db *DB) loadSignals(t *table) error {
	for i, signal := range t.Def.Signals {
		part := store.Part{Table: t.Def.ID, Kind: signalPart, ID: signal.ID}
		err := db.store.Load(part, func(page uint32, data []byte) error { return t.Ledger.LoadPage(i, page, data) })
		if err != nil {
			return fmt.Errorf("signal %q: %w", signal.Name, err)
		}
	}
	t.Ledger.FinishLoad()
	err := db.store.Load(store.Part{Table: t.Def.ID, Kind: dedupPart}, func(_ uint32, data []byte) error {
		return t.dedup.load(data, db.clock)
	})
	if err != nil {
		return err
	}
	return db.store.Load(store.Part{Table: t.Def.ID, Kind: heldPart}, func(_ uint32, data []byte) error {
		return t.held.load(data, t.Def.KeyType())
	})
}

func loadJSON[T any](st *store.Store, part store.Part, value *T) error {
	found := false
	err := st.Load(part, func(_ uint32, data []byte) error {
		found = true
		return json.Unmarshal(data, value)
	})
	if err == nil && !found {
		return fmt.Errorf("part %d is missing: %w", part.Kind, schema.ErrMalformed)
	}
	return err
}

// together runs the tasks at the same time.
func together(tasks ...func() error) error {
	errs := make([]error, len(tasks))
	var running sync.WaitGroup
	for i, task := range tasks {
		running.Go(func() { errs[i] = task() })
	}
	running.Wait()
	return errors.Join(errs...)
}
