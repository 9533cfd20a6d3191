package engine

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// placed is a staged value that knows an offset in the record within the operation that wrote it.
type placed interface{ offset() int }

// overwrite is what a key held until the operation at an offset in the record.
type overwrite[K comparable, V placed] struct {
	at      int
	key     K
	earlier V
}

// undoList has only the writes that replaced others. The record names the rest, so a load of new keys adds nothing.
type undoList[K comparable, V placed] []overwrite[K, V]

func (u *undoList[K, V]) set(staged map[K]V, key K, value V) {
	if earlier, found := staged[key]; found {
		*u = append(*u, overwrite[K, V]{at: value.offset(), key: key, earlier: earlier})
	}
	staged[key] = value
}

// restore brings back what was overwritten after the mark. A key that is new since then is left with its first value.
func (u *undoList[K, V]) restore(staged map[K]V, mark Mark) {
	kept := len(*u)
	for ; kept > 0 && (*u)[kept-1].at >= mark.length; kept-- {
		last := &(*u)[kept-1]
		staged[last.key] = last.earlier
	}
	*u = slices.Delete(*u, kept, len(*u))
}

func dropIfNew[K comparable, V placed](staged map[K]V, key K, mark Mark) (dropped bool) {
	if staged[key].offset() < mark.length {
		return false
	}
	delete(staged, key)
	return true
}

// undo takes what was staged after the mark out of the indexes, and reads only that part of the record.
func (tx *Tx) undo(mark Mark) {
	for i := range tx.tables {
		t := &tx.tables[i]
		t.unindexed.end = min(t.unindexed.end, mark.length)
		if t.unindexed.end <= t.unindexed.start {
			t.unindexed = stretch{}
		}
		if t.eventDrafts != nil && t.eventDrafts.end > mark.length {
			t.eventDrafts = nil
		}
		t.draftUndo.restore(t.drafts, mark)
		t.pairUndo.restore(t.pairs, mark)
	}
	r := record.NewReader(tx.record[mark.length:], schema.Unknown)
	staged := tx.stagedByID(mark.table)
	if staged != nil {
		r.KeyType = staged.def.KeyType()
	}
	for r.Next() {
		if r.Op.Kind == record.UseTable {
			staged = tx.stagedByID(uint32(r.Op.Number))
			r.KeyType = staged.def.KeyType()
		} else {
			tx.undoOp(staged, &r.Op, mark)
		}
	}
}

func (tx *Tx) undoOp(staged *stagedTable, o *record.Op, mark Mark) {
	if o.Kind.FreesKey() {
		dropIfNew(staged.drafts, o.Key, mark)
	}
	switch {
	case o.Kind == record.Signal:
		tx.undoEvent(staged, o)
	case o.Kind == record.Retract || o.Kind == record.Cancel:
		staged.retractions--
	case o.Kind.WritesRow():
		tx.values, _ = o.Row(tx.values[:0], staged.def)
		dropIfNew(staged.drafts, tx.values[staged.def.Key()], mark)
	case o.Kind.WritesPair():
		p, _ := o.Pair(staged.def)
		staged.dropPairIfNew(p, mark)
	case o.Kind == record.Forget && tx.forgotten[o.User] >= mark.length:
		delete(tx.forgotten, o.User)
	}
}

func (tx *Tx) undoEvent(staged *stagedTable, o *record.Op) {
	tx.events--
	staged.events--
	if session := o.Event.Session; session != 0 {
		tx.sessions[session]--
		if tx.sessions[session] == 0 {
			delete(tx.sessions, session)
		}
	}
	if len(staged.ids) > 0 {
		// The signal may have been altered since. An id left behind would lose an event, while a duplicate that is
		// missed here is still found by the commit.
		id, _ := journal.Identify(&schema.Signal{ID: o.SignalID, Deduplicate: true}, &o.Event, journal.Unstamped)
		delete(staged.ids, id)
	}
}
