// Package paged holds the copy-on-write containers that every in-memory part of a table is built from.
//
// A container is a small struct that points at fixed-size pages. To take a snapshot, copy the struct by value and
// call [Epoch.Advance] on the epoch it was made with. From then on the writer copies a page before it first changes
// it, so the copy stays as it was and may be read without a lock for as long as it is needed.
//
// That one mechanism lets a long scan, a checkpoint and a bulk commit run beside everything else. Publishing a
// snapshot after every commit would need no lock at all, but would make each signal pay for copying pages; so short
// reads share the live container under the engine's lock, and snapshots are taken only on demand.
//
// One goroutine writes a container. Readers of the live container must exclude it; readers of a snapshot need not.
//
// Its exported names are not meant for users: they were exported by accident, and stay only for compatibility.
package paged

import (
	"iter"
	"slices"
)

const (
	// PageBits is the base-two logarithm of PageSize.
	PageBits = 8
	// PageSize is the number of elements in a page.
	PageSize = 1 << PageBits
	pageMask = PageSize - 1
)

// Stamp names the time between two snapshots. Later stamps are greater, and zero is before them all.
type Stamp uint64

// Epoch counts the snapshots of a group of containers. The zero value is ready for use.
type Epoch struct {
	advances Stamp
	// shared is the stamp of the newest snapshot that may still be read.
	shared Stamp
}

// Now returns the stamp that writes currently get. Memory stamped with it is in no snapshot and may be changed in
// place.
func (e *Epoch) Now() Stamp { return e.advances + 1 }

// Advance freezes everything written so far and returns the last stamp of the frozen state.
func (e *Epoch) Advance() Stamp {
	e.advances++
	e.shared = e.advances
	return e.advances
}

// Release promises that no snapshot after the one that newest names will be read again, so that pages need no longer
// be copied for their sake. Only the writer may call it.
func (e *Epoch) Release(newest Stamp) { e.shared = min(e.shared, newest) }

// Array is an unbounded array whose elements start at their zero value. Pages never written take no memory.
type Array[T any] struct {
	pages  []*[PageSize]T
	stamps []Stamp // when each page was last written
	owned  Stamp   // when pages and stamps themselves were last copied
	epoch  *Epoch
}

// NewArray returns an empty array whose snapshots are counted by epoch.
func NewArray[T any](epoch *Epoch) Array[T] {
	return Array[T]{epoch: epoch}
}

// Get returns element i.
func (a *Array[T]) Get(i uint32) (value T) {
	if p := int(i >> PageBits); p < len(a.pages) {
		if page := a.pages[p]; page != nil {
			return page[i&pageMask]
		}
	}
	return value
}

// At returns element i for reading only. Its page must have been written.
func (a *Array[T]) At(i uint32) *T {
	return &present(a.pages[i>>PageBits])[i&pageMask]
}

// present spares the check that the compiler would make, which reads the page's first byte and so costs a second
// cache miss.
func present[T any](page *[PageSize]T) *[PageSize]T {
	if page == nil {
		panic("paged: page was never written")
	}
	return page
}

// Run returns n elements from i on, all in one page that has been written, for reading only.
func (a *Array[T]) Run(i, n uint32) []T {
	return present(a.pages[i>>PageBits])[i&pageMask:][:n]
}

// EditRun is [Array.Run] for writing. The slice is good until the next snapshot.
func (a *Array[T]) EditRun(i, n uint32) []T {
	return present(a.EditPage(i >> PageBits))[i&pageMask:][:n]
}

// Edit returns element i for writing. The pointer is good until the next snapshot.
func (a *Array[T]) Edit(i uint32) *T {
	p := i >> PageBits
	if int(p) >= len(a.stamps) || a.stamps[p] <= a.epoch.advances {
		a.own(p)
	}
	return &present(a.pages[p])[i&pageMask]
}

// Set replaces element i.
func (a *Array[T]) Set(i uint32, value T) {
	*a.Edit(i) = value
}

// Pages returns the number of the last page written, plus one.
func (a *Array[T]) Pages() uint32 { return uint32(len(a.pages)) }

// Page returns page p for reading only, or nil if it was never written.
func (a *Array[T]) Page(p uint32) *[PageSize]T {
	if int(p) >= len(a.pages) {
		return nil
	}
	return a.pages[p]
}

// EditPage returns page p for writing. The pointer is good until the next snapshot.
func (a *Array[T]) EditPage(p uint32) *[PageSize]T {
	if int(p) < len(a.stamps) && a.stamps[p] > a.epoch.advances {
		return a.pages[p]
	}
	return a.own(p)
}

// ChangedSince reports whether page p was written after the snapshot that since names.
func (a *Array[T]) ChangedSince(p uint32, since Stamp) bool {
	return int(p) < len(a.stamps) && a.stamps[p] > since
}

// Changed iterates over the pages written after the snapshot that since names, by number, for reading only.
func (a *Array[T]) Changed(since Stamp) iter.Seq2[uint32, *[PageSize]T] {
	return func(yield func(uint32, *[PageSize]T) bool) {
		for p := range a.Pages() {
			if a.ChangedSince(p, since) && !yield(p, a.pages[p]) {
				return
			}
		}
	}
}

func (a *Array[T]) own(p uint32) *[PageSize]T {
	now := a.epoch.Now()
	if a.owned <= a.epoch.shared {
		a.pages = slices.Clone(a.pages)
		a.stamps = slices.Clone(a.stamps)
		a.owned = now
	}
	if missing := int(p) + 1 - len(a.pages); missing > 0 {
		a.pages = append(a.pages, make([]*[PageSize]T, missing)...)
		a.stamps = append(a.stamps, make([]Stamp, missing)...)
	}
	if a.stamps[p] <= a.epoch.shared {
		page := new([PageSize]T)
		if old := a.pages[p]; old != nil {
			*page = *old
		}
		a.pages[p] = page
	}
	a.stamps[p] = now
	return a.pages[p]
}
