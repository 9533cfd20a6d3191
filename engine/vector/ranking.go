package vector

import (
	"cmp"
	"math"
	"slices"
)

// ranking keeps the best hits; ties go to the lower row.
type ranking struct {
	limit int
	hits  []Hit   // once full, a heap with the worst first
	reach float64 // the chord from the query beyond which no row can enter
}

func compareHits(a, b Hit) int {
	switch {
	case a.Similarity > b.Similarity:
		return -1
	case a.Similarity < b.Similarity:
		return 1
	default:
		return cmp.Compare(a.Row, b.Row)
	}
}

func (r *ranking) reset(limit int) { r.limit, r.hits, r.reach = limit, r.hits[:0], math.Inf(1) }

func (r *ranking) full() bool { return len(r.hits) == r.limit }

func (r *ranking) offer(h Hit) {
	switch {
	case !r.full():
		r.hits = append(r.hits, h)
		if !r.full() {
			return
		}
		for i := r.limit/2 - 1; i >= 0; i-- {
			r.sink(i)
		}
	case compareHits(h, r.hits[0]) < 0:
		r.hits[0] = h
		r.sink(0)
	default:
		return
	}
	r.reach = math.Sqrt(2 - 2*r.hits[0].Similarity)
}

func (r *ranking) sink(i int) {
	hits := r.hits
	for child := 2*i + 1; child < len(hits); child = 2*i + 1 {
		if child+1 < len(hits) && compareHits(hits[child+1], hits[child]) > 0 {
			child++
		}
		if compareHits(hits[child], hits[i]) <= 0 {
			return
		}
		hits[i], hits[child] = hits[child], hits[i]
		i = child
	}
}

// sorted ends the ranking, and returns the hits best first.
func (r *ranking) sorted() []Hit {
	slices.SortFunc(r.hits, compareHits)
	return r.hits
}
