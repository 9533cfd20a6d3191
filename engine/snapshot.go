package engine

import (
	"bytes"
	"iter"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// Snapshot is a table and its companions at one moment, to be read in any order and at any pace. It holds no lock, and
// any number of goroutines may read it. Rows are known by numbers that mean nothing outside it.
type Snapshot struct {
	db     *DB
	frozen *snapshot
	now    schema.Time
	eraser eraser
}

// Snapshot freezes a table. It copies nothing.
func (db *DB) Snapshot(t *schema.Table) (*Snapshot, error) {
	frozen, err := db.snapshot(t)
	if err != nil {
		return nil, err
	}
	return &Snapshot{db: db, frozen: frozen, now: db.Now(), eraser: frozen.history.eraser(t)}, nil
}

// Len returns the number of rows.
func (s *Snapshot) Len() int { return s.frozen.Rows.Len() }

// Find returns the row that has a key, which must not be NULL.
func (s *Snapshot) Find(key schema.Value) (row uint32, found bool) { return s.frozen.Rows.Find(key) }

// Rows appends the rows from the number from upward, until dst is at its capacity or they run out.
func (s *Snapshot) Rows(dst []uint32, from uint32) []uint32 {
	return s.frozen.Rows.Live().Fill(dst, from)
}

// Column fills out with one column of the rows.
func (s *Snapshot) Column(column int, rows []uint32, out *schema.Batch) {
	s.frozen.Rows.Column(column, rows, out)
}

// Stats calls visit for each signal of which the row has had an event. visit must not keep the pointer.
func (s *Snapshot) Stats(rows []uint32, visit func(*Stats)) {
	now := max(s.now, s.frozen.Ledger.Newest())
	var stats Stats
	for _, row := range rows {
		for signal := range s.frozen.Def.Signals {
			if s.frozen.readStats(signal, row, now, &stats) {
				visit(&stats)
			}
		}
	}
}

// Related iterates over the users who have any target of a relation, with those targets.
func (s *Snapshot) Related(r users.Relation) iter.Seq2[string, []schema.Value] {
	return s.frozen.Users.Related(r)
}

// Targets returns one user's targets of a relation. They must not be changed.
func (s *Snapshot) Targets(r users.Relation, user string) []schema.Value {
	return s.frozen.Users.Find(user).Targets(r)
}

// EventParts returns the number of parts in which [Snapshot.Events] gives the events.
func (s *Snapshot) EventParts() int {
	history := &s.frozen.history
	return s.storedParts() + len(history.sealed) + 1
}

// EstimateEvents returns roughly how many events the table retains.
func (s *Snapshot) EstimateEvents() int {
	const eventBytes = 20
	return ((s.EventParts()-1)*chunkBytes + len(s.frozen.history.open)) / eventBytes
}

func (s *Snapshot) storedParts() int {
	history := &s.frozen.history
	return int(max(history.Saved, history.First) - history.First)
}

// Events calls visit with the events of one part, in order of arrival. visit may keep an event's strings, but not the
// pointer.
func (s *Snapshot) Events(part int, visit func(*Event)) error {
	history := &s.frozen.history
	data, err := s.eventPart(part)
	if err == nil {
		data, _, err = s.eraser.scrub(history.Saved-uint64(s.storedParts())+uint64(part), data)
	}
	if err != nil {
		return err
	}
	def := s.frozen.Def
	return eachEvent(def, data, oldestRetained(def, s.now), func(e *Event) error {
		visit(e)
		return nil
	})
}

func (s *Snapshot) eventPart(part int) (data []byte, err error) {
	history, def := &s.frozen.history, s.frozen.Def
	switch inMemory := part - s.storedParts(); {
	case inMemory == len(history.sealed):
		return history.open, nil
	case inMemory >= 0:
		return history.sealed[inMemory], nil
	}
	chunk := history.First + uint64(part)
	err = s.db.store.History(def.ID, chunk, chunk+1, func(_ uint64, stored []byte) error {
		data = bytes.Clone(stored)
		return nil
	})
	// A chunk may have expired since the snapshot, and is then rightly missing.
	if err == nil && data == nil && s.db.Catalog().TableByID(def.ID) == nil {
		err = schema.Errorf(schema.UndefinedTable, `table "%s" was dropped while its events were being read`, def.Name)
	}
	return data, err
}
