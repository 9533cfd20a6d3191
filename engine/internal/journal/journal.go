// Package journal keeps what a table remembers of its events besides their sums: their history, the ids of the recent
// ones, and those that are held for items still to come. Each is stored as a [Journal].
//
// One goroutine writes. A copy of a Journal, or after a snapshot of a [History], may be read at any time; [Dedup] and [Held] must not be
// read while they change.
package journal

import (
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// chunkBytes is the size past which a journal starts a new chunk. A history has fine ones, since finding an event
	// means reading its chunk.
	chunkBytes     = 256 << 10
	fineChunkBytes = 4 << 10
	never          = schema.Time(1<<63 - 1)
)

// Journal is data that is only ever appended to and that expires from the front. It is cut into numbered chunks, each
// of which one checkpoint stores, and a later one rewrites only to erase a user.
type Journal struct {
	Extent
	sealed [][]byte // chunks from Saved on
	open   []byte   // the chunk after those
	// openExpiry is when everything in the open chunk will have expired.
	openExpiry schema.Time
	// arrival is the position of the commit whose record.Arrival is in force in the open chunk, or zero.
	arrival uint64
	erased  []erasure // since the last checkpoint
}

// Extent is what a checkpoint records about a journal.
type Extent struct {
	First uint64 `json:"first"` // the oldest chunk that has not expired
	Saved uint64 `json:"saved"` // the first chunk that is not in the store
	// Expiries rise in both fields.
	Expiries []expiry `json:"expiries,omitempty"`
	// Since is when something must have arrived after, to have been kept through each change of retention. It may be zero.
	Since schema.Time `json:"since,omitempty"`
	// Fine is the first of the fine chunks, or nil if there are none.
	Fine *uint64 `json:"fine,omitempty"`
}

// expiry says that by some time everything before a chunk will have expired.
type expiry struct {
	Before uint64      `json:"before"`
	At     schema.Time `json:"at"`
}

// Visitor is given chunks.
type Visitor = func(chunk uint64, data []byte) error

// expiryTime returns when something that arrived at the given time and lasts that long may go. It is rounded up, by a
// hundredth of the lifetime at most, so that a journal's list of expiries stays short.
func expiryTime(arrival schema.Time, lifetime time.Duration) schema.Time {
	if lifetime == schema.RetainForever {
		return never
	}
	grain := schema.Time(max(lifetime.Microseconds()/100, 1))
	return (arrival.Add(lifetime)/grain + 1) * grain
}

// usualOpBytes is the room that most operations need.
const usualOpBytes = 128

// chunkBytes leaves a fine chunk's last operation its room within a size that the allocator has.
func (j *Journal) chunkBytes() int {
	if j.Fine != nil {
		return fineChunkBytes - usualOpBytes
	}
	return chunkBytes
}

// makeRoom must come before each append to the open chunk.
func (j *Journal) makeRoom(expires schema.Time) {
	if size := j.chunkBytes(); len(j.open) >= size {
		j.Seal()
		j.open = make([]byte, 0, size+max(size/64, usualOpBytes))
	}
	j.openExpiry = max(j.openExpiry, expires)
}

// appendOp appends an encoded operation of the commit, which may go once it has lasted that long. An event is marked
// with how it is held.
func (j *Journal) appendOp(encoded []byte, holding record.Holding, c *record.Commit, lifetime time.Duration) {
	if j.arrival != c.Position || len(j.open) >= j.chunkBytes() {
		j.makeRoom(expiryTime(c.Clock, lifetime))
		j.open = record.AppendArrival(j.open, c)
		j.arrival = c.Position
	}
	j.open = append(j.open, encoded...)
	holding.Mark(j.open[len(j.open)-len(encoded):])
}

// Seal ends the open chunk, so that a checkpoint can store it.
func (j *Journal) Seal() {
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

// retain changes how long all that is in the journal lasts.
func (j *Journal) retain(old, next time.Duration, clock schema.Time) {
	j.Seal()
	j.Expiries = slices.Clone(j.Expiries)
	for i := range j.Expiries {
		if at := &j.Expiries[i].At; next == schema.RetainForever || *at == never { // when that arrived is not known
			*at = expiryTime(clock, next)
		} else {
			*at = min(at.Add(next-old), expiryTime(clock, next))
		}
	}
}

// ExtentAfterSaving returns the extent once the sealed chunks are stored and what has expired by now is gone.
func (j *Journal) ExtentAfterSaving(now schema.Time) Extent {
	extent := j.Extent
	extent.Saved += uint64(len(j.sealed))
	for len(extent.Expiries) > 0 && extent.Expiries[0].At <= now {
		extent.First, extent.Expiries = extent.Expiries[0].Before, extent.Expiries[1:]
	}
	return extent
}

// Save calls put with those of the stored chunks that name a user who has been erased since, and then with the sealed
// chunks that the extent keeps. None of them names such a user any longer.
func (j *Journal) Save(extent Extent, keyType schema.Type, stored func(Visitor) error, put Visitor) error {
	e := j.eraser(keyType)
	if err := e.rewrite(stored, put); err != nil {
		return err
	}
	for i, data := range j.sealed {
		chunk := j.Saved + uint64(i)
		if chunk < extent.First {
			continue
		}
		data, _, err := e.scrub(chunk, data)
		if err == nil {
			err = put(chunk, data)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// NoteSaved lets go of what a committed checkpoint stored or dropped, given the journal as that had it.
func (j *Journal) NoteSaved(frozen *Journal, extent Extent) {
	j.erased = slices.Clone(j.erased[len(frozen.erased):])
	j.sealed = slices.Clone(j.sealed[extent.Saved-j.Saved:])
	j.First, j.Saved = extent.First, extent.Saved
	for len(j.Expiries) > 0 && j.Expiries[0].Before <= j.First {
		j.Expiries = j.Expiries[1:]
	}
}
