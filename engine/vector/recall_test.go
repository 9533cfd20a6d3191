package vector

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/datasets"
)

func TestRecallHoldsOnGloVe(t *testing.T) {
	set := datasets.GloVe(t)
	base := set.Base[:sized(len(set.Base))]
	// There are no spare words, so the replacements are the removed words, mirrored.
	spare := make([][]float32, len(base)/2)
	for i := range spare {
		for _, f := range base[2*i] {
			spare[i] = append(spare[i], -f)
		}
	}
	checkLifetime(t, base, spare, set.Queries[:sized(len(set.Queries))])
}

func TestRecallHoldsOnFashionMNIST(t *testing.T) {
	n := sized(20_000)
	set := datasets.FashionMNIST(t, n+n/2, sized(80))
	checkLifetime(t, set.Base[:n], set.Base[n:], set.Queries)
}

func checkLifetime(t *testing.T, base, spare, queries [][]float32) {
	tb := newTable(t, base)
	tb.checkRecall("built", queries)
	for i := range spare {
		tb.set(2*i, nil)
	}
	tb.checkRecall("half deleted", queries[:len(queries)/2])
	for i, v := range spare {
		tb.set(2*i, v)
	}
	tb.checkRecall("half replaced", queries)
	tb.checkOwnVectors()
	tb.save()
	if queued := tb.restart(); queued != 0 {
		t.Errorf("%d nodes were linked again after a restart", queued)
	}
	tb.checkRecall("restarted", queries)
}

// checkRecall tries filters that keep a share of the rows, from anywhere or only far from the query.
func (tb *table) checkRecall(stage string, queries [][]float32) {
	tb.Helper()
	tb.settle()
	const limit = 10
	recalls := map[string]float64{}
	for _, q := range queries {
		ranked := tb.ranked(q)
		near := make([]bool, len(tb.rows))
		for _, h := range ranked[:len(ranked)/10] {
			near[h.Row] = true
		}
		for _, oneIn := range []uint32{1, 10, 100, 1000} {
			for _, far := range []bool{false, true} {
				pass := func(row uint32) bool { return row/2%oneIn == 0 && (!far || !near[row]) }
				got := tb.search(q, tb.request(limit, pass))
				name := fmt.Sprintf("1/%d far=%t", oneIn, far)
				recalls[name] += tb.recall(q, got, best(ranked, limit, pass), pass) / float64(len(queries))
			}
		}
	}
	tb.Logf("%s: recall %.3f, %.3f far from the query", stage, recalls["1/1 far=false"], recalls["1/1 far=true"])
	for name, recall := range recalls {
		if recall < 0.95 {
			tb.Errorf("%s, %s: recall is %.3f", stage, name, recall)
		}
	}
}

func (tb *table) checkOwnVectors() {
	tb.Helper()
	s := tb.request(1, everyRow)
	s.Ef = 4
	for row, v := range tb.rows {
		if hits := tb.search(v, s); len(hits) != 1 || hits[0].Similarity < Cosine(v, v)-1e-12 {
			tb.Fatalf("row %d's own vector finds %v", row, hits)
		}
	}
}

func TestRecallHoldsWhereRoundingHurts(t *testing.T) {
	for _, c := range []struct {
		dims, centres int
		spread        float64
	}{
		{1, 5, 1}, {2, 1, 10}, {3, 5, 0.1}, {8, 20, 0.3}, {16, 20, 1},
		{32, 3, 0}, {32, 3, 1e-5}, {32, 3, 1e-3}, {32, 3, 2e-2}, {128, 8, 5e-3},
	} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			next := clustered(rand.New(rand.NewPCG(1, 2)), c.dims, c.centres, c.spread)
			tb := newTable(t, draw(sized(4000), next))
			tb.checkRecall("built", draw(16, next))
		})
	}
}

func TestUnfilteredSearchesWalkInsteadOfScanning(t *testing.T) {
	if racing {
		t.Skip("building a graph that is worth walking is slow under the race detector")
	}
	next := clustered(rand.New(rand.NewPCG(3, 4)), 16, 10, 1)
	tb := newTable(t, draw(2000, next))
	tb.settle()
	for range 20 {
		tb.search(next(), tb.request(10, everyRow))
	}
	if tb.scans != 0 {
		t.Errorf("%d searches scanned", tb.scans)
	}
}
