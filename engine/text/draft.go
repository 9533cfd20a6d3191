package text

import "slices"

// draft is the writer's view of the document in hand.
type draft struct {
	tokenizer tokenizer
	places    []place
	keys      []uint64 // term<<32 | index in places; sorting them groups the places by term
	counts    []int64  // words in each field
	group     []place
	encoded   []byte
	hashes    []uint32 // of the current tokens
}

// read fills the draft from doc. termOf names each word's term, or returns noTerm to leave the word out.
func (d *draft) read(dict *dictionary, doc Document, termOf func(word []byte, hash uint32) uint32) {
	d.places, d.keys, d.counts = d.places[:0], d.keys[:0], d.counts[:0]
	for field, values := range doc {
		start, count := uint32(0), int64(0)
		for _, value := range values {
			d.tokenizer.split(value)
			d.warm(dict)
			for i, t := range d.tokenizer.tokens {
				if id := termOf(d.tokenizer.word(t), d.hashes[i]); id != noTerm {
					dict.terms.PrefetchAll(id)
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
	for _, key := range d.keys {
		dict.terms.At(uint32(key >> 32)).postings.tail.prefetchEnd()
	}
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

// warm hashes the current tokens and starts to fetch their words. Indexing a word waits on a chain of cache misses:
// its slot, the word, its term and the end of its postings. Taken a link at a time across all words, the misses overlap.
func (d *draft) warm(dict *dictionary) {
	d.hashes = d.hashes[:0]
	for _, t := range d.tokenizer.tokens {
		hash := hashBytes(d.tokenizer.word(t))
		dict.wordLookup.Prefetch(hash)
		d.hashes = append(d.hashes, hash)
	}
	for _, hash := range d.hashes {
		dict.words.Prefetch(dict.wordLookup.Likely(hash))
	}
}
