package ledger

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const benchItems = 1_000_000

var (
	benchNow     = time.Date(2026, 6, 1, 12, 30, 0, 0, time.UTC)
	benchSignals = []string{"view", "like", "skip"}
)

type benchEvent struct {
	signal uint8
	row    uint32
	at     schema.Time
}

var benchEvents = sync.OnceValue(func() (events []benchEvent) {
	for e := range workload.New(benchItems, 1).Events(benchNow) {
		signal := uint8(slices.Index(benchSignals, e.Signal))
		events = append(events, benchEvent{signal: signal, row: uint32(e.Item), at: schema.TimeOf(e.At)})
	}
	return events
})

func newBenchLedger() *Ledger {
	l := New(new(paged.Epoch), Never)
	for _, halfLife := range []time.Duration{day, 7 * day, day} {
		l.AddSignal(&schema.Signal{HalfLives: []time.Duration{halfLife}})
	}
	return l
}

var loadedLedger = sync.OnceValue(func() *Ledger {
	l := newBenchLedger()
	for _, e := range benchEvents() {
		l.Add(int(e.signal), e.row, 1, e.at)
	}
	l.Tidy(math.MaxInt)
	return l
})

// BenchmarkWrite fills an empty ledger with the whole reference workload, so first events, growth and the tidying
// that the engine does with each commit are all in the figure.
func BenchmarkWrite(b *testing.B) {
	const commitEvents = 50
	events := benchEvents()
	for b.Loop() {
		l := newBenchLedger()
		for commit := range slices.Chunk(events, commitEvents) {
			for _, e := range commit {
				l.Add(int(e.signal), e.row, 1, e.at)
			}
			l.Tidy(len(commit))
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(events)), "ns/write")
}

func benchmarkDecay(b *testing.B, items int) {
	l, now := loadedLedger(), schema.TimeOf(benchNow)
	rows := make([]uint32, 1<<20)
	for i := range rows {
		rows[i] = rand.Uint32N(benchItems)
	}
	out := make([]float64, items)
	for i := 0; b.Loop(); i = (i + items) % (len(rows) - items) {
		l.Read(schema.Read{Measure: schema.Decay1}, now, rows[i:i+items], out)
	}
}

// The reads are of items chosen uniformly, so nearly every one misses the cache.
func BenchmarkDecayOfOneItem(b *testing.B)  { benchmarkDecay(b, 1) }
func BenchmarkDecayOf200Items(b *testing.B) { benchmarkDecay(b, 200) }
