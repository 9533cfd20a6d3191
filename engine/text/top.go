package text

import "slices"

// top keeps the best hits of a search, which are offered in ascending order of row.
type top struct {
	entries []entry // once there are limit of them, a heap with the worst first
	limit   int
	ties    TieOrder // nil for the order of rows
	need    points   // no row with fewer can enter
}

// entry carries its place in the tie order, which would cost a cache miss to look up for each comparison.
type entry struct {
	candidate
	place uint64
}

func (t *top) reset(s Search) {
	*t = top{entries: t.entries[:0], limit: s.Limit, need: 1}
	if s.Limit > 0 {
		t.ties = s.Ties
	}
}

func (t *top) full() bool { return t.limit > 0 && len(t.entries) == t.limit }

func (t *top) admits(e entry) bool { return !t.full() || t.better(e, t.entries[0]) }

func (t *top) offer(e entry) {
	switch {
	case !t.full():
		t.entries = append(t.entries, e)
		if !t.full() {
			return
		}
		for i := len(t.entries)/2 - 1; i >= 0; i-- {
			t.sink(i, t.entries[i])
		}
	case t.admits(e):
		t.sink(0, e)
	default:
		return
	}
	t.need = t.entries[0].points
	if t.ties == nil {
		t.need++
	}
}

// finish appends the hits, in order if there is a limit.
func (t *top) finish(dst []Hit) []Hit {
	if t.limit > 0 {
		slices.SortFunc(t.entries, func(a, b entry) int {
			if t.better(a, b) {
				return -1
			}
			return 1
		})
	}
	for _, e := range t.entries {
		dst = append(dst, Hit{Row: e.row, Score: e.points.score()})
	}
	return dst
}

// sink puts e at index i of the heap, or as far below as it belongs.
func (t *top) sink(i int, e entry) {
	heap := t.entries
	for child := 2*i + 1; child < len(heap); child = 2*i + 1 {
		if child+1 < len(heap) && t.better(heap[child], heap[child+1]) {
			child++
		}
		if !t.better(e, heap[child]) {
			break
		}
		heap[i] = heap[child]
		i = child
	}
	heap[i] = e
}

func (t *top) better(a, b entry) bool {
	switch {
	case a.points != b.points:
		return a.points > b.points
	case a.place != b.place:
		return a.place < b.place
	default:
		return t.ties != nil && t.ties.CompareKeys(a.row, b.row) < 0
	}
}
