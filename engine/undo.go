package engine

import (
	"slices"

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

func dropIfNew[K comparable, V placed](staged map[K]V, key K, mark Mark) {
	if staged[key].offset() >= mark.length {
		delete(staged, key)
	}
}

// undo takes what was staged after the mark out of the indexes, and reads only that part of the record.
func (tx *Tx) undo(mark Mark) {
	for i := range tx.tables {
		t := &tx.tables[i]
		t.draftUndo.restore(t.drafts, mark)
		t.pairUndo.restore(t.pairs, mark)
	}
	r := newOpReader(tx.record[mark.length:], schema.Unknown)
	staged := tx.stagedByID(mark.table)
	if staged != nil {
		r.keyType = staged.def.KeyType()
	}
	for r.next() {
		if r.op.kind == opTable {
			staged = tx.stagedByID(uint32(r.op.number))
			r.keyType = staged.def.KeyType()
		} else {
			tx.undoOp(staged, &r.op, mark)
		}
	}
}

func (tx *Tx) undoOp(staged *stagedTable, o *op, mark Mark) {
	switch o.kind {
	case opEvent:
		tx.undoEvent(staged, o)
	case opInsert, opUpdate:
		if o.kind == opUpdate {
			dropIfNew(staged.drafts, o.key, mark)
		}
		tx.values, _ = decodeRow(tx.values[:0], o.row, staged.def)
		dropIfNew(staged.drafts, tx.values[staged.def.Key()], mark)
	case opDelete:
		dropIfNew(staged.drafts, o.key, mark)
	case opRelate, opUnrelate:
		p, _ := decodePair(o, staged.def)
		dropIfNew(staged.pairs, p, mark)
	case opForget:
		if tx.forgotten[o.user] >= mark.length {
			delete(tx.forgotten, o.user)
		}
	default: // an expectation
	}
}

func (tx *Tx) undoEvent(staged *stagedTable, o *op) {
	tx.events--
	staged.events--
	if session := o.event.Session; session != 0 {
		if tx.sessions[session]--; tx.sessions[session] == 0 {
			delete(tx.sessions, session)
		}
	}
	if len(staged.ids) > 0 {
		// The signal may have been altered since. An id left behind would lose an event, while a duplicate that is
		// missed here is still found by the commit.
		id, _ := identify(&schema.Signal{ID: o.signal, Deduplicate: true}, &o.event, unstamped)
		delete(staged.ids, id)
	}
}
