package vector

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// sized shrinks a test under -race and -short.
func sized(n int) int {
	if racing || testing.Short() {
		return n / 20
	}
	return n
}

// table stands in for the engine: it holds the full vectors and the saved pages, and is the oracle.
type table struct {
	testing.TB
	x     *Index
	rows  [][]float32
	pages map[uint32][]byte
	scans int
}

func newTable(t testing.TB, vectors [][]float32) *table {
	tb := &table{TB: t, x: New(len(vectors[0])), rows: make([][]float32, len(vectors)), pages: map[uint32][]byte{}}
	t.Cleanup(func() { tb.x.Close() })
	for row, v := range vectors {
		tb.set(row, v)
	}
	return tb
}

func (tb *table) set(row int, v []float32) {
	tb.rows[row] = v
	if v == nil {
		tb.x.Remove(uint32(row))
	} else {
		tb.x.Put(uint32(row), v)
	}
}

// settle waits for the indexer, and checks that the graph is whole.
func (tb *table) settle() {
	tb.Helper()
	x, s := tb.x, &tb.x.nodes
	x.indexer.Wait()
	if x.Pending() != 0 {
		tb.Fatalf("the indexer ended with %d pending", x.Pending())
	}
	ring, dead := 0, 0
	for n := x.entry.Load(); n != noNode && ring <= x.linked && (ring == 0 || n != x.entry.Load()); n = s.ring(n).Load() {
		ring++
		if !s.alive(n) {
			dead++
		}
		for level := range s.info(n).level() + 1 {
			for _, to := range s.links(nil, n, level) {
				if s.info(to).state.Load() != stateLinked || s.info(to).level() < level {
					tb.Fatalf("node %d links to %d, which is not in level %d", n, to, level)
				}
			}
		}
	}
	if ring != x.linked || dead != x.dead || ring-dead != len(x.byHash) {
		tb.Fatalf("the ring has %d nodes, %d dead; counted %d, %d dead, %d live", ring, dead, x.linked, x.dead, len(x.byHash))
	}
}

func (tb *table) save() (written int) {
	saved, err := tb.x.SavePages(func(page uint32, data []byte) error {
		tb.pages[page] = data
		written++
		return nil
	})
	if err != nil {
		tb.Fatal(err)
	}
	saved()
	return written
}

// restart loads the saved pages into a new index, and returns how many nodes it has to link.
func (tb *table) restart() (queued int) {
	tb.x.Close()
	tb.x = New(tb.x.dims)
	for _, page := range slices.Sorted(maps.Keys(tb.pages)) {
		if err := tb.x.LoadPage(page, tb.pages[page]); err != nil {
			tb.Fatal(err)
		}
	}
	tb.x.FinishLoad(func(yield func(uint32, []float32) bool) {
		for row, v := range tb.rows {
			if v != nil && !yield(uint32(row), v) {
				return
			}
		}
		queued = len(tb.x.queue)
	})
	return queued
}

func everyRow(uint32) bool { return true }

// request gives the loosest estimate, so that the walk has to cope with the filter.
func (tb *table) request(limit int, pass func(row uint32) bool) Search {
	rows := tb.rows
	return Search{
		Limit:    limit,
		Estimate: len(rows),
		Filter: func(batch []uint32) []uint32 {
			return slices.DeleteFunc(batch, func(row uint32) bool { return !pass(row) })
		},
		Each: func(visit func([]uint32) error) error {
			tb.scans++
			var passing []uint32
			for row := range uint32(len(rows)) {
				if pass(row) {
					passing = append(passing, row)
				}
			}
			return visit(passing)
		},
		Vector: func(row uint32) []float32 { return rows[row] },
		Pause:  func() error { return nil },
	}
}

func (tb *table) search(q []float32, s Search) []Hit {
	hits, err := tb.x.Search(q, s, nil)
	if err != nil {
		tb.Error(err)
	}
	return hits
}

// ranked is the oracle: every row, best first.
func (tb *table) ranked(q []float32) []Hit {
	all := make([]Hit, 0, len(tb.rows))
	for row, v := range tb.rows {
		if v != nil {
			all = append(all, Hit{uint32(row), Cosine(q, v)})
		}
	}
	slices.SortFunc(all, compareHits)
	return all
}

func best(ranked []Hit, limit int, pass func(uint32) bool) (hits []Hit) {
	for _, h := range ranked {
		if len(hits) < limit && pass(h.Row) {
			hits = append(hits, h)
		}
	}
	return hits
}

// recall checks what must hold of any result, and returns the share of it that is as good as the oracle's.
func (tb *table) recall(q []float32, got, want []Hit, pass func(uint32) bool) float64 {
	tb.Helper()
	if len(got) != len(want) || !slices.IsSortedFunc(got, compareHits) {
		tb.Fatalf("got %v, want %v", got, want)
	}
	if len(want) == 0 {
		return 1
	}
	good := 0
	for i, h := range got {
		if !pass(h.Row) || h.Similarity != Cosine(q, tb.rows[h.Row]) || i > 0 && got[i-1] == h {
			tb.Fatalf("hit %d of %v is filtered out, wrongly scored or repeated", i, got)
		}
		if h.Similarity >= want[len(want)-1].Similarity {
			good++
		}
	}
	return float64(good) / float64(len(want))
}

// clustered returns a source of vectors scattered around some centres.
func clustered(r *rand.Rand, dims, centres int, spread float64) func() []float32 {
	points := make([]float64, dims*centres)
	for i := range points {
		points[i] = r.NormFloat64()
	}
	return func() []float32 {
		v := make([]float32, dims)
		for i, c := range points[dims*r.IntN(centres):][:dims] {
			v[i] = float32(c + spread*r.NormFloat64())
		}
		return v
	}
}

func draw(n int, next func() []float32) [][]float32 {
	vectors := make([][]float32, n)
	for i := range vectors {
		vectors[i] = next()
	}
	return vectors
}
