package vector

import "slices"

// Widths of the beam in which a node's neighbours are sought.
const (
	insertEf = 112
	repairEf = 48
)

// linkState is a walker's memory for changing links.
type linkState struct {
	chosen     [maxLevel + 1][]scored
	candidates []scored
	pruned     []scored
	old        []uint32
	hops       []uint32
}

// insert links a queued node into a graph that has an entry.
func (w *walker) insert(n uint32) {
	s, entry := w.nodes, w.x.entry.Load()
	height := s.info(n).level()
	top := min(height, s.info(entry).level())
	from := w.descend(s.code(n), entry, top)
	anchor := entry
	for level := height; level >= 0; level-- {
		w.chosen[level] = w.chosen[level][:0]
		if level <= top {
			found := w.neighbours(n, from, level, insertEf)
			w.chosen[level] = w.choose(w.chosen[level], found, degree)
			if len(found) > 0 {
				from = found[0].node()
				anchor = from
			}
		}
		s.setLinks(n, level, w.chosen[level])
	}

	// Only now can others find the node, and from the bottom up, so no walk descends into a dead end.
	s.lock(anchor).Lock()
	s.ring(n).Store(s.successor(anchor))
	s.ring(anchor).Store(n)
	s.lock(anchor).Unlock()
	s.touch(anchor)
	for level := range top + 1 {
		for _, c := range w.chosen[level] {
			w.addLink(c.node(), level, score(n, c.distance()))
		}
	}
	for height > s.info(entry).level() && !w.x.entry.CompareAndSwap(entry, n) {
		entry = w.x.entry.Load()
	}
}

// neighbours walks one level for the live nodes nearest to n, and returns them nearest first.
func (w *walker) neighbours(n, from uint32, level, ef int) []scored {
	w.begin(w.nodes.code(n), ef)
	for near, ok := w.start(from), true; ok; near, ok = w.step(level) {
		for _, c := range near {
			if c.node() != n && w.nodes.alive(c.node()) {
				w.admit(c)
			}
		}
	}
	return w.sorted()
}

// choose extends a node's links up to limit, from candidates sorted nearest first. It passes over a candidate that
// is nearer to a closer link than to the node, so that the links lead in different directions.
func (w *walker) choose(links, candidates []scored, limit int) []scored {
	s := w.nodes
	for _, c := range candidates {
		if len(links) >= limit {
			break
		}
		candidate := s.code(c.node())
		covered := slices.ContainsFunc(links, func(l scored) bool {
			return l == c || l < c && distance(candidate, s.code(l.node()), s.width) < c.distance()
		})
		if !covered {
			links = append(links, c)
		}
	}
	return links
}

// addLink links n to another node, and prunes n's links if there is no room.
func (w *walker) addLink(n uint32, level int, to scored) {
	s := w.nodes
	s.lock(n).Lock()
	defer s.lock(n).Unlock()
	w.old = s.links(w.old[:0], n, level)
	if slices.Contains(w.old, to.node()) {
		return
	}
	slots := s.slots(n, level)
	if len(w.old) < len(slots) {
		slots[len(w.old)].Store(to.node())
		s.touch(n)
		return
	}
	w.candidates = append(w.living(w.candidates[:0], n, w.old), to)
	slices.Sort(w.candidates)
	w.pruned = w.choose(w.pruned[:0], w.candidates, len(slots))
	s.setLinks(n, level, w.pruned)
}

// living appends the live ones among others, but for n itself, once each and with their distances from n.
func (w *walker) living(dst []scored, n uint32, others []uint32) []scored {
	w.begin(w.nodes.code(n), 1)
	w.visited.add(n)
	w.batch = w.batch[:0]
	for _, other := range others {
		w.visit(other)
	}
	for _, c := range w.measure() {
		if w.nodes.alive(c.node()) {
			dst = append(dst, c)
		}
	}
	return dst
}

// repair replaces a linked node's links to condemned nodes.
func (w *walker) repair(n uint32) {
	s := w.nodes
	if s.info(n).state.Load() != stateLinked {
		return
	}
	for level := range s.info(n).level() + 1 {
		for _, c := range w.replaceLinks(n, level) {
			if s.alive(n) {
				w.addLink(c.node(), level, score(n, c.distance()))
			}
		}
	}
	if next := s.successor(n); next != s.ring(n).Load() {
		s.ring(n).Store(next)
		s.touch(n)
	}
}

// replaceLinks returns the links that it adds. They come from the lost nodes' own links, or from a walk if much is lost.
func (w *walker) replaceLinks(n uint32, level int) []scored {
	s := w.nodes
	s.lock(n).Lock()
	defer s.lock(n).Unlock()
	w.old, w.hops = s.links(w.old[:0], n, level), w.hops[:0]
	lost := 0
	for _, to := range w.old {
		if s.condemned(to) {
			w.hops = s.links(w.hops, to, level)
			lost++
		}
	}
	if lost == 0 {
		return nil
	}
	kept := w.living(w.chosen[0][:0], n, w.old)
	if len(kept) <= lost {
		w.candidates = append(w.candidates[:0], w.neighbours(n, n, level, repairEf)...)
	} else {
		w.candidates = w.living(w.candidates[:0], n, w.hops)
		slices.Sort(w.candidates)
	}
	w.chosen[0] = w.choose(kept, w.candidates, len(w.old))
	s.setLinks(n, level, w.chosen[0])
	return w.chosen[0][len(kept):]
}
