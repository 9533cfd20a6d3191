package engine

import (
	"strings"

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
	mark := tx.Mark()
	tx.record = schema.AppendString(append(tx.record, byte(opForget)), user)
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
		for p, d := range t.pairs {
			if p.user == user && d.related {
				t.pairUndo.set(t.pairs, p, pairDraft{at: uint32(at)})
			}
		}
	}
}

func (tx *Tx) forgets(user string) bool {
	_, found := tx.forgotten[user]
	return found
}

// heldPerCost is how many held events can be looked through in the time of applying one.
const heldPerCost = 16

// checkForget touches every table, and returns the work.
func (a *applier) checkForget(user string) (work cost) {
	a.forgotten[user] = true
	for _, def := range a.db.Catalog().Tables {
		t, _ := a.touch(def.ID)
		work += rowCost + cost(t.held.count/heldPerCost)
	}
	return work
}

func (a *applier) forget(user string, c *commit) {
	user = strings.Clone(user)
	for _, t := range a.touched {
		t.Users.Forget(user)
		t.history.erase(user)
		t.held.anonymize(user)
	}
	for _, id := range a.db.sessions.Forget(user, c.Position) {
		a.db.limiter.Forget(id)
	}
	a.db.unpurged = c.Position
}

// erasure says that a user's id is to be left out of a journal's chunks up to some number. Readers leave it out until
// the next checkpoint has rewritten those chunks.
type erasure struct {
	user   string
	before uint64
}

func (j *journal) erase(user string) {
	j.seal()
	if end := j.Saved + uint64(len(j.sealed)); end > j.First {
		j.erased = append(j.erased, erasure{user: user, before: end})
	}
}

// eraser has, for each erased user, the first chunk that may name them.
type eraser struct {
	before  map[string]uint64
	keyType schema.Type
}

func (j *journal) eraser(t *schema.Table) eraser {
	e := eraser{before: make(map[string]uint64, len(j.erased)), keyType: t.KeyType()}
	for _, erased := range j.erased {
		e.before[erased.user] = erased.before
	}
	return e
}

// scrub returns a chunk without the erased users' ids, and without their sessions' ids, which would tie their events
// together. It returns data itself if that has none.
func (e eraser) scrub(chunk uint64, data []byte) (scrubbed []byte, changed bool, err error) {
	if len(e.before) == 0 {
		return data, false, nil
	}
	r, copied := newOpReader(data, e.keyType), 0
	for r.next() {
		if o := &r.op; o.kind == opEvent && chunk < e.before[o.event.User] {
			o.event.User, o.event.Session = "", 0
			scrubbed = appendEvent(append(scrubbed, data[copied:r.offset()-len(o.encoded)]...), o.signal, &o.event)
			copied = r.offset()
		}
	}
	if copied == 0 {
		return data, false, r.err()
	}
	return append(scrubbed, data[copied:]...), true, r.err()
}

type chunkVisitor = func(chunk uint64, data []byte) error

// scrubbing returns a visitor that passes on each chunk, scrubbed.
func (e eraser) scrubbing(visit chunkVisitor) chunkVisitor {
	return func(chunk uint64, data []byte) error {
		scrubbed, _, err := e.scrub(chunk, data)
		if err != nil {
			return err
		}
		return visit(chunk, scrubbed)
	}
}

// rewrite calls put with those of the stored chunks that name an erased user.
func (e eraser) rewrite(stored func(chunkVisitor) error, put chunkVisitor) error {
	if len(e.before) == 0 {
		return nil
	}
	return stored(func(chunk uint64, data []byte) error {
		scrubbed, changed, err := e.scrub(chunk, data)
		if err != nil || !changed {
			return err
		}
		return put(chunk, scrubbed)
	})
}
