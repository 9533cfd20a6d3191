package vector

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/datasets"
)

var benchRows = flag.Int("rows", 100_000, "vectors in BenchmarkClusters")

func BenchmarkFashionMNIST(b *testing.B) {
	set := datasets.FashionMNIST(b, 20_000, 500)
	benchmark(b, set, 100, []Search{{Limit: 10, Ef: 16}, {Limit: 10, Ef: 24}, {Limit: 10, Ef: 32}, {Limit: 10}})
}

func BenchmarkClusters(b *testing.B) {
	next := clustered(rand.New(rand.NewPCG(1, 1)), 128, *benchRows/1000+1, 1)
	set := datasets.Vectors{Base: draw(*benchRows, next), Queries: draw(1000, next)}
	benchmark(b, set, 20, []Search{{Limit: 10}, {Limit: 500}})
}

// benchmark times the build, the searches and a restart. Recall is judged on the first few queries.
func benchmark(b *testing.B, set datasets.Vectors, judged int, searches []Search) {
	start := time.Now()
	tb := newTable(b, set.Base)
	queued := time.Since(start)
	tb.x.indexer.Wait()
	built := time.Since(start)
	var truth [][]Hit
	for _, q := range set.Queries[:judged] {
		truth = append(truth, best(tb.ranked(q), 500, everyRow))
	}
	for _, c := range searches {
		b.Run(fmt.Sprintf("limit=%d/ef=%d", c.Limit, c.Ef), func(b *testing.B) {
			s, recall := tb.request(c.Limit, everyRow), 0.0
			s.Ef = c.Ef
			for i, want := range truth {
				recall += tb.recall(set.Queries[i], tb.search(set.Queries[i], s), want[:c.Limit], everyRow)
			}
			b.ReportAllocs()
			var hits []Hit
			for i := 0; b.Loop(); i++ {
				hits, _ = tb.x.Search(set.Queries[i%len(set.Queries)], s, hits[:0])
			}
			b.ReportMetric(recall/float64(judged), "recall")
		})
	}
	tb.save()
	b.Run("load", func(b *testing.B) {
		for b.Loop() {
			tb.restart()
		}
		b.ReportMetric(built.Seconds(), "s/build")
		b.ReportMetric(float64(queued.Nanoseconds())/float64(len(set.Base)), "ns/put")
	})
}
