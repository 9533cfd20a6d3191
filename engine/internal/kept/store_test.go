package kept

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

func BenchmarkMemory(b *testing.B) {
	const events, items = 2_000_000, 1_000_000
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, each := range []int{5, 50, 500} {
		b.Run(fmt.Sprint(each, " a user"), func(b *testing.B) {
			for b.Loop() {
				before, s, r := heap(), New(new(paged.Epoch), nil), rand.New(rand.NewPCG(1, 2))
				for range events {
					e := Event{SignalID: 1, Row: r.Uint32N(items), User: fmt.Sprint("u", r.IntN(events/each)), Weight: 1}
					if _, stands := s.Get(e.User, e.SignalID, e.Row, 0, 0); !stands {
						s.Put(&e)
					}
				}
				b.ReportMetric((heap()-before)/float64(s.Pairs()), "bytes/event")
			}
		})
	}
}
