package journal

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
)

// fineChunksPerPart makes a part of fine chunks as large as a part of one that is not.
const fineChunksPerPart = chunkBytes / fineChunkBytes

// Source is what reading any history needs.
type Source struct {
	Store *store.Store
	// Memory bounds the indexes.
	Memory *memory.Budget
}

// Reader is the one way to read a history. It gives the events in parts, from the store and from memory, without the
// ids of forgotten users. Any number of goroutines may use it.
type Reader struct {
	Source
	history *History
	def     *schema.Table
	eraser  eraser
	// oldest is the time after which an event must have arrived to be retained.
	oldest schema.Time

	mu    sync.Mutex
	fates map[schema.Value][]note
}

// Reader returns a reader of what the history retains at the time now. The history must no longer change.
func (h *History) Reader(def *schema.Table, from Source, now schema.Time) *Reader {
	return &Reader{Source: from, history: h, def: def, eraser: h.eraser(def.KeyType()), oldest: h.oldest(def.Retention, now)}
}

// Part is the chunks from First up to End.
type Part struct{ First, End uint64 }

// Parts returns all of them, in order.
func (r *Reader) Parts() (parts []Part) {
	for chunk := r.history.First; chunk <= r.history.end(); chunk++ {
		parts = r.appendChunk(parts, chunk)
	}
	return parts
}

func (r *Reader) appendChunk(parts []Part, chunk uint64) []Part {
	if n := len(parts) - 1; n >= 0 && parts[n].End == chunk && parts[n].First >= *r.history.Fine && chunk-parts[n].First < fineChunksPerPart {
		parts[n].End++
		return parts
	}
	return append(parts, Part{First: chunk, End: chunk + 1})
}

// Estimate returns roughly how many events some parts have.
func (r *Reader) Estimate(parts []Part) (events int) {
	const eventBytes = 20
	for _, part := range parts {
		if part.First < *r.history.Fine {
			events += chunkBytes / eventBytes
		} else {
			events += int(part.End-part.First) * fineChunkBytes / eventBytes
		}
	}
	return max(events+(len(r.history.open)-fineChunkBytes)/eventBytes, 0)
}

// Entry is an event of the history.
type Entry struct {
	record.Op
	// Signal is its position in the table.
	Signal int
	// Place is known if the reader has been asked to [Reader.Find] or to [Reader.Prepare] for it.
	Place record.Place
	at    location
}

// location orders the operations of one node's history.
type location struct {
	chunk uint64
	op    int
}

// Time returns when the event counts as having happened.
func (e *Entry) Time() schema.Time { return e.Event.EffectiveTime(e.Arrival) }

// Prepare must come before reading parts that [Reader.Find] did not give. It may have to index the history, if events
// have been taken back or places are wanted.
func (r *Reader) Prepare(ctx context.Context, places bool) error {
	if !places && r.history.retracted.Len() == 0 {
		return nil
	}
	return r.history.index.extend(ctx, r)
}

// Read calls visit with the events of one part that pass a query, that stand and whose signals still exist, in order of arrival. visit
// may keep an event's strings, but not the pointer. found is false if the store no longer has all of the part, because
// it has expired or the table was dropped.
func (r *Reader) Read(ctx context.Context, part Part, q *Query, visit func(*Entry) error) (found bool, err error) {
	var e Entry
	narrows := q.Narrows()
	return r.eachChunk(part, func(chunk uint64, data []byte) error {
		end, next := q.lastChance(data), r.history.index.start(chunk)
		ops := record.NewReader(data, r.def.KeyType())
		for n := 0; ops.Offset() < end && ops.Next(); n++ {
			o := &ops.Op
			if o.Kind != record.Signal {
				continue
			}
			place := advance(&next, o.Clock)
			if narrows && !q.Passes(&o.Event, o.Event.EffectiveTime(o.Arrival)) {
				continue
			}
			signal := r.def.SignalByID(o.SignalID)
			if o.Arrival <= r.oldest || signal < 0 || r.history.retracted.Has(place, record.Place.Compare) {
				continue
			}
			e = Entry{Op: *o, Signal: signal, Place: place, at: location{chunk: chunk, op: n}}
			if err := r.visitUnlessMoved(ctx, &e, visit); err != nil {
				return err
			}
		}
		return ops.Err()
	})
}

// advance returns the place of an event, and moves next past it.
func advance(next *record.Place, clock schema.Time) record.Place {
	if next.Clock != clock {
		*next = record.Place{Clock: clock}
	}
	next.Ordinal++
	return record.Place{Clock: clock, Ordinal: next.Ordinal - 1}
}

func (r *Reader) visitUnlessMoved(ctx context.Context, e *Entry, visit func(*Entry) error) error {
	if e.Holding&record.Provisional != 0 {
		if fate, err := r.Fate(ctx, e); err != nil || fate.released {
			return err
		}
	}
	return visit(e)
}

// eachChunk visits the chunks that there are, and reports whether that is all of them. Their data may be kept.
func (r *Reader) eachChunk(part Part, visit Visitor) (whole bool, err error) {
	h, count := r.history, uint64(0)
	scrubbing := func(chunk uint64, data []byte) error {
		count++
		data, _, err := r.eraser.scrub(chunk, data)
		if err != nil {
			return err
		}
		return visit(chunk, data)
	}
	if part.First < h.Saved {
		err = r.eachStored(Part{First: part.First, End: min(part.End, h.Saved)}, scrubbing)
	}
	for chunk := max(part.First, h.Saved); err == nil && chunk < part.End; chunk++ {
		if chunk == h.end() {
			err = scrubbing(chunk, h.open)
		} else {
			err = scrubbing(chunk, h.sealed[chunk-h.Saved])
		}
	}
	return count == part.End-part.First, err
}

// eachStored visits only after it has let go of the store, since visit may wait for a client or read the store itself.
func (r *Reader) eachStored(part Part, visit Visitor) error {
	type stored struct {
		chunk uint64
		data  []byte
	}
	var chunks []stored
	err := r.Store.History(r.def.ID, part.First, part.End, func(chunk uint64, data []byte) error {
		chunks = append(chunks, stored{chunk: chunk, data: bytes.Clone(data)})
		return nil
	})
	for i := 0; err == nil && i < len(chunks); i++ {
		err = visit(chunks[i].chunk, chunks[i].data)
	}
	return err
}

// Find returns the parts that may have events which pass a query, in order.
func (r *Reader) Find(ctx context.Context, q *Query) ([]Part, error) {
	return r.find(ctx, q.hashes(), false, func(c *summary) bool { return c.latest >= q.From && c.earliest <= q.To })
}

func (r *Reader) find(ctx context.Context, hashes [][]uint64, notes bool, may func(*summary) bool) (parts []Part, err error) {
	h := r.history
	if err := h.index.extend(ctx, r); err != nil {
		return nil, err
	}
	err = h.index.eachCandidate(ctx, hashes, notes, func(chunk uint64, c *summary) {
		if chunk >= h.First && chunk < h.end() && may(c) {
			parts = r.appendChunk(parts, chunk)
		}
	})
	return r.appendChunk(parts, h.end()), err
}

// note is one that the history has about a key.
type note struct {
	at     location
	kind   record.OpKind
	clock  schema.Time
	newKey schema.Value
}

// Fate is what has become of an event.
type Fate struct {
	// Key is that of the item which has counted it. It is NULL if none has, or if that item is gone.
	Key schema.Value
	// Waiting is set if it was held and has not been released.
	Waiting  bool
	released bool
}

// Fate follows an event's item through the changes of its key. The first format's events have no notes, and are taken
// for those of whichever item has their key.
func (r *Reader) Fate(ctx context.Context, e *Entry) (Fate, error) {
	fate := Fate{Key: e.Event.Item, Waiting: e.Holding != 0}
	for at := e.at; ; {
		notes, err := r.notesOf(ctx, fate.Key)
		next, _ := slices.BinarySearchFunc(notes, at, func(n note, at location) int {
			if n.at.chunk < at.chunk || n.at.chunk == at.chunk && n.at.op <= at.op {
				return -1
			}
			return 1
		})
		if err != nil || next == len(notes) {
			if fate.Waiting {
				fate.Key = schema.Value{}
			}
			return fate, err
		}
		n := notes[next]
		at = n.at
		switch {
		case fate.Waiting && n.kind == record.Released && n.clock < e.Clock.Add(HoldTime):
			fate.Waiting, fate.released = false, true
		case !fate.Waiting && n.kind == record.MoveHides:
			fate.Key = n.newKey
		default:
			return Fate{released: fate.released}, nil
		}
	}
}

func (r *Reader) notesOf(ctx context.Context, key schema.Value) (notes []note, err error) {
	const mostKeys = 1 << 16
	r.mu.Lock()
	notes, known := r.fates[key]
	r.mu.Unlock()
	if known {
		return notes, nil
	}
	parts, err := r.find(ctx, [][]uint64{{hashOf(ofNote, key)}}, true, func(c *summary) bool { return c.notes })
	for i := 0; err == nil && i < len(parts); i++ {
		if parts[i].First == r.history.end() && r.history.lastNoted != r.history.end()+1 {
			break
		}
		_, err = r.eachChunk(parts[i], func(chunk uint64, data []byte) error {
			ops := record.NewReader(data, r.def.KeyType())
			for n := 0; ops.Next(); n++ {
				if o := &ops.Op; isNote(o) && o.Key == key {
					notes = append(notes, note{at: location{chunk: chunk, op: n}, kind: o.Kind, clock: o.Clock, newKey: o.NewKey})
				}
			}
			return ops.Err()
		})
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.fates == nil || len(r.fates) == mostKeys {
		r.fates = map[schema.Value][]note{}
	}
	if err == nil {
		r.fates[key] = notes
	}
	return notes, err
}

func isNote(o *record.Op) bool { return o.Kind != record.Signal && o.Kind != record.Arrival }
