package analytic

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestAQuickStatementPassesReportsUntilItOutstaysItsBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLanes(1)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		for range reportSeatsPerCore {
			if _, err := l.enter(ctx, l.reports); err != nil {
				t.Fatal(err)
			}
		}
		if err := l.cores.acquire(ctx); err != nil {
			t.Fatal(err)
		}
		quick, err := l.enter(ctx, l.quick)
		if err != nil {
			t.Fatal(err)
		}
		if err := quick.step(ctx, func() { time.Sleep(quickBudget) }); err != nil {
			t.Fatal(err)
		}
		err = quick.step(ctx, func() { t.Error("it worked on beyond its budget") })
		if !errors.Is(err, context.DeadlineExceeded) || len(l.quick) != 0 {
			t.Errorf("got %v with %d quick seats taken, want a wait for the core", err, len(l.quick))
		}
		quick.leave()
		if len(l.overdue) != 0 || len(l.reports) != reportSeatsPerCore {
			t.Error("it did not give up its own seat")
		}
	})
}

func TestReportsTakeTurnsOnTheirCores(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLanes(1)
		var order []byte
		for _, name := range []byte("ab") {
			go func() {
				s, _ := l.enter(t.Context(), l.reports)
				defer s.leave()
				for range 3 {
					_ = s.step(t.Context(), func() {
						order = append(order, name)
						time.Sleep(time.Second)
					})
				}
			}()
			synctest.Wait()
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		if string(order) != "ababab" {
			t.Errorf("the steps ran in the order %s", order)
		}
	})
}
