package engine

import (
	"fmt"
	"slices"
)

// Tidy does at once all the upkeep that is otherwise spread over time.
func (db *DB) Tidy() {
	for more := true; more; {
		more = db.state.Tidy()
	}
}

// RecordsApplied returns the position of the last record of the log.
func (db *DB) RecordsApplied() uint64 { return db.Position() }

// Staged describes the record and every index of it, in an order that does not depend on how they came about.
func (tx *Tx) Staged() []string {
	facts := []string{fmt.Sprintf("%x %d %d %v %v", tx.record, tx.current, tx.events, tx.sessions, tx.forgotten)}
	for _, t := range tx.tables {
		if undos := len(t.draftUndo) + len(t.pairUndo); t.events+undos > 0 {
			facts = append(facts, fmt.Sprintln(t.def.ID, "counts", t.events, undos))
		}
		for id := range t.ids {
			facts = append(facts, fmt.Sprintln(t.def.ID, "id", id))
		}
		for key, d := range t.drafts {
			facts = append(facts, fmt.Sprintln(t.def.ID, "draft", key, d.start, d.end, d.origin))
		}
		for user, pairs := range t.pairsOf {
			facts = append(facts, fmt.Sprintln(t.def.ID, "pairs of", user, pairs))
		}
		for p, d := range t.pairs {
			facts = append(facts, fmt.Sprintln(t.def.ID, "pair", p.Relation, p.User, p.Target, d))
		}
	}
	slices.Sort(facts)
	return facts
}
