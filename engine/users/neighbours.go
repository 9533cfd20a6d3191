package users

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// An item's neighbours lie in a small hash table of buckets, each one cache line. Adding to a pair touches one bucket,
// however many neighbours the item has; a list kept in order would touch them all, twenty times for each event.
const (
	bucketLinks = 8
	// maxNeighbours is the most neighbours that an item keeps.
	maxNeighbours = paged.PageSize
	// An item earns room for linksPerEngagement neighbours with each user who engages with it. Most items have one or
	// two, and pairs that were seen once each are not worth much memory.
	linksPerEngagement = 8
	// crowding is the share of their weight that a full bucket's neighbours keep when another pushes in. It lets
	// new neighbours displace old ones in the end.
	crowding = 0.99
)

// link is one neighbour: its row, the top 24 bits of its weight as a float32, and the low 8 bits of its generation.
// Zero is an empty place.
type link uint64

const generationMask = 0xff

func newLink(to item, weight float32) link {
	const half = generationMask/2 + 1
	return link(to.row())<<32 | link((math.Float32bits(weight)+half)&^generationMask) | link(to&generationMask)
}

func (l link) row() uint32 { return uint32(l >> 32) }

func (l link) weight() float32 { return math.Float32frombits(uint32(l) &^ generationMask) }

func (l link) target() item { return item(l) &^ (math.MaxUint32 &^ generationMask) }

// neighbourhood locates an item's buckets.
type neighbourhood struct {
	offset uint32
	size   uint32 // zero, or a power of two from bucketLinks up
	// engagements counts the positive events that paired the item.
	engagements uint32
}

func (n *neighbourhood) bucketOf(row uint32) uint32 {
	const goldenRatio = 0x9e3779b1
	return n.offset + row*goldenRatio>>24*bucketLinks&(n.size-1)
}

type neighbourhoods struct {
	byRow paged.Array[neighbourhood]
	links paged.Array[link]
	free  [paged.PageBits + 1][]uint32 // offsets, by the logarithm of the size
}

func newNeighbourhoods(epoch *paged.Epoch) neighbourhoods {
	return neighbourhoods{byRow: paged.NewArray[neighbourhood](epoch), links: paged.NewArray[link](epoch)}
}

// addAll goes through the additions in passes, each of which starts to fetch what the next needs.
func (n *neighbourhoods) addAll(additions []addition) {
	const passAdditions = 64
	var buckets [passAdditions]uint32
	for pass := range slices.Chunk(additions, passAdditions) {
		for i, a := range pass {
			hood := n.byRow.Get(a.from)
			buckets[i] = hood.bucketOf(a.link.row())
		}
		for _, bucket := range buckets[:len(pass)] {
			n.links.PrefetchPlace(bucket)
		}
		for _, bucket := range buckets[:len(pass)] {
			n.links.Prefetch(bucket)
		}
		for _, a := range pass {
			n.add(a)
		}
	}
}

// closeness is [Store.CoEngaged] for one row, but for a factor that is the same for all.
func (n *neighbourhoods) closeness(seeds []Seed, row uint32) (score float64) {
	for _, seed := range seeds {
		if hood := n.byRow.Get(seed.Row); hood.size > 0 {
			for _, l := range n.links.Run(hood.bucketOf(row), bucketLinks) {
				if l.row() == row {
					score += seed.Weight * float64(l.weight()) / (float64(hood.engagements) + seedPrior)
				}
			}
		}
	}
	return score
}

func (n *neighbourhoods) add(a addition) {
	hood := n.byRow.Edit(a.from)
	if a.link == 0 {
		hood.engagements++
		return
	}
	if hood.size == 0 {
		n.resize(hood, bucketLinks)
	}
	for {
		bucket := n.links.EditRun(hood.bucketOf(a.link.row()), bucketLinks)
		if addToBucket(bucket, a.link) {
			return
		}
		if hood.size == maxNeighbours || hood.size/linksPerEngagement > hood.engagements {
			crowdIn(bucket, a.link)
			return
		}
		n.resize(hood, 2*hood.size)
	}
}

// addToBucket reports false if the neighbour is new and there is no room.
func addToBucket(bucket []link, added link) bool {
	for i, l := range bucket {
		if l != 0 && l.row() != added.row() {
			continue
		}
		bucket[i] = added
		if l != 0 && l.target() == added.target() {
			bucket[i] = newLink(added.target(), l.weight()+added.weight())
		}
		return true
	}
	return false
}

// crowdIn puts a neighbour in place of the weakest, if it is stronger.
func crowdIn(bucket []link, added link) {
	weakest := 0
	for i, l := range bucket {
		bucket[i] = newLink(l.target(), l.weight()*crowding)
		if uint32(bucket[i]) < uint32(bucket[weakest]) {
			weakest = i
		}
	}
	if added.weight() > bucket[weakest].weight() {
		bucket[weakest] = added
	}
}

func (n *neighbourhoods) view(hood neighbourhood) []link {
	if hood.size == 0 {
		return nil
	}
	return n.links.Run(hood.offset, hood.size)
}

func (n *neighbourhoods) resize(hood *neighbourhood, size uint32) {
	old := *hood
	hood.offset, hood.size = n.allocate(size), size
	for _, l := range n.view(old) {
		if l != 0 {
			addToBucket(n.links.EditRun(hood.bucketOf(l.row()), bucketLinks), l)
		}
	}
	n.recycle(old)
}

func (n *neighbourhoods) allocate(size uint32) uint32 {
	free := &n.free[bits.TrailingZeros32(size)]
	if len(*free) == 0 {
		start := n.links.Pages() * paged.PageSize
		for end := start + paged.PageSize; end > start; end -= size {
			*free = append(*free, end-size)
		}
	}
	offset := (*free)[len(*free)-1]
	*free = (*free)[:len(*free)-1]
	clear(n.links.EditRun(offset, size))
	return offset
}

func (n *neighbourhoods) recycle(hood neighbourhood) {
	if hood.size > 0 {
		class := bits.TrailingZeros32(hood.size)
		n.free[class] = append(n.free[class], hood.offset)
	}
}

// SpareBytes returns the memory that is kept for the next neighbours.
func (s *Store) SpareBytes() (bytes int) {
	const linkBytes = 8
	for class, offsets := range s.neighbours.free {
		bytes += len(offsets) << class * linkBytes
	}
	return bytes
}

func (n *neighbourhoods) release(row uint32) {
	n.recycle(n.byRow.Get(row))
	n.byRow.Set(row, neighbourhood{})
}
