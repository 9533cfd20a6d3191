package engine

import (
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Forget stages the erasure of a user from every table: what was learned about them, their relations and sessions, and
// their id in the stored events. What they added to items' totals and to co-engagement stays.
func (tx *Tx) Forget(user string) error {
	switch {
	case user == "":
		return schema.Errorf(schema.InvalidArgument, "the id of a user must not be empty")
	case len(user) > maxIDBytes:
		return longUserError()
	}
	if err := tx.makeRoom(len(user), draftBytes+len(user)); err != nil {
		return err
	}
	mark := tx.Mark()
	tx.removes = true
	tx.record = record.AppendForget(tx.record, user)
	tx.noteForgotten(user, mark.length)
	return tx.checkSize(mark)
}

func (tx *Tx) noteForgotten(user string, at int) {
	if tx.forgotten == nil {
		tx.forgotten = make(map[string]int)
	}
	if !tx.forgets(user) {
		tx.forgotten[strings.Clone(user)] = at
	}
	for i := range tx.tables {
		t := &tx.tables[i]
		for _, p := range t.pairsOf[user] {
			if t.pairs[p].related {
				t.pairUndo.set(t.pairs, p, pairDraft{at: uint32(at)})
			}
		}
	}
}

func (tx *Tx) forgets(user string) bool {
	_, found := tx.forgotten[user]
	return found
}
