package main

import (
	"fmt"
	"slices"
	"sort"

	"github.com/tidal-pg/tidal-pg/engine/vector"
	"github.com/tidal-pg/tidal-pg/tests/datasets"
)

const (
	wantedRecall = 0.98
	widestEf     = 200
)

// truth holds the nearest rows of each query, best first.
type truth [][]vector.Hit

// findTruth compares every query with every row.
func findTruth(set datasets.Vectors) truth {
	const cachedQueries = 100
	t := make(truth, len(set.Queries))
	for first := 0; first < len(t); first += cachedQueries {
		for i, v := range set.Base {
			for q := first; q < min(first+cachedQueries, len(t)); q++ {
				t.offer(q, vector.Hit{Row: uint32(i), Similarity: vector.Cosine(set.Queries[q], v)})
			}
		}
	}
	return t
}

func (t truth) offer(query int, hit vector.Hit) {
	best := t[query]
	if at := sort.Search(len(best), func(i int) bool { return best[i].Similarity < hit.Similarity }); at < limit {
		t[query] = slices.Insert(best[:min(len(best), limit-1)], at, hit)
	}
}

func (t truth) recall(found [][]uint32) float64 {
	right := 0
	for query, best := range t {
		for _, hit := range best {
			if slices.Contains(found[query], hit.Row) {
				right++
			}
		}
	}
	return float64(right) / float64(len(t)*limit)
}

// setting is the width of a search's beam and the recall that it gives.
type setting struct {
	ef     int
	recall float64
}

func (s setting) String() string { return fmt.Sprintf("ef %d, recall %.3f", s.ef, s.recall) }

// narrowest returns the smallest ef at which search reaches the wanted recall.
func (t truth) narrowest(search func(ef int) ([][]uint32, error)) (setting, error) {
	for ef := limit; ef <= widestEf; ef++ {
		found, err := search(ef)
		if err != nil {
			return setting{}, err
		}
		if recall := t.recall(found); recall >= wantedRecall {
			return setting{ef: ef, recall: recall}, nil
		}
	}
	return setting{}, fmt.Errorf("no ef up to %d reaches a recall of %v", widestEf, wantedRecall)
}
