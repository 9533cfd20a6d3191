package vector

import (
	"math"
	"slices"
	"unsafe"
)

// batchSize is how many rows or nodes are prefetched, or filtered, at once.
const batchSize = 32

// walker is one goroutine's memory for walking the graph. It is pooled.
type walker struct {
	x     *Index
	nodes *nodes

	target   code
	ef       int
	visited  marks
	frontier heap // nodes whose links are yet to be followed
	beam     heap // complements of the ef nearest nodes that may be returned
	batch    []uint32
	near     []scored
	found    []scored

	query code
	searchState
	linkState
}

// begin starts a walk for the ef nodes nearest to target.
func (w *walker) begin(target code, ef int) {
	w.target, w.ef = target, ef
	w.visited.reset()
	w.frontier, w.beam = w.frontier[:0], w.beam[:0]
}

// bound is what a node must be nearer than to enter the beam.
func (w *walker) bound() scored {
	if len(w.beam) < w.ef {
		return math.MaxUint64
	}
	return ^w.beam[0]
}

// descend goes greedily from the entry through the levels above floor, and returns where it ends.
func (w *walker) descend(target code, entry uint32, floor int) uint32 {
	s := w.nodes
	best := score(entry, distance(target, s.code(entry), s.width))
	for level := s.info(entry).level(); level > floor; {
		from := best
		w.batch = s.links(w.batch[:0], from.node(), level)
		for _, n := range w.batch {
			prefetch(unsafe.Pointer(s.code(n).header), s.stride)
		}
		for _, n := range w.batch {
			best = min(best, score(n, distance(target, s.code(n), s.width)))
		}
		if best == from {
			level--
		}
	}
	return best.node()
}

// visit adds n to the batch, unless the walk has seen it.
func (w *walker) visit(n uint32) {
	if w.visited.add(n) {
		prefetch(unsafe.Pointer(w.nodes.code(n).header), w.nodes.stride)
		w.batch = append(w.batch, n)
	}
}

// measure empties the batch, and returns those of its nodes that are near enough for the beam.
func (w *walker) measure() []scored {
	s, bound, near := w.nodes, w.bound(), w.near[:0]
	for _, n := range w.batch {
		if c := score(n, distance(w.target, s.code(n), s.width)); c < bound {
			near = append(near, c)
		}
	}
	w.batch, w.near = w.batch[:0], near
	return near
}

// start returns the nodes, measured and put on the frontier. noNode is ignored.
func (w *walker) start(nodes ...uint32) []scored {
	w.batch = w.batch[:0]
	for _, n := range nodes {
		if n != noNode {
			w.visit(n)
		}
	}
	near := w.measure()
	for _, c := range near {
		w.frontier.push(c)
	}
	return near
}

// step follows the links of the nearest node on the frontier, and returns the candidates for the beam that it finds.
func (w *walker) step(level int) (near []scored, ok bool) {
	if len(w.frontier) == 0 || w.frontier[0] > w.bound() {
		return nil, false
	}
	s, from := w.nodes, w.frontier.pop().node()
	slots := s.base(from)[:]
	if level > 0 {
		slots = s.slots(from, level)
	}
	for i := range slots {
		n := slots[i].Load()
		if n == noNode {
			break
		}
		w.visit(n)
	}
	near = w.measure()
	for _, c := range near {
		prefetch(s.baseAddress(c.node()), int(unsafe.Sizeof(baseLinks{})))
		w.frontier.push(c)
	}
	if len(w.frontier) > 0 {
		prefetch(s.baseAddress(w.frontier[0].node()), int(unsafe.Sizeof(baseLinks{})))
	}
	return near, true
}

// admit puts c in the beam if it is near enough.
func (w *walker) admit(c scored) {
	if len(w.beam) < w.ef {
		w.beam.push(^c)
	} else if c < ^w.beam[0] {
		w.beam.replaceFirst(^c)
	}
}

// sorted returns the beam, nearest first.
func (w *walker) sorted() []scored {
	w.found = w.found[:0]
	for _, c := range w.beam {
		w.found = append(w.found, ^c)
	}
	slices.Sort(w.found)
	return w.found
}
