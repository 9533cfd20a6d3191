package rank

// meritHeap has the row of greatest merit first. container/heap would box every element.
type meritHeap []scored

func (h *meritHeap) push(s scored) {
	heap := append(*h, s)
	i := len(heap) - 1
	for ; i > 0 && heap[(i-1)/2].merit < s.merit; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = s
	*h = heap
}

func (h *meritHeap) anyAbove(bound merit) bool { return len(*h) > 0 && (*h)[0].merit > bound }

// popTies moves all the rows of the greatest merit to dst.
func (h *meritHeap) popTies(dst []scored) []scored {
	for best := (*h)[0].merit; len(*h) > 0 && (*h)[0].merit == best; {
		dst = append(dst, h.pop())
	}
	return dst
}

func (h *meritHeap) pop() scored {
	heap := *h
	best, last := heap[0], heap[len(heap)-1]
	size := len(heap) - 1
	i := 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && heap[child+1].merit > heap[child].merit {
			child++
		}
		if heap[child].merit <= last.merit {
			break
		}
		heap[i] = heap[child]
		i = child
	}
	heap[i] = last
	*h = heap[:size]
	return best
}
