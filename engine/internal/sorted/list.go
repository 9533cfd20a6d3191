// Package sorted holds a list that stays in order as it changes, and that can be in a snapshot.
//
// As with the containers of package paged, a copy of the struct is a snapshot once the epoch has advanced. One
// goroutine writes; readers of the live list must exclude it.
package sorted

import (
	"iter"
	"slices"
	"sort"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

const maxRun = 512

// List is cut into runs, so that a change moves or copies only one. Every call must be given the same order, in which
// no two elements are equal. The zero List is empty.
type List[T any] struct {
	runs  []run[T] // none is empty
	count int
	owned paged.Stamp
}

type run[T any] struct {
	elements []T
	owned    paged.Stamp
}

// Of returns a list of the elements, which are in order already.
func Of[T any](elements []T) List[T] {
	l := List[T]{count: len(elements)}
	for chunk := range slices.Chunk(elements, maxRun) {
		l.runs = append(l.runs, run[T]{elements: slices.Clone(chunk)})
	}
	return l
}

// Len returns the number of elements.
func (l *List[T]) Len() int { return l.count }

// Runs returns the number of runs.
func (l *List[T]) Runs() int { return len(l.runs) }

// Run returns a run, which is not empty and must not be changed.
func (l *List[T]) Run(i int) []T { return l.runs[i].elements }

// All iterates over the elements in order.
func (l *List[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, r := range l.runs {
			for _, element := range r.elements {
				if !yield(element) {
					return
				}
			}
		}
	}
}

// From iterates in order over the elements that are not below one.
func (l *List[T]) From(element T, compare func(a, b T) int) iter.Seq[T] {
	return func(yield func(T) bool) {
		if l.count == 0 {
			return
		}
		first, at, _ := l.search(element, compare)
		for _, r := range l.runs[first:] {
			for _, next := range r.elements[at:] {
				if !yield(next) {
					return
				}
			}
			at = 0
		}
	}
}

// Find returns the list's own element that is equal to one.
func (l *List[T]) Find(element T, compare func(a, b T) int) (own T, found bool) {
	if l.count == 0 {
		return own, false
	}
	i, at, found := l.search(element, compare)
	if found {
		own = l.runs[i].elements[at]
	}
	return own, found
}

// Slice returns the elements, which must not be changed. It copies them if there is more than one run.
func (l *List[T]) Slice() []T {
	switch len(l.runs) {
	case 0:
		return nil
	case 1:
		return l.runs[0].elements
	default:
		return slices.AppendSeq(make([]T, 0, l.count), l.All())
	}
}

// Has reports whether the element is in the list.
func (l *List[T]) Has(element T, compare func(a, b T) int) bool {
	_, found := l.Find(element, compare)
	return found
}

// Insert adds an element that is not in the list, and reports whether it went to the end.
func (l *List[T]) Insert(epoch *paged.Epoch, element T, compare func(a, b T) int) (last bool) {
	l.count++
	end := len(l.runs) - 1
	if end < 0 || compare(l.runs[end].last(), element) < 0 {
		if end < 0 || len(l.runs[end].elements) >= maxRun {
			l.own(epoch)
			l.runs = append(l.runs, run[T]{})
			end++
		}
		r := l.edit(epoch, end)
		r.elements = append(r.withRoom(), element)
		return true
	}
	i, at, _ := l.search(element, compare)
	r := l.edit(epoch, i)
	r.elements = slices.Insert(r.withRoom(), at, element)
	if len(r.elements) >= maxRun {
		half := len(r.elements) / 2
		upper := run[T]{elements: slices.Clone(r.elements[half:]), owned: r.owned}
		r.elements = slices.Clone(r.elements[:half])
		l.runs = slices.Insert(l.runs, i+1, upper)
	}
	return false
}

// Remove takes out an element that is in the list.
func (l *List[T]) Remove(epoch *paged.Epoch, element T, compare func(a, b T) int) {
	l.count--
	i, at, _ := l.search(element, compare)
	r := l.edit(epoch, i)
	r.elements = slices.Delete(r.elements, at, at+1)
	switch {
	case i+1 < len(l.runs) && len(r.elements)+len(l.runs[i+1].elements) <= maxRun/2:
		r.elements = append(r.elements, l.runs[i+1].elements...)
		l.runs = slices.Delete(l.runs, i+1, i+2)
	case len(r.elements) == 0:
		l.runs = slices.Delete(l.runs, i, i+1)
	case len(r.elements) < cap(r.elements)/3: // so that deleting frees memory
		r.elements = slices.Clone(r.elements)
	}
}

// withRoom returns the elements with room for one more. append would double them, and leave a third of a list unused.
func (r *run[T]) withRoom() []T {
	if n := len(r.elements); n == cap(r.elements) {
		return append(slices.Grow([]T(nil), n+n/8+1), r.elements...)
	}
	return r.elements
}

func (r *run[T]) last() T { return r.elements[len(r.elements)-1] }

// search finds where an element is or would go, in a list that is not empty.
func (l *List[T]) search(element T, compare func(a, b T) int) (run, at int, found bool) {
	run = sort.Search(len(l.runs)-1, func(i int) bool { return compare(l.runs[i].last(), element) >= 0 })
	at, found = slices.BinarySearchFunc(l.runs[run].elements, element, compare)
	return run, at, found
}

func (l *List[T]) own(epoch *paged.Epoch) {
	if l.owned != epoch.Now() {
		l.runs = slices.Clone(l.runs)
		l.owned = epoch.Now()
	}
}

func (l *List[T]) edit(epoch *paged.Epoch, i int) *run[T] {
	l.own(epoch)
	r := &l.runs[i]
	if r.owned != epoch.Now() {
		r.elements = slices.Clone(r.elements)
		r.owned = epoch.Now()
	}
	return r
}
