package vector

// recycler holds back removed nodes until every reader that might have seen them has left.
// Time is cut into epochs, of which only the current one and the one before can have readers.
type recycler struct {
	epoch   int // 0 or 1
	readers [2]int
	retired [2][]uint32
	free    []uint32
}

func (r *recycler) enter() (epoch int) {
	r.readers[r.epoch]++
	return r.epoch
}

func (r *recycler) retire(n uint32) { r.retired[r.epoch] = append(r.retired[r.epoch], n) }

// take returns a node that nothing refers to, or noNode.
func (r *recycler) take() uint32 {
	for range r.retired {
		if before := 1 - r.epoch; len(r.free) == 0 && r.readers[before] == 0 {
			r.free, r.retired[before] = r.retired[before], r.free
			r.epoch = before
		}
	}
	if len(r.free) == 0 {
		return noNode
	}
	n := r.free[len(r.free)-1]
	r.free = r.free[:len(r.free)-1]
	return n
}

// leave ends what recycler.enter began.
func (x *Index) leave(epoch int) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.reuse.readers[epoch]--
}
