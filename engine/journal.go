package engine

import (
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// chunkBytes is the size past which a journal starts a new chunk.
	chunkBytes = 256 << 10
	never      = schema.Time(1<<63 - 1)
)

// journal is data that is only ever appended to and that expires from the front. It is cut into numbered chunks, each
// of which one checkpoint stores and none rewrites. A copy of a journal is a snapshot of it.
type journal struct {
	journalExtent
	sealed [][]byte // chunks from Saved on
	open   []byte   // the chunk after those
	// openExpiry is when everything in the open chunk will have expired.
	openExpiry schema.Time
	// arrival is the position of the commit whose opArrival is in force in the open chunk, or zero.
	arrival uint64
	erased  []erasure // since the last checkpoint
}

// journalExtent is what a checkpoint records about a journal.
type journalExtent struct {
	First uint64 `json:"first"` // the oldest chunk that has not expired
	Saved uint64 `json:"saved"` // the first chunk that is not in the store
	// Expiries rise in both fields.
	Expiries []expiry `json:"expiries,omitempty"`
}

// expiry says that by some time everything before a chunk will have expired.
type expiry struct {
	Before uint64      `json:"before"`
	At     schema.Time `json:"at"`
}

// expiryTime returns when something that arrived at the given time and lasts that long may go. It is rounded up, by a
// hundredth of the lifetime at most, so that a journal's list of expiries stays short.
func expiryTime(arrival schema.Time, lifetime time.Duration) schema.Time {
	grain := schema.Time(max(lifetime.Microseconds()/100, 1))
	return (arrival.Add(lifetime)/grain + 1) * grain
}

// makeRoom must come before each append to the open chunk.
func (j *journal) makeRoom(expires schema.Time) {
	if len(j.open) >= chunkBytes {
		j.seal()
		j.open = make([]byte, 0, chunkBytes+chunkBytes/64)
	}
	j.openExpiry = max(j.openExpiry, expires)
}

// appendOp appends an encoded operation of the commit, which may go once it has lasted that long.
func (j *journal) appendOp(encoded []byte, c *commit, lifetime time.Duration) {
	if j.arrival != c.Position || len(j.open) >= chunkBytes {
		expires := never
		if lifetime != schema.RetainForever {
			expires = expiryTime(c.clock, lifetime)
		}
		j.makeRoom(expires)
		j.open = appendArrival(j.open, c)
		j.arrival = c.Position
	}
	j.open = append(j.open, encoded...)
}

func (j *journal) seal() {
	if len(j.open) == 0 {
		return
	}
	j.sealed = append(j.sealed, j.open)
	last := expiry{Before: j.Saved + uint64(len(j.sealed)), At: j.openExpiry}
	earlier := j.Expiries
	if n := len(earlier); n > 0 && earlier[n-1].At >= last.At {
		last.At, earlier = earlier[n-1].At, earlier[:n-1]
	}
	j.Expiries = append(slices.Clip(earlier), last)
	j.open, j.openExpiry, j.arrival = nil, 0, 0
}

// extentAfterSaving returns the extent once the sealed chunks are stored and what has expired by now is gone.
func (j *journal) extentAfterSaving(now schema.Time) journalExtent {
	extent := j.journalExtent
	extent.Saved += uint64(len(j.sealed))
	for len(extent.Expiries) > 0 && extent.Expiries[0].At <= now {
		extent.First, extent.Expiries = extent.Expiries[0].Before, extent.Expiries[1:]
	}
	return extent
}

// save calls put with the sealed chunks that the extent keeps.
func (j *journal) save(extent journalExtent, put func(chunk uint64, data []byte) error) error {
	for i, data := range j.sealed {
		if chunk := j.Saved + uint64(i); chunk >= extent.First {
			if err := put(chunk, data); err != nil {
				return err
			}
		}
	}
	return nil
}

// noteSaved lets go of what a committed checkpoint stored or dropped, given the journal as that had it.
func (j *journal) noteSaved(frozen *journal, extent journalExtent) {
	j.erased = slices.Clone(j.erased[len(frozen.erased):])
	j.sealed = slices.Clone(j.sealed[extent.Saved-j.Saved:])
	j.First, j.Saved = extent.First, extent.Saved
	for len(j.Expiries) > 0 && j.Expiries[0].Before <= j.First {
		j.Expiries = j.Expiries[1:]
	}
}
