package limits

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const defaultCapBytes = 2 * gib

// limit is one stated limit, and a way to ask for n of what it counts.
type limit struct {
	name string
	// value is the largest n that is accepted.
	value int
	// mention is what the refusal must say. tenfold replaces it if ten times the value meets another limit first.
	mention, tenfold string
	// heavy is set for those that take seconds.
	heavy bool
	// lasting is set if what one attempt makes counts against the next, on any connection.
	lasting  bool
	capBytes uint64
	attempt  func(s *socket, n int) error
}

func TestEachLimitIsReachedAndThenRefused(t *testing.T) {
	table := []string{"| Limit | 1/4 | 1/2 | At the limit | One more | Ten times |", "|---|---|---|---|---|---|"}
	for _, l := range limits {
		t.Run(l.name, func(t *testing.T) {
			if l.heavy && !*long {
				t.Skip("needs -long")
			}
			table = append(table, fmt.Sprintf("| %s | %s |", l.name, strings.Join(l.try(t), " | ")))
		})
	}
	if *long {
		t.Log("seconds waited / seconds of the server's CPU, and its peak resident memory:\n" + strings.Join(table, "\n"))
	}
}

// try returns the cost at each size. To be measured, each size has a server of its own unless the limit is lasting.
func (l limit) try(t *testing.T) (costs []string) {
	sizes := []int{l.value, l.value + 1, 10 * l.value}
	if *long {
		sizes = append([]int{l.value / 4, l.value / 2}, sizes...)
	}
	var server *harness.Server
	var made int
	var making, makingCPU time.Duration
	for _, n := range sizes {
		if server != nil && *long && !l.lasting {
			server.Kill()
			server = nil
		}
		if server == nil {
			server = startCapped(t, cmp.Or(l.capBytes, defaultCapBytes))
		}
		s := dial(t, server)
		began, beganCPU := time.Now(), cpuTime(t, server)
		err := l.attempt(s, n-made)
		took, tookCPU := time.Since(began), cpuTime(t, server)-beganCPU
		switch {
		case n > l.value+1:
			harness.WantError(t, err, "54000", cmp.Or(l.tenfold, l.mention))
		case n > l.value:
			harness.WantError(t, err, "54000", l.mention)
		case err != nil:
			t.Fatalf("%d of %d: %v", n, l.value, err)
		case l.lasting:
			made = n
			making += took
			makingCPU += tookCPU
			took, tookCPU = making, makingCPU
		}
		costs = append(costs, fmt.Sprintf("%.2f / %.2f s, %d MiB", took.Seconds(), tookCPU.Seconds(), peakMiB(t, server)))
		must(t, s.query(once("ROLLBACK; SIGNAL view ON posts ITEM 1; RETRIEVE posts RETURNING id")))
	}
	return costs
}
