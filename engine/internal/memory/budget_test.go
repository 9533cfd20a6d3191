package memory

import (
	"context"
	"errors"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const mb = 1 << 20

// fakeGauge is a process in which a test says what is alive.
type fakeGauge struct {
	alive int64
	last  reading
}

func (g *fakeGauge) read() reading { return g.last }

func (g *fakeGauge) collect() {
	time.Sleep(time.Millisecond)
	g.last.collections++
	g.last.heap = g.alive
}

func (*fakeGauge) limitHeap(int64) {}

// withBudget runs a test with a limit of 1,000 MB, of which so much is data.
func withBudget(t *testing.T, data int64, test func(t *testing.T, b *Budget, g *fakeGauge)) {
	synctest.Test(t, func(t *testing.T) {
		g := &fakeGauge{alive: data, last: reading{heap: data, mappable: math.MaxInt64, largest: math.MaxInt64}}
		test(t, newBudget(1000*mb, g), g)
	})
}

// fill takes and keeps a megabyte at a time, until that is refused.
func fill(t *testing.T, a *Account, g *fakeGauge) (taken int64) {
	for {
		if err := a.Take(mb); err != nil {
			e, _ := errors.AsType[*schema.Error](err)
			if e.Kind != schema.OutOfMemory || e.Detail != `{"reason":"memory_limit"}` {
				t.Fatalf("got %+v", err)
			}
			return taken
		}
		g.alive += mb
		taken += mb
	}
}

func TestGarbageIsNotHeldAgainstAStatement(t *testing.T) {
	withBudget(t, 100*mb, func(t *testing.T, b *Budget, _ *fakeGauge) {
		a := b.Account()
		for range 5000 {
			if err := a.Take(mb); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestALargeStatementLeavesRoomForSmallOnesAndForWrites(t *testing.T) {
	for data, want := range map[int64]int64{100 * mb: 600 * mb, 700 * mb: 150 * mb} {
		withBudget(t, data, func(t *testing.T, b *Budget, g *fakeGauge) {
			hog, small := b.Account(), b.Account()
			if taken := fill(t, &hog, g); taken != want {
				t.Errorf("beside %s of data it took %s, not %s", size(data), size(taken), size(want))
			}
			if err := errors.Join(small.Take(mb), b.Grow(10*mb, 0)); err != nil {
				t.Errorf("beside %s of data: %v", size(data), err)
			}
			hog.Reset()
			g.alive = data
			if err := hog.Take(100 * mb); err != nil {
				t.Errorf("once it has ended: %v", err)
			}
		})
	}
}

func TestWritesStopAtTheirShareAndResumeWhenDataIsFreed(t *testing.T) {
	withBudget(t, 100*mb, func(t *testing.T, b *Budget, g *fakeGauge) {
		for b.Grow(50*mb, 0) == nil {
			g.alive += 10 * mb // far less than the estimate
			b.Grown(50 * mb)
		}
		if g.alive != 710*mb {
			t.Errorf("writes stopped at %s", size(g.alive))
		}
		g.alive -= 20 * mb
		if err := b.Grow(50*mb, 0); err != nil {
			t.Error(err)
		}
		if b.Grow(50*mb, 0) == nil {
			t.Error("room was promised twice")
		}
		if b.Grow(50*mb, 40*mb) != nil || b.Grow(150*mb, 700*mb) == nil {
			t.Error("spare places must count as room, but only so far")
		}
	})
}

func TestBorrowedMemoryIsHeldUntilTheReset(t *testing.T) {
	withBudget(t, 100*mb, func(t *testing.T, b *Budget, _ *fakeGauge) {
		first, second := b.Account(), b.Account()
		if got, err := first.Borrow(mb, 2000*mb); err != nil || got != 600*mb {
			t.Fatalf("borrowed %s: %v", size(got), err)
		}
		if _, err := second.Borrow(20*mb, 20*mb); err == nil {
			t.Error("it was lent twice")
		}
		if got, err := second.Borrow(mb, 50*mb); err != nil || got != smallLoanBytes {
			t.Errorf("a small statement borrowed %s: %v", size(got), err)
		}
		second.Reset()
		first.Reset()
		if got, err := second.Borrow(mb, 50*mb); err != nil || got != 50*mb {
			t.Errorf("borrowed %s: %v", size(got), err)
		}
	})
}

type lateStatement struct{}

func (lateStatement) Pause() error { return context.DeadlineExceeded }

func TestALateStatementDoesNotWaitForACollection(t *testing.T) {
	withBudget(t, 690*mb, func(t *testing.T, b *Budget, _ *fakeGauge) {
		a, began := b.Account(), time.Now()
		if err := a.TakePaced(300*mb, lateStatement{}); !errors.Is(err, context.DeadlineExceeded) || time.Since(began) > 0 {
			t.Errorf("got %v after %s", err, time.Since(began))
		}
		time.Sleep(time.Second) // for the collection, which goes on without the statement
	})
}
