// Package vector finds the rows whose vectors are nearest to a query by cosine, by an exact scan.
package vector

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// Index serves the searches of one vector column.
type Index struct{}

// New returns an empty index.
func New(int) *Index { return &Index{} }

// Put adds or replaces a row's vector.
func (x *Index) Put(uint32, []float32) {}

// Remove forgets a row.
func (x *Index) Remove(uint32) {}

// Pending counts the rows that wait to be indexed.
func (x *Index) Pending() int { return 0 }

// Close stops indexing.
func (x *Index) Close() {}

// SavePages writes the changed pages. A scan has none.
func (x *Index) SavePages(func(page uint32, data []byte) error) (saved func(), err error) {
	return func() {}, nil
}

// LoadPage reads a page.
func (x *Index) LoadPage(uint32, []byte) error { return nil }

// FinishLoad ends loading.
func (x *Index) FinishLoad(iter.Seq2[uint32, []float32]) {}

// Hit is a row and its cosine to the query.
type Hit struct {
	Row        uint32
	Similarity float64
}

// Search says which rows are wanted.
type Search struct {
	Limit    int
	Ef       int
	Filter   func(rows []uint32) []uint32
	Estimate int
	Each     func(visit func(rows []uint32) error) error
	Vector   func(row uint32) []float32
	Pause    func() error
}

// Search appends the nearest rows to dst, best first.
func (x *Index) Search(q []float32, s Search, dst []Hit) ([]Hit, error) {
	var hits []Hit
	err := s.Each(func(rows []uint32) error {
		for _, row := range rows {
			if v := s.Vector(row); v != nil {
				hits = append(hits, Hit{row, Cosine(q, v)})
			}
		}
		return s.Pause()
	})
	slices.SortFunc(hits, func(a, b Hit) int {
		return cmp.Or(cmp.Compare(b.Similarity, a.Similarity), cmp.Compare(a.Row, b.Row))
	})
	return append(dst, hits[:min(len(hits), s.Limit)]...), err
}

// Cosine returns the cosine of the angle between a and b, or 0 if either is all zeros.
func Cosine(a, b []float32) float64 {
	var ab, aa, bb float64
	for i := range a {
		x, y := float64(a[i]), float64(b[i])
		ab, aa, bb = ab+x*y, aa+x*x, bb+y*y
	}
	if aa == 0 || bb == 0 {
		return 0
	}
	return ab / math.Sqrt(aa*bb)
}
