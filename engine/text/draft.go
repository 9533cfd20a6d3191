package text

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// draft is the writer's view of the document in hand.
type draft struct {
	tokenizer tokenizer
	places    []place
	keys      []uint64 // term<<32 | index in places; sorting them groups the places by term
	counts    []int64  // words in each field
	group     []place
	encoded   []byte
	ids       []uint32
}

// read fills the draft from doc. termOf names each word's term, or returns noTerm to leave the word out.
func (d *draft) read(dict *dictionary, doc Document, termOf func(word []byte) uint32) {
	d.places, d.keys, d.counts = d.places[:0], d.keys[:0], d.counts[:0]
	for field, values := range doc {
		start, count := uint32(0), int64(0)
		for _, value := range values {
			d.tokenizer.split(value)
			d.warm(dict)
			for _, t := range d.tokenizer.tokens {
				if id := termOf(d.tokenizer.word(t)); id != noTerm {
					d.keys = append(d.keys, uint64(id)<<32|uint64(len(d.places)))
					d.places = append(d.places, newPlace(field, start+t.position))
				}
			}
			count += int64(d.tokenizer.positions)
			start += d.tokenizer.positions + 1 // the gap stops a phrase
		}
		d.counts = append(d.counts, count)
	}
	slices.Sort(d.keys)
}

// groupFirst returns the first term in keys and collects its places in d.group.
func (d *draft) groupFirst(keys []uint64) uint32 {
	id := keys[0] >> 32
	d.group = d.group[:0]
	for _, key := range keys {
		if key>>32 != id {
			break
		}
		d.group = append(d.group, d.places[uint32(key)])
	}
	return uint32(id)
}

// warm starts the memory reads that the current tokens will need. Indexing a word waits on a chain of cache misses;
// taken a link at a time across all of a value's words, the misses overlap.
func (d *draft) warm(dict *dictionary) {
	d.ids = d.ids[:0]
	for _, t := range d.tokenizer.tokens {
		hash := hashBytes(d.tokenizer.word(t))
		dict.wordLookup.Prefetch(hash)
		d.ids = append(d.ids, hash)
	}
	ids := d.ids[:0]
	for _, hash := range d.ids {
		if id := dict.wordLookup.Likely(hash); id != math.MaxUint32 {
			dict.words.Prefetch(id)
			ids = append(ids, id)
		}
	}
	for i, id := range ids {
		ids[i] = dict.words.At(id).term
		dict.terms.PrefetchAll(ids[i])
	}
	for _, id := range ids {
		if tail := &dict.terms.At(id).postings.tail; len(tail.entries) > 0 {
			paged.PrefetchSlice(tail.entries[len(tail.entries)-1:])
			paged.PrefetchSlice(tail.places[len(tail.places)-1:])
		}
	}
}
