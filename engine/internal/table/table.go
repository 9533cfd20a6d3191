// Package table holds the state of one table, and keeps its parts in step: rows, ledger, text, vectors, users,
// standing events and journals.
//
// It takes no lock. One goroutine at a time may use a [Table]; package state says which, and when others may read a
// [Version] of it.
package table

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/kept"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/text"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/engine/vector"
)

// Table is the live state of one table.
type Table struct {
	*Version
	Dedup journal.Dedup
	Held  journal.Held

	// Saved names the version that the last checkpoint stored.
	Saved Stamps
	// GraphUnsaved is set if vectors were still being indexed then.
	GraphUnsaved bool

	// The users have an epoch of their own. They are the costliest part to write under a snapshot, and most slow reads
	// do not need them.
	epoch, usersEpoch paged.Epoch
	document          documentBuilder
}

// Unpaged is the state of a table that is in none of its pages. It is stored as JSON.
type Unpaged struct {
	Position    uint64                 `json:"position"`
	NewestEvent schema.Time            `json:"newest_event"`
	Sums        map[uint32]ledger.Sums `json:"sums"` // by signal id
	Users       users.Overall          `json:"users"`
	History     journal.Extent         `json:"history"`
	Dedup       journal.Extent         `json:"dedup"`
	Held        journal.Extent         `json:"held"`
	Retractions journal.Extent         `json:"retractions,omitzero"`
	KeptSlots   []uint32               `json:"kept_slots,omitempty"`
}

// Empty returns a table that the record at a position has made.
func Empty(def *schema.Table, position uint64) (*Table, error) {
	return New(def, &Unpaged{Position: position, NewestEvent: ledger.Never})
}

// New returns a table whose pages are still to be loaded, if it has any.
func New(def *schema.Table, saved *Unpaged) (*Table, error) {
	t := &Table{Version: &Version{}}
	t.Def, t.Position = def, saved.Position
	t.History = journal.NewHistory(&t.epoch, saved.History, saved.Retractions)
	t.Dedup.Extent, t.Held.Extent = saved.Dedup, saved.Held
	t.Standing.Events, t.Standing.Writes = standing.NewTrail(), standing.NewTrail()
	t.Users, t.Kept = users.New(&t.usersEpoch, saved.Users), kept.New(&t.usersEpoch, saved.KeptSlots)
	t.Rows = rows.New(&t.epoch, def)
	t.Ledger = ledger.New(&t.epoch, saved.NewestEvent)
	for i := range def.Signals {
		t.Ledger.AddSignal(&def.Signals[i])
		t.Ledger.LoadSums(i, saved.Sums[def.Signals[i].ID])
	}
	t.newVectors()
	return t, t.newText()
}

// newVectors gives the table an empty index, if it has a vector column.
func (t *Table) newVectors() {
	t.Close()
	t.Vectors = nil
	if column := t.Def.Vector(); column >= 0 {
		t.Vectors = vector.New(t.Def.Columns[column].Length)
	}
}

// newText gives the table an empty index, if it has searchable columns.
func (t *Table) newText() (err error) {
	t.Text = nil
	if fields := textFields(t.Def); len(fields) > 0 {
		t.Text, err = text.New(&t.epoch, t.Def.Language, fields)
	}
	return err
}

func textFields(def *schema.Table) (fields []text.Field) {
	for i := range def.Columns {
		if c := &def.Columns[i]; c.Weight > 0 {
			fields = append(fields, text.Field{Name: c.Name, Weight: c.Weight})
		}
	}
	return fields
}

// Insert adds a row whose key is new, with the events that were held for it.
func (t *Table) Insert(values []schema.Value, c *record.Commit) {
	row := t.Rows.Insert(values, c.Commit)
	t.Standing.Writes.Add(row)
	t.indexText(row)
	t.indexVector(row)
	t.releaseHeld(row, c)
}

// Update replaces a row's values. If its key changes, the new one must be unused.
func (t *Table) Update(row uint32, values []schema.Value, c *record.Commit) {
	retexted := false
	for i := range t.Def.Columns {
		retexted = retexted || t.Def.Columns[i].Weight > 0 && values[i] != t.Rows.Value(i, row)
	}
	moved := t.Vectors != nil && values[t.Def.Vector()] != t.Rows.Value(t.Def.Vector(), row)
	rekeyed := values[t.Def.Key()] != t.Rows.Key(row)
	var moving []byte
	if rekeyed && t.hasEvents(row) {
		moving = record.AppendMoveHides(nil, t.Rows.Key(row), values[t.Def.Key()])
	}
	if retexted {
		t.unindexText(row)
	}
	tag := t.Rows.Tag(row)
	t.Rows.Update(row, values, c.Commit)
	t.Standing.Writes.Add(row)
	if t.Rows.Tag(row) != tag {
		t.Ledger.Retag(row)
	}
	if retexted {
		t.indexText(row)
	}
	if moved {
		t.indexVector(row)
	}
	if rekeyed {
		t.releaseHeld(row, c)
	}
	if moving != nil { // last, or the release would seem to be for a later item
		t.History.Note(t.Def.Retention, moving, c)
	}
}

// Delete removes a row, and all that refers to it.
func (t *Table) Delete(row uint32, c *record.Commit) {
	if t.hasEvents(row) {
		t.retire(t.Kept.TakeRow(row), false, c)
		t.History.Note(t.Def.Retention, record.AppendKeyOp(nil, record.Delete, t.Rows.Key(row)), c)
	}
	t.unindexText(row)
	t.Ledger.Remove(row)
	t.Users.Remove(row)
	t.Rows.Delete(row)
	t.Standing.Writes.Add(row)
	t.indexVector(row)
}

// indexVector brings the vector index in step with a row, which may be gone.
func (t *Table) indexVector(row uint32) {
	if v := t.Rows.Vector(row); v != nil {
		t.Vectors.Put(row, v)
	} else if t.Vectors != nil {
		t.Vectors.Remove(row)
	}
}

// Forget erases a user. What they added to items' totals and to co-engagement stays.
func (t *Table) Forget(user string, c *record.Commit) {
	t.retire(t.Kept.Forget(user), true, c)
	t.Users.Forget(user)
	t.History.Anonymize(user)
	t.Held.Anonymize(user)
}

// Tidy does a bounded step of the upkeep that no answer depends on: it tightens the leaders, and frees what has expired.
// It reports whether there is more to do.
func (t *Table) Tidy(clock schema.Time) bool {
	const steps = 2048 // well under a millisecond
	return t.Ledger.Tidy(steps, t.Rows.AppendTags) || t.Dedup.Expire(clock, steps) || t.Held.Expire(clock, steps) ||
		t.History.Expire(t.Def.Retention, clock, steps)
}

// Close stops the table's background work.
func (t *Table) Close() {
	if t.Vectors != nil {
		t.Vectors.Close()
	}
}
