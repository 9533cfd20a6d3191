package advisory

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (c Claim) excludes(other Claim) bool {
	return c.Key == other.Key && (c.Mode == Exclusive || other.Mode == Exclusive)
}

// A wait that never ends would leave every goroutine blocked, which synctest reports.
func TestRandomLockersExcludeEachOtherAndAllFinish(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var table Table
		var mu sync.Mutex
		var deadlocks int
		inside := map[*Holder][]Claim{}
		enter := func(h *Holder, c Claim, err error) {
			mu.Lock()
			defer mu.Unlock()
			if schema.IsKind(err, schema.Deadlock) {
				deadlocks++
			}
			if err != nil {
				return
			}
			for other, claims := range inside {
				if other != h && slices.ContainsFunc(claims, c.excludes) {
					t.Errorf("%v was granted beside %v", c, claims)
				}
			}
			inside[h] = append(inside[h], c)
		}
		var lockers sync.WaitGroup
		for seed := range 6 {
			lockers.Go(func() {
				h, random := &Holder{Table: &table}, rand.New(rand.NewPCG(uint64(seed), 0))
				for range 500 {
					for range 3 {
						c := Claim{Key: Key{Number: random.Int64N(4)}, Mode: Mode(min(1, random.IntN(3))), Scope: Scope(random.IntN(2))}
						enter(h, c, h.Lock(t.Context(), c, time.Duration(random.IntN(5)/4)*time.Second))
						time.Sleep(time.Duration(random.IntN(1000)) * time.Millisecond)
					}
					mu.Lock()
					delete(inside, h)
					mu.Unlock()
					h.RollbackTo(0)
					h.UnlockAll()
				}
			})
		}
		lockers.Wait()
		if len(table.locks) > 0 || deadlocks == 0 {
			t.Errorf("%d locks are left after %d deadlocks", len(table.locks), deadlocks)
		}
	})
}

func TestACircleThroughAQueueIsNoDeadlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var table Table
		x, y := Key{Number: 1}, Key{Number: 2}
		var order []int32
		start := func(pid int32, claims ...Claim) {
			go func() {
				h := &Holder{Table: &table, PID: pid}
				for _, c := range claims {
					if err := h.Lock(t.Context(), c, 0); err != nil {
						t.Error(err)
					}
					time.Sleep(time.Duration(4-pid) * time.Second)
				}
				table.mu.Lock()
				order = append(order, pid)
				table.mu.Unlock()
				h.UnlockAll()
			}()
			synctest.Wait()
		}
		start(1, Claim{Key: x, Mode: Shared}, Claim{Key: y})
		start(2, Claim{Key: x})
		start(3, Claim{Key: y}, Claim{Key: x, Mode: Shared}) // queues behind 2, until 1 waits for it
		time.Sleep(time.Minute)
		synctest.Wait()
		if len(order) != 3 || order[0] != 3 || order[1] != 1 {
			t.Errorf("they finished in the order %v, want 3, 1, 2", order)
		}
	})
}
