package ledger

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

// The live load of the reference workload.
const (
	commitEvents    = 50
	eventsPerSecond = 5000
)

// BenchmarkLedger runs the reference workload at a size that fits the processor's cache, and at one that does not.
func BenchmarkLedger(b *testing.B) {
	now := time.Date(2026, 6, 1, 12, 30, 0, 0, time.UTC)
	signals := []string{"view", "like", "skip"}
	for _, items := range []int{10_000, workload.ReferenceItems} {
		var events []Event
		for e := range workload.New(items, 1).Events(now) {
			signal := slices.Index(signals, e.Signal)
			events = append(events, Event{Signal: signal, Row: uint32(e.Item), Weight: 1, At: schema.TimeOf(e.At)})
		}
		b.Run(fmt.Sprint(items, " items/load a week"), func(b *testing.B) {
			for b.Loop() {
				fill(events)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(events)), "ns/write")
		})
		l := fill(events)
		b.Run(fmt.Sprint(items, " items/write"), func(b *testing.B) {
			at, commit := l.Newest(), make([]Event, commitEvents)
			for i := 0; b.Loop(); i = (i + commitEvents) % len(events) {
				at = at.Add(commitEvents * time.Second / eventsPerSecond)
				copy(commit, events[i:])
				for j := range commit {
					commit[j].At = at
				}
				l.Add(commit...)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*commitEvents), "ns/write")
		})
		l.Tidy(math.MaxInt, noTags)
		rows := make([]uint32, 1<<20)
		for i := range rows {
			rows[i] = rand.Uint32N(uint32(items))
		}
		for _, n := range []int{1, 200} {
			b.Run(fmt.Sprint(items, " items/decay of ", n), func(b *testing.B) {
				out, t := make([]float64, n), l.Newest()
				for i := 0; b.Loop(); i += n {
					if i+n > len(rows) {
						i = 0
					}
					l.Read(schema.Read{Measure: schema.Decay1}, t, rows[i:i+n], out)
				}
			})
		}
	}
}

// fill starts from an empty ledger, so that first events and growth are in the figure.
func fill(events []Event) *Ledger {
	l := New(new(paged.Epoch), Never)
	for _, halfLife := range []time.Duration{day, 7 * day, day} {
		l.AddSignal(&schema.Signal{HalfLives: []time.Duration{halfLife}})
	}
	for commit := range slices.Chunk(events, commitEvents) {
		l.Add(commit...)
	}
	return l
}
