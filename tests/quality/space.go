package quality

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// clusterCount is how many regions the vectors are sorted into.
	clusterCount = 32
	// strangerShare is how much of a replacement comes from a random other vector, the rest being the one it replaces.
	strangerShare = 0.25
	// tieTolerance is the difference in cosine that rounding can explain.
	tieTolerance = 1e-6
)

// point is a row of the table of vectors. Its lot and its region each number the rows from 0: the lot at random, and
// the region cluster by cluster, so that a range of regions is a part of the space.
type point struct {
	key         int64
	lot, region int
	vector      []float32
	// cosines has one for each query.
	cosines []float32
}

// space knows the table's live rows, and answers searches by comparing with all of them. A row's key, modulo their
// number, is its index.
type space struct {
	points  []point
	queries [][]float32
	random  *rand.Rand
}

func newSpace(base, queries [][]float32) *space {
	s := &space{points: make([]point, len(base)), queries: queries, random: rand.New(rand.NewPCG(1, 1))}
	for i, lot := range s.random.Perm(len(base)) {
		s.points[i] = point{key: int64(i), lot: lot}
		s.place(&s.points[i], base[i])
	}
	order := s.random.Perm(len(base))
	centres := slices.Clone(order[:min(clusterCount, len(order))])
	clusters := make([]int, len(base))
	for i := range base {
		clusters[i] = slices.MaxFunc(centres, func(a, b int) int {
			return cmp.Compare(cosine(base[i], base[a]), cosine(base[i], base[b]))
		})
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(clusters[a], clusters[b]) })
	for region, i := range order {
		s.points[i].region = region
	}
	return s
}

func (s *space) place(p *point, vector []float32) {
	p.vector = vector
	p.cosines = make([]float32, len(s.queries))
	for q, query := range s.queries {
		p.cosines[q] = cosine(vector, query)
	}
}

// replaceLots gives each row whose lot is odd a new key and a new vector, and returns the old keys and the new rows.
func (s *space) replaceLots() (deleted []int64, added []point) {
	for i := range s.points {
		p := &s.points[i]
		if p.lot%2 == 0 {
			continue
		}
		vector := slices.Clone(s.points[s.random.IntN(len(s.points))].vector)
		for d, own := range p.vector {
			vector[d] = strangerShare*vector[d] + (1-strangerShare)*own
		}
		deleted = append(deleted, p.key)
		p.key += int64(len(s.points))
		s.place(p, vector)
		added = append(added, *p)
	}
	return deleted, added
}

// farthestRegions returns the first of width regions in a row: of all such blocks, the one whose nearest row is
// farthest from the query.
func (s *space) farthestRegions(query, width int) int {
	nearest := slices.Repeat([]float32{-1}, len(s.points)/width)
	for _, p := range s.points {
		if block := p.region / width; block < len(nearest) {
			nearest[block] = max(nearest[block], p.cosines[query])
		}
	}
	return width * slices.Index(nearest, slices.Min(nearest))
}

// judge returns how many rows a page for the query should have, how many of the page's are among that many nearest,
// and whether the page is sound: of that length, with only live and matching rows, each once.
func (s *space) judge(query int, matches func(*point) bool, page []int64) (wanted, found int, sound bool) {
	var cosines []float32
	for i := range s.points {
		if p := &s.points[i]; matches(p) {
			cosines = append(cosines, p.cosines[query])
		}
	}
	slices.Sort(cosines)
	wanted = min(depth, len(cosines))
	sound = len(page) == wanted
	for i, key := range page {
		p := &s.points[key%int64(len(s.points))]
		switch {
		case p.key != key || !matches(p) || slices.Index(page, key) < i:
			sound = false
		case p.cosines[query] >= cosines[len(cosines)-wanted]-tieTolerance:
			found++
		}
	}
	return wanted, min(found, wanted), sound
}

func cosine(a, b []float32) float32 {
	var ab, aa, bb float64
	for i := range a {
		x, y := float64(a[i]), float64(b[i])
		ab += x * y
		aa += x * x
		bb += y * y
	}
	return float32(ab / math.Sqrt(aa*bb))
}
