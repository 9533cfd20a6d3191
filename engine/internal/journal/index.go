package journal

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// A posting is the number of a chunk within its segment, under the bits of a hash that its bucket does not tell.
const (
	chunkBits     = 10
	segmentChunks = 1 << chunkBits
	bucketBits    = 15
	// mostPostings ends a segment early, as large chunks do.
	mostPostings = 1 << 19
	// limitShare is the part of the memory limit, as its denominator, that one index may take.
	limitShare = 16
)

// index says which of a history's sealed chunks may have a user, an item, the two together, an event id or a time.
//
// It is derived state: readers and upkeep extend it, and it is never stored. So a signal pays nothing for it, where an
// index in the store would have each event sorted and written four more times. It takes 4 bytes for each of those
// that an event has. When that is too much, the oldest segments give up their postings, and are read whole.
type index struct {
	// extending is held by whoever adds to it, and mu for each change and each read.
	extending sync.Mutex
	mu        sync.RWMutex
	// segments cover consecutive chunks up to end. Only the last may be open.
	segments []*segment
	end      uint64
	// next is the place of the next event.
	next    record.Place
	bytes   int64
	rekeyed atomic.Bool
}

type segment struct {
	first  uint64
	chunks []summary
	// A bucket's postings are those from its start up to the next one's. While the segment is open, they are chained
	// instead: starts has one more than the place of the last, and earlier the same for each one's predecessor.
	starts, postings, earlier []uint32
	open, notes               bool
}

// summary is what is known of any chunk.
type summary struct {
	// start is the place that an event would have had at its start.
	start            record.Place
	earliest, latest schema.Time
	notes            bool
}

func bucketOf(hash uint64) uint64 { return hash >> (64 - bucketBits) }

func markOf(hash uint64) uint32 { return uint32(hash>>16) &^ (segmentChunks - 1) }

// Rekeyed reports whether an item with events may have changed its key, once the history is indexed.
func (h *History) Rekeyed() bool { return h.index.rekeyed.Load() }

// extend indexes the chunks that a reader has and the index lacks. It keeps what it has done if it is interrupted.
func (x *index) extend(ctx context.Context, r *Reader) error {
	for h := r.history; ; {
		x.mu.RLock()
		done := x.end >= h.end()
		x.mu.RUnlock()
		if done {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := x.addPart(r); err != nil {
			return err
		}
	}
}

func (x *index) addPart(r *Reader) error {
	x.extending.Lock()
	defer x.extending.Unlock()
	h := r.history
	part := Part{First: max(x.end, h.First)}
	part.End = min(part.First+1, h.end())
	if part.First >= *h.Fine {
		part.End = min(part.First+fineChunksPerPart, h.end())
	}
	_, err := r.eachChunk(Part{First: min(part.First, part.End), End: part.End}, func(chunk uint64, data []byte) error {
		x.mu.Lock()
		defer x.mu.Unlock()
		return x.add(r, chunk, data)
	})
	x.mu.Lock()
	defer x.mu.Unlock()
	if err == nil {
		x.end = max(x.end, part.End) // the store may have let go of some
	}
	for len(x.segments) > 1 && x.segments[1].first <= h.First {
		x.dropPostings(x.segments[0])
		x.segments = slices.Delete(x.segments, 0, 1)
	}
	return err
}

// add needs both locks.
func (x *index) add(r *Reader, chunk uint64, data []byte) error {
	s := x.openSegment(r, chunk)
	c, next := summary{start: x.next, earliest: math.MaxInt64, latest: math.MinInt64}, x.next
	ops := record.NewReader(data, r.def.KeyType())
	for ops.Next() {
		o := &ops.Op
		if isNote(o) {
			c.notes, s.notes = true, true
			x.rekeyed.CompareAndSwap(false, o.Kind == record.MoveHides)
			s.post(hashOf(ofNote, o.Key))
		}
		if o.Kind != record.Signal {
			continue
		}
		advance(&next, o.Clock)
		at := o.Event.EffectiveTime(o.Arrival)
		c.earliest, c.latest = min(c.earliest, at), max(c.latest, at)
		item := hashOf(OfItem, o.Event.Item)
		s.post(item)
		if o.Event.User != "" {
			user := hashOf(OfUser, schema.NewText(o.Event.User))
			s.post(user)
			s.post(hashPair(user, item))
		}
		if o.Event.ID != "" {
			s.post(hashOf(OfID, schema.NewText(o.Event.ID)))
		}
	}
	if ops.Err() == nil {
		s.chunks, x.next, x.end = append(s.chunks, c), next, chunk+1
	}
	return ops.Err()
}

// openSegment returns the one that a chunk goes in.
func (x *index) openSegment(r *Reader, chunk uint64) *segment {
	if n := len(x.segments); n > 0 {
		last := x.segments[n-1]
		if last.first+uint64(len(last.chunks)) == chunk && len(last.chunks) < segmentChunks && len(last.postings) < mostPostings {
			return last
		}
		last.close()
		x.bytes += last.bytes()
		_, limit := r.Memory.Use()
		if !r.Memory.Trifling(last.bytes()) {
			x.dropPostings(last)
		}
		for i := 0; limit > 0 && x.bytes > limit/limitShare; i++ {
			x.dropPostings(x.segments[i])
		}
	}
	s := &segment{first: chunk, starts: make([]uint32, 1<<bucketBits+1), open: true}
	x.segments = append(x.segments, s)
	return s
}

func (x *index) dropPostings(s *segment) {
	x.bytes -= s.bytes()
	s.starts, s.postings = nil, nil
}

func (s *segment) bytes() int64 { return 4 * int64(len(s.starts)+len(s.postings)) }

// post lists the chunk that is being added. It leaves out most repeats.
func (s *segment) post(hash uint64) {
	last, posting := &s.starts[bucketOf(hash)], markOf(hash)|uint32(len(s.chunks))
	if *last == 0 || s.postings[*last-1] != posting {
		s.postings, s.earlier = append(s.postings, posting), append(s.earlier, *last)
		*last = uint32(len(s.postings))
	}
}

// close puts each bucket's postings side by side.
func (s *segment) close() {
	postings := make([]uint32, 0, len(s.postings))
	for bucket, last := range s.starts {
		s.starts[bucket] = uint32(len(postings))
		for ; last > 0; last = s.earlier[last-1] {
			postings = append(postings, s.postings[last-1])
		}
	}
	s.postings, s.earlier, s.chunks, s.open = postings, nil, slices.Clone(s.chunks), false
}

// chunkSet has a bit for each chunk of a segment.
type chunkSet [segmentChunks / 64]uint64

// having returns the chunks that may have one of the hashes.
func (s *segment) having(hashes []uint64) (set chunkSet) {
	for _, hash := range hashes {
		bucket, mark := bucketOf(hash), markOf(hash)
		note := func(posting uint32) {
			if chunk := posting ^ mark; chunk < segmentChunks {
				set[chunk/64] |= 1 << (chunk % 64)
			}
		}
		if s.open {
			for last := s.starts[bucket]; last > 0; last = s.earlier[last-1] {
				note(s.postings[last-1])
			}
			continue
		}
		for _, posting := range s.postings[s.starts[bucket]:s.starts[bucket+1]] {
			note(posting)
		}
	}
	return set
}

// eachCandidate visits in order the chunks that may have one hash of each list, and with notes a note.
func (x *index) eachCandidate(ctx context.Context, lists [][]uint64, notes bool, visit func(chunk uint64, c *summary)) error {
	const overlapped = 32
	x.mu.RLock()
	segments := slices.DeleteFunc(slices.Clone(x.segments), func(s *segment) bool { return notes && !s.notes })
	x.mu.RUnlock()
	for group := range slices.Chunk(segments, overlapped) {
		if err := ctx.Err(); err != nil {
			return err
		}
		x.mu.RLock()
		if len(lists) > 0 && len(lists[0]) > 0 {
			prefetch(group, bucketOf(lists[0][0]))
		}
		for _, s := range group {
			s.eachCandidate(lists, visit)
		}
		x.mu.RUnlock()
	}
	return nil
}

// prefetch lets the cache misses of one lookup in several segments overlap.
func prefetch(segments []*segment, bucket uint64) {
	for _, s := range segments {
		if s.starts != nil {
			paged.PrefetchSlice(s.starts[bucket : bucket+2])
		}
	}
	for _, s := range segments {
		if s.starts != nil && !s.open {
			paged.PrefetchSlice(s.postings[s.starts[bucket]:s.starts[bucket+1]])
		}
	}
}

func (s *segment) eachCandidate(lists [][]uint64, visit func(chunk uint64, c *summary)) {
	// A list that would meet most chunks anyway is not worth the lookups.
	const mostHashes = 16 * segmentChunks
	var set chunkSet
	for i := range set {
		set[i] = math.MaxUint64
	}
	for _, hashes := range lists {
		if s.starts == nil || len(hashes) > mostHashes || set == (chunkSet{}) {
			continue
		}
		for i, word := range s.having(hashes) {
			set[i] &= word
		}
	}
	for i, word := range set {
		for ; word != 0; word &= word - 1 {
			chunk := 64*i + bits.TrailingZeros64(word)
			if chunk >= len(s.chunks) {
				return
			}
			visit(s.first+uint64(chunk), &s.chunks[chunk])
		}
	}
}

// start returns the place that an event would have had at the start of a chunk, if the index reaches that far.
func (x *index) start(chunk uint64) record.Place {
	x.mu.RLock()
	defer x.mu.RUnlock()
	i, _ := slices.BinarySearchFunc(x.segments, chunk, func(s *segment, chunk uint64) int {
		if s.first+uint64(len(s.chunks)) <= chunk {
			return -1
		}
		return 1
	})
	if i == len(x.segments) || chunk < x.segments[i].first {
		return x.next
	}
	return x.segments[i].chunks[chunk-x.segments[i].first].start
}
