package load

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func newTestDetector(t *testing.T, target time.Duration) *Detector {
	t.Helper()
	d, err := NewDetector(DetectorOptions{Thresholds: Thresholds{3, 5, 6}, LatencyTarget: target, Slots: 1})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestThresholdsAreInclusiveAndCountTheReadItself(t *testing.T) {
	d := newTestDetector(t, 0)
	var got []Level
	for range 7 {
		got = append(got, d.Enter(Full).Level)
	}
	want := []Level{Full, Full, ReducedCandidates, ReducedCandidates, CoarseAggregates, NoDiversity, NoDiversity}
	if !slices.Equal(got, want) {
		t.Fatalf("levels %v, want %v", got, want)
	}
}

func TestBadThresholdsAreRefusedByValue(t *testing.T) {
	for named, thresholds := range map[string]Thresholds{"0": {0, 1, 2}, "7": {7, 7, 9}, "4": {1, 5, 4}, "-2": {-2, 1, 2}} {
		if err := thresholds.Validate(); err == nil || !strings.Contains(err.Error(), "threshold "+named) {
			t.Errorf("%v: %v", thresholds, err)
		}
	}
}

func TestAFloorRaisesOneReadAndNotTheLoad(t *testing.T) {
	d := newTestDetector(t, 0)
	if read := d.Enter(CoarseAggregates); read.Level != CoarseAggregates || d.TakePeak() != Full {
		t.Fatalf("level %s", read.Level)
	}
}

// serve runs a read that holds its slot for a while, and calls ran when it gets one.
func serve(ctx context.Context, d *Detector, work time.Duration, ran func(Level)) {
	read := d.Enter(Full)
	defer read.Leave()
	if read.Wait(ctx) == nil {
		ran(read.Level)
		time.Sleep(work)
	}
}

func TestWaitingReadsAreCountedAndRunInTurnUnlessCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newTestDetector(t, 0)
		impatient, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		var order []int
		var reads sync.WaitGroup
		for i, ctx := range []context.Context{t.Context(), t.Context(), impatient, t.Context()} {
			reads.Go(func() { serve(ctx, d, time.Second, func(Level) { order = append(order, i) }) })
			synctest.Wait()
		}
		if status := d.Status(); status != (Status{Level: CoarseAggregates, InFlight: 4, Waiting: 3}) {
			t.Errorf("status %+v", status)
		}
		reads.Wait()
		if !slices.Equal(order, []int{0, 1, 3}) || d.Status() != (Status{}) {
			t.Fatalf("ran %v, leaving %+v", order, d.Status())
		}
	})
}

func TestNoSlotIsLostWhenCancelsRaceWithTurns(t *testing.T) {
	d := newTestDetector(t, 0)
	var reads sync.WaitGroup
	for range 8 {
		reads.Go(func() {
			for range 500 {
				ctx, cancel := context.WithTimeout(t.Context(), rand.N(50*time.Microsecond))
				serve(ctx, d, 0, func(Level) {})
				cancel()
			}
		})
	}
	reads.Wait()
	if d.quick.free != 1 || d.Status() != (Status{}) {
		t.Fatalf("%d free slots, %+v", d.quick.free, d.Status())
	}
}

func TestASlowReadMakesWayForAQuickOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newTestDetector(t, 0)
		var slowReads sync.WaitGroup
		for range 3 {
			slowReads.Go(func() {
				read := d.Enter(Full)
				defer read.Leave()
				err := read.Wait(t.Context())
				for i := 0; i < 1000 && err == nil; i++ {
					time.Sleep(time.Millisecond)
					if read.SliceOver() {
						err = read.MakeWay(t.Context())
					}
				}
			})
		}
		time.Sleep(100 * time.Millisecond)
		arrived := time.Now()
		serve(t.Context(), d, 0, func(Level) {})
		if waited := time.Since(arrived); waited > 0 {
			t.Errorf("the quick read waited %s", waited)
		}
		slowReads.Wait()
	})
}

func TestTheLatencyTargetAnswersAStandingQueueAndNotABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newTestDetector(t, 20*time.Millisecond)
		d.thresholds = Thresholds{1000, 2000, 3000}
		// load runs a pool of clients that each send some reads of 5 ms, and returns the worst level.
		load := func(clients, reads int) (worst Level) {
			var pool sync.WaitGroup
			for range clients {
				pool.Go(func() {
					for range reads {
						serve(t.Context(), d, 5*time.Millisecond, func(level Level) { worst = max(worst, level) })
					}
				})
			}
			pool.Wait()
			time.Sleep(time.Second)
			return worst
		}
		got := []Level{load(16, 1), load(3, 100), load(16, 20), load(1, 1)}
		if want := []Level{Full, Full, NoDiversity, Full}; !slices.Equal(got, want) {
			t.Fatalf("worst levels %v, want %v", got, want)
		}
	})
}

func TestTheGateOpensAfterACalmLookAndClosesForACrowdOrTheNextLook(t *testing.T) {
	c := calm{crowd: 4}
	for _, step := range []struct {
		at       time.Duration
		inFlight int
		want     bool
	}{
		{10, 4, false}, {16, 4, true}, {115, 1, true}, {117, 1, false}, {132, 2, true},
		{140, 5, false}, {150, 1, false}, {156, 1, true}, {5000, 1, false},
	} {
		if got := c.admits(step.inFlight, step.at*time.Millisecond); got != step.want {
			t.Fatalf("at %d ms with %d in flight: %v", step.at, step.inFlight, got)
		}
	}
}

func TestTheBacklogLetsAnyCommitInUnderItsThreshold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBacklog(10)
		if !b.TryAdd(9) || !b.TryAdd(1000) || b.TryAdd(1) {
			t.Fatal("wrong commits let in")
		}
		go func() { _ = b.Add(t.Context(), 5) }()
		b.Remove(999)
		synctest.Wait()
		if b.Len() != 10 {
			t.Fatalf("%d events at the threshold", b.Len())
		}
		b.Remove(1)
		synctest.Wait()
		if b.Len() != 14 {
			t.Fatalf("%d events once there was room", b.Len())
		}
	})
}

func TestTokensAreTakenAllOrNoneAndTheWaitIsTrue(t *testing.T) {
	now, ten := time.Unix(1e9, 0), Rate{PerSecond: 10, Burst: 10}
	l := NewLimiter(Rate{PerSecond: 1, Burst: 15})
	demand := func(agent string, session int64, tokens int) Demand {
		return Demand{Agent: agent, Session: session, Rate: ten, Tokens: tokens}
	}
	for i, step := range []struct {
		after   time.Duration
		demands []Demand
		want    Shortage
	}{
		{demands: []Demand{demand("a", 1, 11)}, want: Shortage{Agent: "a", Rate: ten, Tokens: 11, Wait: 100 * time.Millisecond, TooLarge: true}},
		{demands: []Demand{demand("a", 1, 10)}},
		{demands: []Demand{demand("b", 2, 10), demand("a", 1, 2)}, want: Shortage{Agent: "a", Rate: ten, Tokens: 2, Wait: 200 * time.Millisecond}},
		{after: 200 * time.Millisecond, demands: []Demand{demand("b", 2, 10), demand("a", 1, 2)}},
		// New sessions have full buckets, but their agent has 4 tokens.
		{after: 800 * time.Millisecond, demands: []Demand{demand("a", 3, 3), demand("b", 5, 1), demand("a", 4, 3)},
			want: Shortage{Agent: "a", Rate: l.agentRate, Tokens: 6, Wait: 2 * time.Second}},
	} {
		now = now.Add(step.after)
		var got Shortage
		if short := l.Take(now, step.demands); short != nil {
			got = *short
		}
		got.Wait = got.Wait.Round(time.Microsecond)
		if got != step.want {
			t.Fatalf("step %d: %+v, want %+v", i, got, step.want)
		}
	}
	l.Prune(now.Add(time.Minute))
	if len(l.sessions)+len(l.agents) != 0 {
		t.Fatal("full buckets were kept")
	}
}
