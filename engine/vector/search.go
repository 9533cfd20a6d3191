package vector

import (
	"math"
	"slices"
	"unsafe"
)

// Hit is a row and the cosine of its vector to the query.
type Hit struct {
	Row        uint32
	Similarity float64
}

// Search says which rows are wanted. All of its functions must be set; none is called with a lock held.
type Search struct {
	Limit int
	// Ef is the width of the walk's beam, which trades speed for recall. It is at least Limit; 0 picks a default.
	Ef int
	// Rough lets a walk rank its hits by their compact codes, which is good to about two digits and saves a third.
	Rough bool
	// Filter keeps, in place and in any order, the rows that may be returned.
	Filter func(rows []uint32) []uint32
	// Estimate is an upper bound on how many rows pass the filter.
	Estimate int
	// Each lists every row that passes, once, with or without a vector.
	Each func(visit func(rows []uint32) error) error
	// Vector returns a row's full vector or nil. It may read an older snapshot than the index holds.
	Vector func(row uint32) []float32
	// Pause is called about every 50 µs, and may block. An error ends the search.
	Pause func() error
}

const (
	defaultEf        = 64
	rescoredTogether = 8
	widening         = 4 // of a default beam whose codes are too alike to be ranked

	// The unit of cost is one node met on a walk.
	nodesPerBeamSlot = 8 // that an unfiltered walk meets
	scannedPerUnit   = 2 // rows compared by a scan
	listedPerUnit    = 8 // rows that a scan tries against the filter
	rescoreUnits     = 4
	pauseBytes       = 128 << 10 // of codes read between pauses
)

// searchState is a walker's memory for one search.
type searchState struct {
	Search
	q             []float32
	top           ranking
	rescored      marks
	rows, members []uint32
	asked, passed int // nodes put to the filter, and those that it kept
	unpaused      int // bytes of work since the last pause
	scanRows      func(rows []uint32) error
}

// Search appends to dst the rows nearest to q, best first by exact cosine.
// It finds Limit of them, or else every passing row that has a vector.
func (x *Index) Search(q []float32, s Search, dst []Hit) ([]Hit, error) {
	if s.Limit <= 0 {
		return dst, nil
	}
	x.noteCall()
	w := x.walkers.Get().(*walker)
	w.Search, w.q, w.unpaused = s, q, 0
	w.query.quantise(q)
	hash := w.query.hash(x.dims)

	x.mu.Lock()
	epoch := x.reuse.enter()
	v := view{queue: x.queue, size: len(x.byHash), entry: x.entry.Load(), resets: x.resets.Load()}
	if n := x.byHash[hash]; n != noNode && x.nodes.info(n).state.Load() == stateLinked {
		v.twin = n
	}
	x.mu.Unlock()
	defer func() {
		x.leave(epoch)
		w.Search, w.q = Search{}, nil
		x.walkers.Put(w)
	}()

	done, err := w.searchGraph(v)
	if err == nil && !done {
		err = w.scan()
	}
	if err != nil {
		return dst, err
	}
	return append(dst, w.top.sorted()...), nil
}

// view is the index as a search found it.
type view struct {
	queue  []uint32
	size   int // live nodes
	entry  uint32
	twin   uint32 // the linked node that has the query's own code, if any
	resets uint32
}

// searchGraph reports false if it is left to a scan to find the hits.
func (w *walker) searchGraph(v view) (bool, error) {
	if v.entry == noNode || w.Limit > v.size {
		return false, nil
	}
	ef := max(w.Limit, w.Ef)
	if w.Ef == 0 && !w.Rough {
		ef = max(defaultEf, w.Limit+w.Limit/8)
	}
	for ; ; ef *= widening {
		passing := float64(max(1, min(w.Estimate, v.size)))
		cost := float64(ef)*nodesPerBeamSlot*float64(v.size)/passing + float64(len(v.queue)/scannedPerUnit)
		if cost > float64(w.Estimate/scannedPerUnit) {
			return false, nil
		}
		if done, err := w.walk(v, ef); !done {
			return false, err
		}
		found := w.sorted()
		if w.Ef == 0 && w.blurred(found) {
			continue
		}
		err := w.rescore(found)
		return w.top.full() && w.x.resets.Load() == v.resets, err
	}
}

// walk fills the beam from the graph and the queue. It gives up once it has cost as much as a scan would.
func (w *walker) walk(v view, ef int) (bool, error) {
	from := w.descend(w.query, v.entry, 0)
	w.begin(w.query, ef)
	w.asked, w.passed = 0, 0
	paid := 0
	for near, ok := w.start(from, v.twin), true; ok; near, ok = w.step(0) {
		met := len(w.visited.set)
		if err := w.admitPassing(near, met-paid); err != nil {
			return false, err
		}
		paid = met
		passing := min(w.Estimate, v.size*(w.passed+1)/(w.asked+1))
		if met > w.Estimate/listedPerUnit+passing/scannedPerUnit {
			return false, nil
		}
	}
	for batch := range slices.Chunk(v.queue, batchSize) {
		for _, n := range batch {
			w.visit(n)
		}
		if err := w.admitPassing(w.measure(), len(batch)); err != nil {
			return false, err
		}
	}
	return true, nil
}

// admitPassing offers the beam those nodes that have a passing row, and accounts for the work of finding them.
func (w *walker) admitPassing(near []scored, work int) error {
	var rowOf [baseSlots + batchSize]uint32
	rows := w.rows[:0]
	for i, c := range near {
		rowOf[i] = w.nodes.code(c.node()).row.Load()
		if rowOf[i] < manyRows {
			rows = append(rows, rowOf[i])
		}
	}
	w.rows = rows
	w.asked += len(rows)
	if len(rows) > 0 {
		rows = w.Filter(rows)
	}
	w.passed += len(rows)
	all := len(rows) == len(w.rows)
	for i, c := range near {
		switch row := rowOf[i]; {
		case row == manyRows:
			err := w.eachMember(c.node(), func([]uint32, bool) bool {
				w.admit(c)
				return false
			})
			if err != nil {
				return err
			}
		case row != noRow && (all || slices.Contains(rows, row)):
			w.admit(c)
		}
	}
	return w.spend(work)
}

// eachMember visits a group's passing rows in batches, none empty, until visit returns false.
func (w *walker) eachMember(n uint32, visit func(rows []uint32, mixed bool) bool) error {
	for end := math.MaxInt; end > 0; {
		var mixed bool
		w.members, end, mixed = w.x.members(w.members[:0], n, end)
		if rows := w.Filter(w.members); len(rows) > 0 && !visit(rows, mixed) {
			break
		}
		if err := w.spend(len(w.members)); err != nil {
			return err
		}
	}
	return nil
}

// blurred reports whether most of a full beam is within rounding of one distance, so that better rows may lie outside.
func (w *walker) blurred(found []scored) bool {
	if len(found) < w.ef {
		return false
	}
	inner, outer := found[min(w.Limit-1, w.ef/widening)], found[w.ef-1]
	return outer.chord()-inner.chord() < w.query.scale+w.nodes.code(outer.node()).scale
}

// likelyChord is the least that a row of the node is likely to be from the query. Rounding adds a twelfth of a
// squared step for each component on average, and beyond that moves a distance by well under a step.
func (w *walker) likelyChord(c scored) float64 {
	a, b := w.query.scale, w.nodes.code(c.node()).scale
	bias := float64(w.x.dims) * (a*a + b*b) / 12
	return math.Sqrt(max(0, 2*float64(c.distance())-bias)) - a - b
}

// rescore ranks the rows of the beam's nodes by their full vectors.
func (w *walker) rescore(found []scored) error {
	w.top.reset(w.Limit)
	w.rescored.reset()
	for i, c := range found {
		if i%rescoredTogether == 0 && i < w.Limit && !w.Rough {
			w.prefetchVectors(found[i:min(i+rescoredTogether, w.Limit, len(found))])
		}
		if w.likelyChord(c) > w.top.reach {
			continue
		}
		var err error
		switch row := w.nodes.code(c.node()).row.Load(); row {
		case noRow:
		case manyRows:
			taken := 0
			err = w.eachMember(c.node(), func(rows []uint32, mixed bool) bool {
				taken += w.rankOnce(rows)
				return mixed || taken < w.Limit
			})
		default:
			// A node keeps its one row for life, so this is the row that passed the filter.
			if !w.Rough {
				w.rows = append(w.rows[:0], row)
				w.rankOnce(w.rows)
			} else if w.rescored.add(row) {
				w.top.offer(Hit{Row: row, Similarity: 1 - float64(c.distance())})
			}
		}
		if err == nil {
			err = w.spend(0)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// prefetchVectors lets the cache misses of rescoring some nodes overlap.
func (w *walker) prefetchVectors(nodes []scored) {
	const firstBytes = 512
	var vectors [rescoredTogether][]float32
	for i, c := range nodes {
		if row := w.nodes.code(c.node()).row.Load(); row != noRow && row != manyRows {
			vectors[i] = w.Vector(row)
		}
	}
	for _, v := range vectors {
		if v != nil {
			prefetch(unsafe.Pointer(unsafe.SliceData(v)), min(4*len(v), firstBytes))
		}
	}
}

// rankOnce counts the rows that it ranks. A row that is changed during a walk may be met twice.
func (w *walker) rankOnce(rows []uint32) (ranked int) {
	for _, row := range rows {
		if w.rescored.add(row) && w.rank(row) {
			ranked++
		}
	}
	return ranked
}

// rank offers a row to the result by its full vector, if it has one.
func (w *walker) rank(row uint32) bool {
	v := w.Vector(row)
	if v == nil {
		return false
	}
	prefetch(unsafe.Pointer(unsafe.SliceData(v)), 4*len(v))
	w.top.offer(Hit{Row: row, Similarity: Cosine(w.q, v)})
	w.unpaused += rescoreUnits * w.nodes.stride
	return true
}

// spend accounts for work, and pauses when enough is done.
func (w *walker) spend(units int) error {
	const minUnitBytes = 256 // a short code still costs its cache misses
	w.unpaused += units * max(minUnitBytes, w.nodes.stride)
	if w.unpaused < pauseBytes {
		return nil
	}
	w.unpaused = 0
	return w.Pause()
}

// scan ranks every passing row. It is exact: a code rules a row out only if the worst rounding could not save it.
func (w *walker) scan() error {
	w.top.reset(w.Limit)
	if w.scanRows == nil {
		w.scanRows = w.scanBatches
	}
	return w.Each(w.scanRows)
}

func (w *walker) scanBatches(rows []uint32) error {
	const curvature = 1.05 // covers the difference between an error's chord and its sine
	s := w.nodes
	errorPerStep := curvature * math.Sqrt(float64(s.dims)) / 2
	var nodeOf [batchSize]uint32
	for batch := range slices.Chunk(rows, batchSize) {
		for i, row := range batch {
			nodeOf[i] = w.x.nodeOf.get(row)
		}
		for _, n := range nodeOf[:len(batch)] {
			if n != noNode {
				prefetch(unsafe.Pointer(s.code(n).header), s.stride)
			}
		}
		for i, row := range batch {
			if n := nodeOf[i]; n != noNode {
				c := s.code(n)
				reach := w.top.reach + errorPerStep*(w.query.scale+c.scale)
				if 2*float64(distance(w.query, c, s.width)) > reach*reach {
					continue
				}
			}
			w.rank(row)
		}
		if err := w.spend(len(batch)/scannedPerUnit + 1); err != nil {
			return err
		}
	}
	return nil
}
