package ledger

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/tests/sample"
)

const (
	day      = 24 * time.Hour
	testRows = 40
)

var testSignal = schema.Signal{HalfLives: []time.Duration{day, time.Minute, 400 * day}}

type event struct {
	row    uint32
	weight float64
	at     schema.Time
}

// direct computes a measure from its definition.
func direct(events []event, row uint32, m schema.Measure, t schema.Time) (sum float64) {
	inWindow := func(at schema.Time, bucket time.Duration, n float64) float64 {
		size := float64(bucket.Microseconds())
		if math.Floor(float64(at)/size) > math.Floor(float64(t)/size)-n {
			return 1
		}
		return 0
	}
	for _, e := range events {
		if e.row != row {
			continue
		}
		switch m {
		case schema.Count1h:
			sum += inWindow(e.at, time.Minute, 60)
		case schema.Count24h:
			sum += inWindow(e.at, time.Hour, 24)
		case schema.Count7d:
			sum += inWindow(e.at, time.Hour, 168)
		case schema.Count30d:
			sum += inWindow(e.at, day, 30)
		case schema.CountAll:
			sum++
		case schema.Total:
			sum += e.weight
		case schema.Decay1, schema.Decay2, schema.Decay3:
			sum += e.weight * math.Exp2(-float64(t-e.at)/float64(testSignal.HalfLives[m-schema.Decay1].Microseconds()))
		}
	}
	return sum
}

// randomEvents crowds some rows with events over a span that varies with the seed, on both sides of 1970.
func randomEvents(random *rand.Rand) []event {
	span := []time.Duration{2 * time.Hour, 3 * day, 45 * day, 4000 * day}[random.IntN(4)]
	start := schema.Time(random.Int64N(4e15) - 2e15)
	events := make([]event, random.IntN(2500)+1)
	for i := range events {
		age := math.Pow(random.Float64(), 3) * float64(span.Microseconds())
		events[i] = event{
			row:    uint32(testRows * math.Pow(random.Float64(), 4)),
			weight: []float64{1, 1, 0, 0.25, 1e12, 1e-9}[random.IntN(6)],
			at:     start - schema.Time(age),
		}
	}
	return events
}

func noTags(dst []uint64, _ []uint32) []uint64 { return dst }

func newTestLedger(epoch *paged.Epoch, newest schema.Time) *Ledger {
	l := New(epoch, newest)
	l.AddSignal(&testSignal)
	return l
}

func checkLedger(t *testing.T, l *Ledger, events []event, ahead time.Duration) {
	t.Helper()
	now := l.Newest().Add(ahead)
	rows := make([]uint32, testRows)
	for i := range rows {
		rows[i] = uint32(i)
	}
	got := make([]float64, testRows)
	for m := range schema.Measure(schema.Measures) {
		l.Read(schema.Read{Measure: m}, now, rows, got)
		for _, row := range rows {
			if want := direct(events, row, m, now); math.Abs(got[row]-want) > 1e-9*want+1e-290 {
				t.Fatalf("measure %d of row %d, %s after the newest event: %g, want %g", m, row, ahead, got[row], want)
			}
		}
		checkLeaders(t, l.Leaders(schema.Read{Measure: m}, now), got)
	}
}

// checkLeaders makes sure that the bound always covers the rows yet to come.
func checkLeaders(t *testing.T, leaders Leaders, values []float64) {
	t.Helper()
	toCome := slices.Clone(values)
	for {
		if bound, best := leaders.Bound(), slices.Max(toCome); best > bound*(1+1e-12) {
			t.Fatalf("the bound is %g with a row at %g still to come", bound, best)
		}
		tier, _ := leaders.Next()
		if len(tier) == 0 {
			return
		}
		for _, row := range tier {
			toCome[row] = 0
		}
	}
}

func TestAnyArrivalOrderGivesTheReadsOfTheDefinition(t *testing.T) {
	for seed := range sample.Of[uint64](24) {
		random := rand.New(rand.NewPCG(seed, 1))
		events := randomEvents(random)
		byTime := slices.SortedFunc(slices.Values(events), func(a, b event) int { return int(a.at - b.at) })
		backward := slices.Clone(byTime)
		slices.Reverse(backward)
		for _, order := range [][]event{events, byTime, backward} {
			l := newTestLedger(new(paged.Epoch), Never)
			for _, e := range order {
				l.Add(Event{Row: e.row, Weight: e.weight, At: e.at})
				l.Tidy(random.IntN(3), noTags)
			}
			for _, ahead := range []time.Duration{0, time.Duration(random.Int64N(int64(time.Hour))), 5 * day} {
				checkLedger(t, l, events, ahead)
			}
			l.Tidy(math.MaxInt, noTags)
			checkLedger(t, l, events, 0)
		}
	}
}

func TestSnapshotsAndSavedPagesKeepTheirMoment(t *testing.T) {
	for seed := range uint64(16) {
		random := rand.New(rand.NewPCG(seed, 2))
		var epoch paged.Epoch
		l := newTestLedger(&epoch, Never)
		pages, saved := map[uint32][]byte{}, paged.Stamp(0)
		var counted, thenCounted []event
		var then *Ledger
		for i, e := range randomEvents(random) {
			if random.IntN(100) == 0 {
				l.Remove(e.row)
				counted = slices.DeleteFunc(counted, func(other event) bool { return other.row == e.row })
			}
			l.Add(Event{Row: e.row, Weight: e.weight, At: e.at})
			l.Tidy(1, noTags)
			counted = append(counted, e)
			if i%300 != 0 {
				continue
			}
			then, thenCounted = l.Snapshot(), slices.Clone(counted)
			since := saved
			saved = epoch.Advance()
			_ = then.SavePages(0, since, func(page uint32, data []byte) error {
				pages[page] = slices.Clone(data)
				return nil
			})
		}
		checkLedger(t, l, counted, 0)
		checkLedger(t, then, thenCounted, 0)

		loaded := newTestLedger(new(paged.Epoch), then.Newest())
		for page, data := range pages {
			if err := loaded.LoadPage(0, page, data); err != nil {
				t.Fatal(err)
			}
		}
		loaded.FinishLoad()
		checkLedger(t, loaded, thenCounted, 0)
		checkLedger(t, loaded, thenCounted, 20*time.Hour)
	}
}

func TestAnItemBusyEveryMinuteKeepsEveryWindow(t *testing.T) {
	l := newTestLedger(new(paged.Epoch), Never)
	var events []event
	for minute := range schema.Time(35 * minutesPerDay) {
		events = append(events, event{weight: 1, at: minute * microsPerMinute})
		l.Add(Event{Weight: 1, At: minute * microsPerMinute})
	}
	checkLedger(t, l, events, 0)
	checkLedger(t, l, events, 61*time.Minute)
}

func TestTidyingTightensTheBoundOfAWindowThatMovedOn(t *testing.T) {
	l := newTestLedger(new(paged.Epoch), Never)
	for range 1000 {
		l.Add(Event{Row: 1, Weight: 1})
	}
	now := schema.Time(0).Add(2 * time.Hour)
	l.Add(Event{Row: 2, Weight: 1, At: now})
	l.Tidy(math.MaxInt, noTags)
	if leaders := l.Leaders(schema.Read{Measure: schema.Count1h}, now); leaders.Bound() != 1 {
		t.Fatalf("bound %g, want 1", leaders.Bound())
	}
}

func TestANewSignalInheritsNothingFromADroppedOne(t *testing.T) {
	l := newTestLedger(new(paged.Epoch), Never)
	for signal := 1; signal <= lanes; signal++ {
		l.AddSignal(&testSignal)
		l.Add(Event{Signal: signal, Row: 7, Weight: float64(signal)})
	}
	l.DropSignal(2)
	l.AddSignal(&testSignal)
	totals := make([]float64, lanes+1)
	for signal := range totals {
		l.Snapshot().Read(schema.Read{Signal: signal, Measure: schema.Total}, 0, []uint32{7}, totals[signal:])
	}
	if want := []float64{0, 1, 3, 4, 0}; !slices.Equal(totals, want) {
		t.Fatalf("totals %v, want %v", totals, want)
	}
}
