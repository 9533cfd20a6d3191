package text

import (
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const (
	benchmarkRows = 1_000_000
	titleWords    = 8
)

var zipfWorkload = sync.OnceValue(func() *workload.Workload { return workload.New(1000, 1) })

var zipfTitles = sync.OnceValue(func() []string {
	r := rand.New(rand.NewPCG(1, 1))
	titles := make([]string, benchmarkRows)
	for i := range titles {
		titles[i] = zipfWorkload().Words(r, titleWords)
	}
	return titles
})

func zipfIndex(b *testing.B) *Index {
	x := newIndex(b, "english", Field{"title", 2})
	titles := zipfTitles()
	for row := range titles {
		x.Add(uint32(row), Document{titles[row : row+1]})
	}
	return x
}

func liveHeapBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkAddMillionTitles(b *testing.B) {
	zipfTitles()
	before := liveHeapBytes()
	var x *Index
	for b.Loop() {
		x = zipfIndex(b)
	}
	b.ReportMetric((liveHeapBytes()-before)/benchmarkRows, "B/row")
	runtime.KeepAlive(x)
}

func BenchmarkUpdate(b *testing.B) {
	x, titles, r := zipfIndex(b), zipfTitles(), rand.New(rand.NewPCG(2, 2))
	for b.Loop() {
		row := r.Uint32N(benchmarkRows)
		x.Remove(row, Document{titles[row : row+1]})
		x.Add(row, Document{titles[row : row+1]})
	}
}

// BenchmarkSearch times Parse and Search together, on two Zipf words put in the place of A and B, or on the first
// three letters of the second in the place of P.
func BenchmarkSearch(b *testing.B) {
	x := zipfIndex(b)
	oneInTwenty := func(rows []uint32) []uint32 {
		kept := rows[:0]
		for _, row := range rows {
			if row%20 == 0 {
				kept = append(kept, row)
			}
		}
		return kept
	}
	for _, c := range []struct {
		name, form string
		search     Search
	}{
		{"top10", "A B", Search{Limit: 10}},
		{"top500", "A B", Search{Limit: 500}},
		{"top10-filtered", "A B", Search{Limit: 10, Filter: oneInTwenty}},
		{"top10-reversed-ties", "A B", Search{Limit: 10, Ties: scrambled(^uint32(0))}},
		{"all", "A B", Search{}},
		{"both", "+A +B", Search{Limit: 10}},
		{"phrase", `"A B"`, Search{Limit: 10}},
		{"prefix", "A P*", Search{Limit: 10}},
	} {
		r := rand.New(rand.NewPCG(3, 3))
		queries := make([]string, 1000)
		for i := range queries {
			first, second := zipfWorkload().Words(r, 1), zipfWorkload().Words(r, 1)
			queries[i] = strings.NewReplacer("A", first, "B", second, "P", second[:3]).Replace(c.form)
		}
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			var hits []Hit
			for i := 0; b.Loop(); i++ {
				q, err := x.Parse(queries[i%len(queries)])
				if err == nil {
					hits, err = x.Search(q, c.search, hits[:0])
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
