package vector

import (
	"math"
	"sync/atomic"
)

// What a node holds in place of its one row.
const (
	noRow    = math.MaxUint32
	manyRows = math.MaxUint32 - 1
)

// group is the rows that share a code.
type group struct {
	rows  []uint32
	mixed bool // their full vectors may differ; if not, a search needs only as many as it returns
}

// attach moves a row to node n. exact is the fingerprint of its full vector.
func (x *Index) attach(row, n uint32, exact uint64) {
	slot, node, info := x.nodeOf.slot(row), x.nodes.code(n), x.nodes.info(n)
	old := slot.node.Load()
	if old != n && old != noNode {
		x.detach(row, old)
	}
	switch only := node.row.Load(); only {
	case noRow, row:
		info.fingerprint = exact
		node.row.Store(row)
	default:
		if only != manyRows {
			x.groups[n] = &group{rows: []uint32{only}}
			x.nodeOf.slot(only).place = 0
			node.row.Store(manyRows)
		}
		g := x.groups[n]
		g.mixed = g.mixed || exact != info.fingerprint
		if old != n {
			slot.place = uint32(len(g.rows))
			g.rows = append(g.rows, row)
		}
	}
	slot.node.Store(n)
}

// detach takes a row from its node n, which dies if that was its last.
func (x *Index) detach(row, n uint32) {
	node, info := x.nodes.code(n), x.nodes.info(n)
	if node.row.Load() == manyRows {
		g := x.groups[n]
		place, last := x.nodeOf.slot(row).place, g.rows[len(g.rows)-1]
		g.rows[place] = last
		x.nodeOf.slot(last).place = place
		g.rows = g.rows[:len(g.rows)-1]
		if len(g.rows) > 0 {
			return
		}
		delete(x.groups, n)
	}
	node.row.Store(noRow)
	delete(x.byHash, info.hash)
	if info.state.Load() == stateLinked {
		x.dead++
	}
}

// members appends a batch of node n's rows from the places below end, and returns where the next batch ends.
// A removal only moves a row to a lower place, so a reader that goes downward misses none.
func (x *Index) members(dst []uint32, n uint32, end int) (rows []uint32, next int, mixed bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	g := x.groups[n]
	if g == nil {
		return dst, 0, false
	}
	end = min(end, len(g.rows))
	next = max(0, end-batchSize)
	return append(dst, g.rows[next:end]...), next, g.mixed
}

const rowsPerBlock = 4096

// rowNodes maps a row to its node. One writer may run beside any number of readers.
type rowNodes struct {
	blocks atomic.Pointer[[][]rowSlot]
}

type rowSlot struct {
	node  atomic.Uint32
	place uint32 // in the node's group
}

func (r *rowNodes) get(row uint32) uint32 {
	blocks := r.blocks.Load()
	if blocks == nil || int(row/rowsPerBlock) >= len(*blocks) {
		return noNode
	}
	return (*blocks)[row/rowsPerBlock][row%rowsPerBlock].node.Load()
}

// slot makes room for the row, and is for the writer only.
func (r *rowNodes) slot(row uint32) *rowSlot {
	var blocks [][]rowSlot
	if p := r.blocks.Load(); p != nil {
		blocks = *p
	}
	for int(row/rowsPerBlock) >= len(blocks) {
		grown := append(blocks, make([]rowSlot, rowsPerBlock)) //nolint:gocritic // readers keep the old header
		r.blocks.Store(&grown)
		blocks = grown
	}
	return &blocks[row/rowsPerBlock][row%rowsPerBlock]
}
