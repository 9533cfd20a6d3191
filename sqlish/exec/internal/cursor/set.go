// Package cursor holds the cursors that DECLARE opens, and moves them for FETCH and MOVE. A cursor has the whole result of
// its query in memory of its own, within limits for each connection. A [Set] belongs to one goroutine at a time.
package cursor

import (
	"cmp"
	"maps"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

const (
	// maxCursors and maxCursorBytes bound a connection's cursors, and the rows that they hold between them.
	maxCursors     = 1000
	maxCursorBytes = 256 << 20
	valueBytes     = 32 // a schema.Value, without its text
	columnBytes    = 48 // a Column, without its name

	hintCloseCursors = "CLOSE the cursors that are no longer needed."
)

// Set holds a connection's open cursors.
type Set struct {
	byName map[string]*Cursor
	// declared counts every cursor so far, and committed those of transactions that have ended.
	declared  int
	committed int
}

// Find returns the cursor of that name.
func (cs *Set) Find(name string) (*Cursor, error) {
	if open := cs.byName[name]; open != nil {
		return open, nil
	}
	return nil, schema.Errorf(schema.UndefinedCursor, `cursor "%s" does not exist`, name)
}

// CheckVacancy says why no cursor can be declared under name.
func (cs *Set) CheckVacancy(name string) error {
	if cs.byName[name] != nil {
		return schema.Errorf(schema.DuplicateCursor, `cursor "%s" already exists`, name)
	}
	if len(cs.byName) >= maxCursors {
		return schema.Errorf(schema.LimitExceeded, "a connection can keep at most %d cursors", maxCursors).
			WithHint(hintCloseCursors)
	}
	return nil
}

// Add keeps a cursor under a vacant name, and copies its rows.
func (cs *Set) Add(name string, opened *Cursor, meter expr.Meter) error {
	opened.weigh()
	total := opened.bytes
	for _, open := range cs.byName {
		total += open.bytes
	}
	if total > maxCursorBytes {
		return schema.Errorf(schema.LimitExceeded, "a connection's cursors can hold at most %d bytes", maxCursorBytes).
			WithDetail("This one needs %d, and the others hold %d.", opened.bytes, total-opened.bytes).
			WithHint(hintCloseCursors + " COPY (query) TO STDOUT streams a result of any size.")
	}
	if err := cmp.Or(meter.Spend(opened.bytes), meter.Account.Keep(0)); err != nil {
		return err
	}
	opened.detach()
	opened.serial = cs.declared
	cs.declared++
	if cs.byName == nil {
		cs.byName = make(map[string]*Cursor)
	}
	cs.byName[strings.Clone(name)] = opened
	return nil
}

// Commit closes the cursors that were not declared WITH HOLD, and puts the others out of a rollback's reach.
func (cs *Set) Commit() {
	if cs.committed < cs.declared {
		maps.DeleteFunc(cs.byName, func(_ string, open *Cursor) bool { return !open.Hold })
		cs.committed = cs.declared
	}
}

// RollbackTo closes the cursors declared since the count stood at declared. The others keep their positions.
func (cs *Set) RollbackTo(declared int) {
	maps.DeleteFunc(cs.byName, func(_ string, open *Cursor) bool { return open.serial >= declared })
}

// Mark returns the point that [Set.RollbackTo] goes back to.
func (cs *Set) Mark() int { return cs.declared }

// Rollback closes the cursors of the current transaction.
func (cs *Set) Rollback() { cs.RollbackTo(cs.committed) }

// Columns returns the columns of the cursor of that name, or nil if there is none.
func (cs *Set) Columns(name string) []result.Column {
	if open := cs.byName[name]; open != nil {
		return open.Columns
	}
	return nil
}

// Close closes the cursor of that name, if there is one.
func (cs *Set) Close(name string) { delete(cs.byName, name) }

// CloseAll closes every cursor.
func (cs *Set) CloseAll() { clear(cs.byName) }
