package wire

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var guesser = netip.MustParseAddr("2001:db8::1")

// loginTime returns how long a verdict takes.
func loginTime(t *testing.T, th *throttle, address netip.Addr, name string, right bool) time.Duration {
	began := time.Now()
	if accepted, err := th.judge(t.Context(), address, name, func() bool { return right }); accepted != right || err != nil {
		t.Errorf("the verdict is %t, %v", accepted, err)
	}
	return time.Since(began)
}

func TestGuessersGainNothingFromCrowdsOrHangingUp(t *testing.T) {
	for _, patience := range []time.Duration{10 * time.Millisecond, time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			const length = 10 * time.Second
			var th throttle
			var verdicts atomic.Int64
			all, stop := context.WithTimeout(t.Context(), length)
			defer stop()
			var group sync.WaitGroup
			for i, address := 0, guesser; i < 20; i, address = i+1, address.Next() {
				group.Go(func() {
					for all.Err() == nil {
						ctx, hangUp := context.WithTimeout(all, patience)
						_, _ = th.judge(ctx, address, address.String(), func() bool { return verdicts.Add(1) < 0 })
						hangUp()
					}
				})
			}
			group.Wait()
			if extra := verdicts.Load() - int64(length/failureInterval); extra < 0 || extra > freeFailures+1 {
				t.Errorf("with a patience of %s there were %d verdicts", patience, verdicts.Load())
			}
		})
	}
}

func TestRightPasswordsWaitForOneFailureAtMostAndRegularsForNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var th throttle
		loginTime(t, &th, guesser, "app", true)
		for range 20 {
			loginTime(t, &th, guesser, "admin", false)
		}
		if took := loginTime(t, &th, guesser, "app", true) + loginTime(t, &th, netip.IPv6Loopback(), "admin", true); took != 0 {
			t.Errorf("a regular and another address waited %s", took)
		}
		var took time.Duration
		for range 100 {
			took += loginTime(t, &th, guesser, "admin", true)
		}
		if took != failureInterval {
			t.Errorf("a pool waited %s in all", took)
		}
	})
}

func TestThrottleIsBoundedAndForgets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var th throttle
		address := netip.MustParseAddr("192.0.0.0")
		for range maxLines + freeFailures {
			address = address.Next()
			loginTime(t, &th, address, "a", false)
			loginTime(t, &th, address, "b", true)
		}
		if len(th.lines) != maxLines+1 || len(th.regulars) > maxRegulars {
			t.Errorf("it holds %d lines and %d regulars", len(th.lines), len(th.regulars))
		}
		time.Sleep(time.Minute)
		loginTime(t, &th, address, "a", false)
		if len(th.lines) != 1 {
			t.Errorf("a minute later it holds %d lines", len(th.lines))
		}
	})
}
