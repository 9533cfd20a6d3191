package paged

import "unsafe"

// Prefetch starts to bring element i into the cache, and does not wait for it.
//
// A table is far larger than the cache, so a loop over scattered rows spends its time waiting for one load after
// another. A first pass that prefetches lets those waits overlap, which is several times quicker.
func (a *Array[T]) Prefetch(i uint32) {
	if p := int(i >> PageBits); p < len(a.pages) {
		if page := a.pages[p]; page != nil {
			prefetch(unsafe.Pointer(&page[i&pageMask]))
		}
	}
}

// Prefetch starts to bring the bits of the numbers into the cache.
func (b *Bitset) Prefetch(numbers []uint32) {
	for _, i := range numbers {
		b.words.Prefetch(i / wordBits)
	}
}

// Prefetch starts to bring the first place where hash is sought into the cache.
func (l *Lookup) Prefetch(hash uint32) { l.slots.Prefetch(hash & l.mask) }

// Likely returns the id that a Find of hash will most likely return, so that its key can be prefetched.
func (l *Lookup) Likely(hash uint32) uint32 { return uint32(l.slots.Get(hash&l.mask)) - 1 }

// PrefetchString starts to bring the beginning of s into the cache.
func PrefetchString(s string) { prefetch(unsafe.Pointer(unsafe.StringData(s))) }

// PrefetchAll is [Array.Prefetch] for an element that is larger than a cache line.
func (a *Array[T]) PrefetchAll(i uint32) {
	if a.Page(i>>PageBits) != nil {
		PrefetchSlice(a.Run(i, 1))
	}
}

// PrefetchSlice starts to bring the first few cache lines of s into the cache. The processor fetches the rest unasked.
func PrefetchSlice[T any](s []T) {
	const lineBytes, mostBytes = 64, 512
	var element T
	for offset := range (min(len(s)*int(unsafe.Sizeof(element)), mostBytes) + lineBytes - 1) / lineBytes {
		prefetch(unsafe.Add(unsafe.Pointer(unsafe.SliceData(s)), offset*lineBytes))
	}
}

// PrefetchPlace starts to fetch where element i's page is and when it was written. In an array of hundreds of
// megabytes, those are cache misses too.
func (a *Array[T]) PrefetchPlace(i uint32) {
	if p := int(i >> PageBits); p < len(a.pages) {
		prefetch(unsafe.Pointer(&a.pages[p]))
		prefetch(unsafe.Pointer(&a.stamps[p]))
	}
}
