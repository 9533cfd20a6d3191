package checkpoint

import (
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
)

// Load gives an empty state what the last checkpoint holds, if there is one.
func (s *Saver) Load() (err error) {
	if s.Store.Position() > 0 {
		s.State.Write(func(w *state.Writer) { err = s.load(w) })
	}
	return err
}

func (s *Saver) load(w *state.Writer) error {
	w.Position = s.Store.Position()
	s.catalog = &schema.Catalog{}
	if err := loadCatalog(s.Store, s.catalog); err != nil {
		return err
	}
	if err := loadJSON(s.Store, store.Part{Kind: clockPart}, &w.Clock); err != nil {
		return err
	}
	readSessions := func(page uint32, r *pieces.Reader) error { return s.Sessions.ReadPage(page, r) }
	if err := s.Store.Read(store.Part{Kind: sessionPart}, readSessions); err != nil {
		return fmt.Errorf("sessions: %w", err)
	}
	err := s.Store.Load(store.Part{Kind: purgePart}, func(uint32, []byte) error {
		w.Unpurged = w.Position
		return nil
	})
	if err != nil {
		return err
	}
	err = s.Store.Load(store.Part{Kind: lineagePart}, func(_ uint32, data []byte) error {
		copy(w.History[:], data)
		return nil
	})
	if err != nil {
		return err
	}
	err = s.Store.Load(store.Part{Kind: keysPart}, func(_ uint32, data []byte) error { return json.Unmarshal(data, &w.NextKeys) })
	if err != nil {
		return fmt.Errorf("generated keys: %w", err)
	}
	tables := make([]*table.Table, len(s.catalog.Tables))
	for i, def := range s.catalog.Tables {
		if tables[i], err = loadTable(s.Store, def, w.Clock); err != nil {
			for _, t := range tables[:i] {
				t.Close()
			}
			return fmt.Errorf("table %q: %w", def.Name, err)
		}
	}
	adopted := make([]*state.Table, len(tables))
	for i, t := range tables {
		adopted[i] = w.Adopt(t)
	}
	w.Define(s.catalog, adopted...)
	return nil
}

func loadTable(st *store.Store, def *schema.Table, clock schema.Time) (*table.Table, error) {
	var unpaged table.Unpaged
	if err := loadJSON(st, store.Part{Table: def.ID, Kind: tablePart}, &unpaged); err != nil {
		return nil, err
	}
	t, err := table.New(def, &unpaged)
	if err != nil {
		return nil, err
	}
	err = together(
		func() error { return loadRows(st, t) },
		func() error { return loadSignals(st, t, clock) },
		func() error { return loadUsers(st, t) },
	)
	if err != nil {
		t.Close()
		return nil, err
	}
	t.Saved = t.Fork(true)
	t.GraphUnsaved = t.Vectors != nil && t.Vectors.Pending() > 0
	return t, nil
}

func loadRows(st *store.Store, t *table.Table) error {
	if err := st.Read(store.Part{Table: t.Def.ID, Kind: rowsPart}, t.Rows.ReadPage); err != nil {
		return err
	}
	var indexing sync.WaitGroup
	defer indexing.Wait()
	indexing.Go(t.IndexAllText)
	indexing.Go(t.Rows.FinishLoad)
	return loadVectors(st, t)
}

func loadVectors(st *store.Store, t *table.Table) error {
	if t.Vectors == nil {
		return nil
	}
	if err := st.Load(store.Part{Table: t.Def.ID, Kind: graphPart, ID: t.Def.Space}, t.Vectors.LoadPage); err != nil {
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

func loadUsers(st *store.Store, t *table.Table) error {
	err := st.Read(store.Part{Table: t.Def.ID, Kind: usersPart}, func(page uint32, r *pieces.Reader) error {
		return t.Users.ReadUsers(t.Def, page, r)
	})
	if err != nil {
		return fmt.Errorf("users: %w", err)
	}
	if err := st.Read(store.Part{Table: t.Def.ID, Kind: keptPart}, t.Kept.ReadPage); err != nil {
		return fmt.Errorf("standing events: %w", err)
	}
	t.Kept.FinishLoad()
	return st.Load(store.Part{Table: t.Def.ID, Kind: neighboursPart}, t.Users.LoadItems)
}

func loadSignals(st *store.Store, t *table.Table, clock schema.Time) error {
	for i, signal := range t.Def.Signals {
		part := store.Part{Table: t.Def.ID, Kind: signalPart, ID: signal.ID}
		err := st.Load(part, func(page uint32, data []byte) error { return t.Ledger.LoadPage(i, page, data) })
		if err != nil {
			return fmt.Errorf("signal %q: %w", signal.Name, err)
		}
	}
	t.Ledger.FinishLoad()
	err := st.Load(store.Part{Table: t.Def.ID, Kind: dedupPart}, func(_ uint32, data []byte) error {
		return t.Dedup.Load(data, clock)
	})
	if err != nil {
		return err
	}
	err = st.Load(store.Part{Table: t.Def.ID, Kind: retractionsPart}, func(_ uint32, data []byte) error {
		return t.History.LoadRetractions(data)
	})
	if err != nil {
		return fmt.Errorf("deleted events: %w", err)
	}
	return st.Load(store.Part{Table: t.Def.ID, Kind: heldPart}, func(_ uint32, data []byte) error {
		return t.Held.Load(data, t.Def.KeyType())
	})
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
