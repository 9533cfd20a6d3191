package text

// top keeps the best hits of a search, which are offered in ascending order of row.
type top struct {
	dst    []Hit // the caller's own hits, then ours: once there are limit of them, a heap with the worst first
	start  int
	limit  int
	before func(a, b uint32) bool // nil for the order of rows
	need   points                 // no row with fewer can enter
}

func newTop(s Search, dst []Hit) top {
	t := top{dst: dst, start: len(dst), limit: s.Limit, need: 1}
	if !s.RowOrderIsTieOrder {
		t.before = s.Before
	}
	return t
}

func (t *top) full() bool { return t.limit > 0 && len(t.dst)-t.start == t.limit }

func (t *top) admits(c candidate) bool {
	if c.points != t.need || t.before == nil || !t.full() {
		return c.points >= t.need
	}
	return t.before(c.row, t.dst[t.start].Row)
}

func (t *top) offer(c candidate) {
	hit := Hit{Row: c.row, Score: c.points.score()}
	switch {
	case !t.full():
		t.dst = append(t.dst, hit)
		if !t.full() {
			return
		}
		t.heapify()
	case t.admits(c):
		t.sink(t.dst[t.start:], 0, hit)
	default:
		return
	}
	t.need = points(t.dst[t.start].Score * pointsPerScore)
	if t.before == nil {
		t.need++
	}
}

// finish returns the hits, in order if there is a limit.
func (t *top) finish() []Hit {
	if t.limit <= 0 {
		return t.dst
	}
	if !t.full() {
		t.heapify()
	}
	heap := t.dst[t.start:]
	for last := len(heap) - 1; last > 0; last-- {
		hit := heap[last]
		heap[last] = heap[0]
		t.sink(heap[:last], 0, hit)
	}
	return t.dst
}

func (t *top) heapify() {
	heap := t.dst[t.start:]
	for i := len(heap)/2 - 1; i >= 0; i-- {
		t.sink(heap, i, heap[i])
	}
}

// sink puts hit at index i of heap, or as far below as it belongs.
func (t *top) sink(heap []Hit, i int, hit Hit) {
	for child := 2*i + 1; child < len(heap); child = 2*i + 1 {
		if child+1 < len(heap) && t.better(heap[child], heap[child+1]) {
			child++
		}
		if !t.better(hit, heap[child]) {
			break
		}
		heap[i] = heap[child]
		i = child
	}
	heap[i] = hit
}

func (t *top) better(a, b Hit) bool {
	if a.Score != b.Score {
		return a.Score > b.Score
	}
	if t.before == nil {
		return a.Row < b.Row
	}
	return t.before(a.Row, b.Row)
}
