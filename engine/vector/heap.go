package vector

import "math"

// scored is a node with its distance, packed so that the nearer is the smaller.
type scored uint64

func score(node uint32, distance float32) scored {
	return scored(math.Float32bits(distance))<<32 | scored(node)
}

func (s scored) node() uint32 { return uint32(s) }

func (s scored) distance() float32 { return math.Float32frombits(uint32(s >> 32)) }

// chord is the straight distance between the two points on the unit sphere.
func (s scored) chord() float64 { return math.Sqrt(2 * float64(s.distance())) }

// heap keeps its smallest element first. Holding complements makes that the farthest node.
type heap []scored

func (h *heap) push(s scored) {
	*h = append(*h, s)
	items := *h
	i := len(items) - 1
	for ; i > 0 && s < items[(i-1)/2]; i = (i - 1) / 2 {
		items[i] = items[(i-1)/2]
	}
	items[i] = s
}

func (h *heap) pop() scored {
	items := *h
	first, last := items[0], len(items)-1
	*h = items[:last]
	if last > 0 {
		h.replaceFirst(items[last])
	}
	return first
}

func (h *heap) replaceFirst(s scored) {
	items, i := *h, 0
	for child := 1; child < len(items); child = 2*i + 1 {
		if child+1 < len(items) && items[child+1] < items[child] {
			child++
		}
		if s <= items[child] {
			break
		}
		items[i] = items[child]
		i = child
	}
	items[i] = s
}

// marks is a set of small numbers, one bit each, that is emptied in time proportional to its size.
type marks struct {
	words []uint64
	set   []uint32
}

// add reports whether n is new.
func (m *marks) add(n uint32) bool {
	word, bit := int(n/64), uint64(1)<<(n%64)
	if word >= len(m.words) {
		m.words = append(m.words, make([]uint64, word+1-len(m.words))...)
	}
	if m.words[word]&bit != 0 {
		return false
	}
	m.words[word] |= bit
	m.set = append(m.set, n)
	return true
}

func (m *marks) reset() {
	for _, n := range m.set {
		m.words[n/64] = 0
	}
	m.set = m.set[:0]
}
