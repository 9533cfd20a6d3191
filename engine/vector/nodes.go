package vector

import (
	"math/bits"
	"sync"
	"sync/atomic"
	"unsafe"
)

const (
	noNode       = 0
	nodesPerPage = 512
	degree       = 16 // HNSW's M: the links that a new node makes, and the most above level 0
	baseSlots    = 2 * degree
	maxLevel     = 7
	lockStripes  = 256
)

// The states of a node.
const (
	stateFree = iota
	stateQueued
	stateLinked
	stateCondemned // dead, and being linked around
)

// nodes stores codes and links in pages that never move. One goroutine at a time may add to it.
//
// A list of links ends at its first noNode. At level 0 it is preceded by the node's successor in a ring through all
// linked nodes. Pruning never touches the ring, so every node can be reached from every other, whatever the data.
type nodes struct {
	dims, width, stride int
	pages               atomic.Pointer[[]page]
	count               atomic.Uint32 // numbers in use, noNode among them
	locks               [lockStripes]sync.Mutex
}

type page struct {
	codes unsafe.Pointer
	links unsafe.Pointer // to nodesPerPage times baseLinks
	*ledger
}

type baseLinks [baseSlots]atomic.Uint32

// ledger is the part of a page that walks of level 0 do not read.
type ledger struct {
	infos   [nodesPerPage]info
	changed atomic.Bool // since SavePages last encoded it
	unsaved atomic.Bool // encoded, but not known to be committed
}

type info struct {
	hash        uint64          // of the code
	fingerprint uint64          // of the first row's full vector
	upper       []atomic.Uint32 // degree links for each level above 0
	state       atomic.Uint32
	linkedIn    atomic.Uint32 // Index.saves when it was linked
}

func (i *info) level() int { return len(i.upper) / degree }

func (s *nodes) init(dims int) {
	s.dims, s.width = dims, codeWidth(dims)
	s.stride = headerBytes + s.width
	s.pages.Store(new([]page))
	s.count.Store(1)
}

func (s *nodes) add() uint32 {
	n := s.count.Load()
	if pages := *s.pages.Load(); int(n/nodesPerPage) == len(pages) {
		grown := append(pages, page{ //nolint:gocritic // readers keep the old header
			codes:  newCodes(s.dims, nodesPerPage),
			links:  unsafe.Pointer(new([nodesPerPage]baseLinks)),
			ledger: new(ledger),
		})
		s.pages.Store(&grown)
	}
	s.count.Store(n + 1)
	return n
}

// prepare makes n a queued node without rows. Its hash picks its level: one node in 16 reaches the next.
func (s *nodes) prepare(n uint32, hash uint64) {
	const bitsPerLevel = 4
	i := s.info(n)
	i.hash = hash
	i.upper = make([]atomic.Uint32, degree*min(maxLevel, bits.TrailingZeros64(hash)/bitsPerLevel))
	s.code(n).row.Store(noRow)
	i.state.Store(stateQueued)
}

func (s *nodes) page(n uint32) *page { return &(*s.pages.Load())[n/nodesPerPage] }

func (s *nodes) info(n uint32) *info { return &s.page(n).infos[n%nodesPerPage] }

func (s *nodes) code(n uint32) code {
	return code{(*header)(unsafe.Add(s.page(n).codes, int(n%nodesPerPage)*s.stride))}
}

func (s *nodes) alive(n uint32) bool { return s.code(n).row.Load() != noRow }

func (s *nodes) condemned(n uint32) bool { return s.info(n).state.Load() == stateCondemned }

func (s *nodes) baseAddress(n uint32) unsafe.Pointer {
	return unsafe.Add(s.page(n).links, uintptr(n%nodesPerPage)*unsafe.Sizeof(baseLinks{}))
}

func (s *nodes) base(n uint32) *baseLinks { return (*baseLinks)(s.baseAddress(n)) }

func (s *nodes) ring(n uint32) *atomic.Uint32 { return &s.base(n)[0] }

// successor returns the next node in the ring that is not condemned.
func (s *nodes) successor(n uint32) uint32 {
	n = s.ring(n).Load()
	for s.condemned(n) {
		n = s.ring(n).Load()
	}
	return n
}

func (s *nodes) slots(n uint32, level int) []atomic.Uint32 {
	if level == 0 {
		return s.base(n)[1:]
	}
	return s.info(n).upper[(level-1)*degree:][:degree]
}

// links appends n's links to dst.
func (s *nodes) links(dst []uint32, n uint32, level int) []uint32 {
	slots := s.slots(n, level)
	for i := range slots {
		to := slots[i].Load()
		if to == noNode {
			break
		}
		dst = append(dst, to)
	}
	return dst
}

// setLinks replaces n's links. A walk that passes meanwhile sees some old ones and some new.
func (s *nodes) setLinks(n uint32, level int, links []scored) {
	slots := s.slots(n, level)
	for i := range slots {
		to := uint32(noNode)
		if i < len(links) {
			to = links[i].node()
		}
		if slots[i].Load() != to {
			slots[i].Store(to)
		}
	}
	s.touch(n)
}

// touch marks n's page for saving, and must follow the change.
func (s *nodes) touch(n uint32) {
	if changed := &s.page(n).changed; !changed.Load() {
		changed.Store(true)
	}
}

// lock returns the mutex that writers of n's links hold. Nobody holds two.
func (s *nodes) lock(n uint32) *sync.Mutex { return &s.locks[n%lockStripes] }
