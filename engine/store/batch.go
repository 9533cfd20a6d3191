package store

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
)

// batch gathers writes in any order, to be stored as one sorted table. The last
// write to a key wins. Ranges must not overlap, and do not affect the batch's own keys.
type batch struct {
	data    []byte
	entries []entry
	ranges  []keyRange
}

// entry has its key at data[start:split] and its value at data[split:end].
type entry struct {
	start, split, end int
	deleted           bool
}

type keyRange struct {
	lower, upper []byte
}

func (b *batch) set(key, value []byte) {
	start := len(b.data)
	if start > batchBytes/8 && start < batchBytes { // it is likely to fill, so it grows only once more
		b.data = slices.Grow(b.data, batchBytes+2*pieces.Size-start)
	}
	b.data = append(b.data, key...)
	b.data = append(b.data, value...)
	b.entries = append(b.entries, entry{start: start, split: start + len(key), end: len(b.data)})
}

func (b *batch) delete(key []byte) {
	b.set(key, nil)
	b.entries[len(b.entries)-1].deleted = true
}

func (b *batch) deleteRange(lower, upper []byte) {
	b.ranges = append(b.ranges, keyRange{lower: lower, upper: upper})
}

func (b *batch) size() int {
	return len(b.data)
}

func (b *batch) reset() {
	*b = batch{data: b.data[:0], entries: b.entries[:0]}
}

func (b *batch) writeTo(table *sstable.Writer, pace *throttle) error {
	slices.SortFunc(b.entries, func(x, y entry) int {
		return cmp.Or(bytes.Compare(b.key(x), b.key(y)), cmp.Compare(y.start, x.start))
	})
	b.entries = slices.CompactFunc(b.entries, func(x, y entry) bool {
		return bytes.Equal(b.key(x), b.key(y))
	})
	for _, e := range b.entries {
		pace.step()
		var err error
		if e.deleted {
			err = table.Delete(b.key(e))
		} else {
			err = table.Set(b.key(e), b.data[e.split:e.end])
		}
		if err != nil {
			return err
		}
	}
	slices.SortFunc(b.ranges, func(x, y keyRange) int { return bytes.Compare(x.lower, y.lower) })
	for _, r := range b.ranges {
		if err := table.DeleteRange(r.lower, r.upper); err != nil {
			return err
		}
	}
	return nil
}

func (b *batch) key(e entry) []byte {
	return b.data[e.start:e.split]
}
