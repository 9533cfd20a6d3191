// Package vector finds the rows whose vectors are nearest to a query by cosine.
//
// The full vectors stay with the caller. The index keeps an 8-bit code of each, and a layered graph (HNSW) with one
// node for each distinct code, so that any number of duplicates are a single node. A search walks the graph, or scans
// when that is cheaper, and rescores the best rows with their full vectors.
//
// A row is findable once Put returns; it is linked in the background. A node's code never changes. A node that loses
// its last row is dead: walks pass through it until a sweep links around it, and its memory is reused once the
// searches that may have seen it have ended. That is why walks take no lock.
//
// Every method may be called beside any other, except that loading comes first and SavePages runs one at a time.
//
// Its exported names are not meant for users: they were exported by accident, and stay only for compatibility.
package vector

import (
	"sync"
	"sync/atomic"
)

// Index serves the searches of one vector column.
type Index struct {
	dims    int
	nodes   nodes
	nodeOf  rowNodes
	entry   atomic.Uint32 // where walks start: a node of the top level, which no sweep removes
	resets  atomic.Uint32 // how often the graph was started afresh
	saves   atomic.Uint32 // how many calls of SavePages have begun
	called  atomic.Bool   // a search or a change has arrived since the indexer last looked
	closed  atomic.Bool
	walkers sync.Pool
	indexer sync.WaitGroup

	// mu guards what follows, and every change of a node's state or rows.
	mu       sync.Mutex
	byHash   map[uint64]uint32 // the live node of each code
	groups   map[uint32]*group // the rows of the nodes that have several
	queue    []uint32          // nodes to link; elements are never overwritten, so searches read it unlocked
	linked   int               // nodes in the graph, dead ones too
	dead     int
	holed    bool // loading left many dead nodes, which have no code to steer a walk by
	indexing bool
	reuse    recycler
	scratch  code
}

// New returns an empty index of vectors that have dims components.
func New(dims int) *Index {
	x := &Index{
		dims:    dims,
		byHash:  map[uint64]uint32{},
		groups:  map[uint32]*group{},
		scratch: newCode(dims),
	}
	x.nodes.init(dims)
	x.walkers.New = func() any { return &walker{x: x, nodes: &x.nodes, query: newCode(dims)} }
	return x
}

// Put adds or replaces a row's vector, which must be finite and not all zeros. It does not keep v.
func (x *Index) Put(row uint32, v []float32) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.put(row, v)
	x.wake()
}

func (x *Index) put(row uint32, v []float32) {
	x.scratch.quantise(v)
	hash, exact := x.scratch.hash(x.dims), fingerprint(v)
	n := x.byHash[hash]
	if n == noNode {
		n = x.allocate(hash)
		x.byHash[hash] = n
		x.queue = append(x.queue, n)
	}
	if node := x.nodes.code(n); node.row.Load() == noRow {
		node.copyFrom(x.scratch, x.nodes.width)
		x.nodes.info(n).fingerprint = exact
	}
	x.attach(row, n, exact)
}

// allocate returns a queued node without rows, links or code.
func (x *Index) allocate(hash uint64) uint32 {
	n := x.reuse.take()
	if n == noNode {
		n = x.nodes.add()
	}
	x.nodes.prepare(n, hash)
	return n
}

// Remove forgets a row's vector, if it has one.
func (x *Index) Remove(row uint32) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if n := x.nodeOf.get(row); n != noNode {
		x.detach(row, n)
		x.nodeOf.slot(row).node.Store(noNode)
		x.wake()
	}
}

// Pending counts the distinct vectors that are not yet in the graph.
func (x *Index) Pending() int {
	x.mu.Lock()
	defer x.mu.Unlock()
	return len(x.queue)
}

// Close stops indexing and waits for its goroutines. The other methods still work afterwards.
func (x *Index) Close() {
	x.mu.Lock()
	x.closed.Store(true)
	x.mu.Unlock()
	x.indexer.Wait()
}
