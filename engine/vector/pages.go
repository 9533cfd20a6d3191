package vector

import (
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"sync/atomic"
)

const (
	pageVersion     = 1
	nodeHeaderBytes = 2 + 8 + 4 // place, hash, successor
	maxSavedPages   = 1 << 22
	holedShare      = 128 // a sweep follows loading if one node in this many is dead
)

// SavePages passes to save, ascending, the pages that have changed since saved was last called. save may keep data.
// The graph goes on changing meanwhile, so the pages need not agree with each other; FinishLoad mends that.
func (x *Index) SavePages(save func(page uint32, data []byte) error) (saved func(), err error) {
	round := x.saves.Add(1)
	pages := *x.nodes.pages.Load()
	for i, p := range pages {
		if !p.changed.Swap(false) && !p.unsaved.Load() {
			continue
		}
		p.unsaved.Store(true)
		if err := save(uint32(i), x.encodePage(uint32(i), round)); err != nil {
			return nil, err
		}
	}
	return func() {
		for _, p := range pages {
			p.unsaved.Store(false)
		}
	}, nil
}

func (x *Index) encodePage(page, round uint32) []byte {
	x.mu.Lock()
	defer x.leave(x.reuse.enter())
	x.mu.Unlock()

	s := &x.nodes
	data := append(make([]byte, 0, nodesPerPage*(nodeHeaderBytes+4*baseSlots)), pageVersion)
	links := make([]uint32, 0, baseSlots)
	for place := range uint32(nodesPerPage) {
		n := page*nodesPerPage + place
		info := s.info(n)
		if state := info.state.Load(); state != stateLinked && state != stateCondemned {
			continue
		}
		if info.linkedIn.Load() == round {
			// The links that lead to it may be missing from pages already written.
			s.touch(n)
			continue
		}
		data = binary.LittleEndian.AppendUint16(data, uint16(place))
		data = binary.LittleEndian.AppendUint64(data, info.hash)
		data = binary.LittleEndian.AppendUint32(data, s.ring(n).Load())
		for level := range info.level() + 1 {
			links = s.links(links[:0], n, level)
			data = append(data, byte(len(links)))
			for _, to := range links {
				data = binary.LittleEndian.AppendUint32(data, to)
			}
		}
	}
	return data
}

// LoadPage reads a saved page into a new index. FinishLoad must follow the last.
func (x *Index) LoadPage(page uint32, data []byte) error {
	if len(data) == 0 || data[0] != pageVersion || page >= maxSavedPages {
		return fmt.Errorf("vector page %d is not of format version %d", page, pageVersion)
	}
	for rest := data[1:]; len(rest) > 0; {
		next, ok := x.loadNode(page, rest)
		if !ok {
			return fmt.Errorf("vector page %d is damaged at byte %d", page, len(data)-len(rest))
		}
		rest = next
	}
	return nil
}

func (x *Index) loadNode(page uint32, data []byte) (rest []byte, ok bool) {
	if len(data) < nodeHeaderBytes {
		return nil, false
	}
	s, place := &x.nodes, uint32(binary.LittleEndian.Uint16(data))
	n := page*nodesPerPage + place
	if place >= nodesPerPage || n < s.count.Load() {
		return nil, false
	}
	for s.count.Load() <= n {
		s.add()
	}
	s.prepare(n, binary.LittleEndian.Uint64(data[2:]))
	s.info(n).state.Store(stateLinked)
	s.ring(n).Store(binary.LittleEndian.Uint32(data[10:]))
	data = data[nodeHeaderBytes:]
	for level := range s.info(n).level() + 1 {
		slots := s.slots(n, level)
		if len(data) == 0 || int(data[0]) > len(slots) || len(data) <= 4*int(data[0]) {
			return nil, false
		}
		count := int(data[0])
		for i := range count {
			slots[i].Store(binary.LittleEndian.Uint32(data[1+4*i:]))
		}
		data = data[1+4*count:]
	}
	return data, true
}

// FinishLoad takes every row that has a vector. A row whose code has a saved node joins it, and the others are
// queued. A saved node that no row claims is dead.
func (x *Index) FinishLoad(each iter.Seq2[uint32, []float32]) {
	x.mu.Lock()
	defer x.mu.Unlock()
	s := &x.nodes
	heights := make([]uint8, s.count.Load()) // of a saved node, its level plus one
	x.byHash = make(map[uint64]uint32, len(heights))
	for n := uint32(1); int(n) < len(heights); n++ {
		if info := s.info(n); info.state.Load() == stateLinked {
			heights[n] = uint8(info.level() + 1)
			x.byHash[info.hash] = n
			x.linked++
		} else {
			x.reuse.free = append(x.reuse.free, n)
		}
	}
	for row, v := range each {
		x.put(row, v)
	}
	entry := uint32(noNode)
	for i, height := range heights {
		n := uint32(i)
		if height == 0 {
			continue
		}
		for level := range int(height) {
			s.dropStrayLinks(n, level, heights)
		}
		if !s.alive(n) {
			x.dead++
			if hash := s.info(n).hash; x.byHash[hash] == n {
				delete(x.byHash, hash)
			}
		} else if height > heights[entry] {
			entry = n
		}
	}
	x.entry.Store(entry)
	x.holed = x.dead > x.linked/holedShare
	s.mendRing(heights)
	if entry == noNode {
		(&indexer{Index: x}).reset()
	}
	x.wake()
}

// dropStrayLinks removes the links to nodes that were not saved, or not at this level.
func (s *nodes) dropStrayLinks(n uint32, level int, heights []uint8) {
	stray := func(to uint32) bool { return int(to) >= len(heights) || int(heights[to]) <= level }
	var room [baseSlots]uint32
	links := s.links(room[:0], n, level)
	if !slices.ContainsFunc(links, stray) {
		return
	}
	var kept []scored
	for _, to := range slices.DeleteFunc(links, stray) {
		kept = append(kept, score(to, 0))
	}
	s.setLinks(n, level, kept)
}

// mendRing joins whatever stretches of the ring were saved into one ring through all the saved nodes.
func (s *nodes) mendRing(heights []uint8) {
	// A compact copy keeps the chase below in the cache. noNode marks a node that is absent or already joined.
	next := make([]uint32, len(heights))
	for i, height := range heights {
		n := uint32(i)
		if height > 0 {
			next[n] = max(1, s.ring(n).Load())
		}
	}
	var first atomic.Uint32
	last := &first
	for i := range next {
		for n := uint32(i); int(n) < len(next) && next[n] != noNode; {
			last.Store(n)
			last = s.ring(n)
			n, next[n] = next[n], noNode
		}
	}
	last.Store(first.Load())
}
