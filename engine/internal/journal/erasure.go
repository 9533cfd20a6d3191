package journal

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// erasure says that a user's id is to be left out of a journal's chunks up to some number. Readers leave it out until
// the next checkpoint has rewritten those chunks.
type erasure struct {
	user   string
	before uint64
}

func (j *Journal) erase(user string) {
	j.Seal()
	if end := j.Saved + uint64(len(j.sealed)); end > j.First {
		j.erased = append(j.erased, erasure{user: user, before: end})
	}
}

// eraser has, for each erased user, the first chunk that may name them.
type eraser struct {
	before  map[string]uint64
	keyType schema.Type
}

func (j *Journal) eraser(keyType schema.Type) eraser {
	e := eraser{before: make(map[string]uint64, len(j.erased)), keyType: keyType}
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
	r, copied := record.NewReader(data, e.keyType), 0
	for r.Next() {
		if o := &r.Op; o.Kind == record.Signal && chunk < e.before[o.Event.User] {
			o.Event.User, o.Event.Session = "", 0
			scrubbed = append(scrubbed, data[copied:r.Offset()-len(o.Encoded)]...)
			start := len(scrubbed)
			scrubbed = record.AppendSignal(scrubbed, o.SignalID, &o.Event)
			o.Holding.Mark(scrubbed[start:])
			copied = r.Offset()
		}
	}
	if copied == 0 {
		return data, false, r.Err()
	}
	return append(scrubbed, data[copied:]...), true, r.Err()
}

// rewrite calls put with those of the stored chunks that name an erased user.
func (e eraser) rewrite(stored func(Visitor) error, put Visitor) error {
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
