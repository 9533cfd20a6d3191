package limits

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const crowdSchema = `
	CREATE TABLE t (id bigint PRIMARY KEY, maker bigint CREATOR);
	CREATE SIGNAL like ON t`

// crowd is a statement whose cost once grew with the square of its size. run checks its result, and passes the work to
// be timed to measure.
type crowd struct {
	name string
	size int
	run  func(t *testing.T, c *harness.Client, n int, measure func(func()))
}

func lines(n int, line func(i int) string) string {
	var data strings.Builder
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
		data.WriteString(line(i) + "\n")
	}
	return data.String()
}

func insertItems(t *testing.T, c *harness.Client, n int) {
	var data strings.Builder
	for id := range n {
		fmt.Fprintf(&data, "%d\t%d\n", id, id%1000)
	}
	must(t, c.CopyIn("COPY t FROM STDIN", data.String()))
}

func hide(t *testing.T, c *harness.Client, n int) {
	must(t, c.CopyIn("COPY t.hides FROM STDIN", lines(n, func(i int) string { return fmt.Sprint("ann\t", i) })))
}

func wantTag(t *testing.T, got, verb string, n int) {
	t.Helper()
	if want := fmt.Sprint(verb, " ", n); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

var crowds = []crowd{
	{"a list against 1,000 rows", 30_000, func(t *testing.T, c *harness.Client, n int, measure func(func())) {
		insertItems(t, c, 1000)
		list := make([]int64, n)
		for i := range list {
			list[i] = int64(997 + n - 1 - i)
		}
		measure(func() { wantTag(t, c.Do("DELETE FROM t WHERE id > ANY($1)", list), "DELETE", 2) })
	}},
	{"hides of one user", 100_000, func(t *testing.T, c *harness.Client, n int, measure func(func())) {
		measure(func() { hide(t, c, n) })
		c.Want("SELECT count(*), max(item_id) FROM t.hides", fmt.Sprint(n, n-1))
	}},
	{"deleting those hides", 100_000, func(t *testing.T, c *harness.Client, n int, measure func(func())) {
		hide(t, c, n)
		measure(func() { wantTag(t, c.Do("DELETE FROM t.hides WHERE user_id = 'ann'"), "DELETE", n) })
		c.Want("SELECT count(*) FROM t.hides", "0")
	}},
	{"deleting them one by one", 10_000, func(t *testing.T, c *harness.Client, n int, measure func(func())) {
		hide(t, c, n+1)
		script := lines(n, func(i int) string {
			return fmt.Sprintf("DELETE FROM t.hides WHERE user_id = 'ann' AND item_id = %d;", i)
		})
		measure(func() { c.Do(script) })
		c.Want("SELECT item_id FROM t.hides", fmt.Sprint(n))
	}},
	{"deleting a list of users' follows", 20_000, func(t *testing.T, c *harness.Client, n int, measure func(func())) {
		must(t, c.CopyIn("COPY t.follows FROM STDIN", lines(n+1, func(i int) string { return fmt.Sprint("u", i, "\t7") })))
		list := strings.Fields(lines(n, func(i int) string { return fmt.Sprint("u", i) }))
		measure(func() { wantTag(t, c.Do("DELETE FROM t.follows WHERE user_id = ANY($1)", list), "DELETE", n) })
		c.Want("SELECT user_id FROM t.follows", fmt.Sprint("u", n))
	}},
	{"FORGET USER for one in 100 of the sessions", 50_000, func(_ *testing.T, c *harness.Client, n int, measure func(func())) {
		c.Do(lines(n, func(i int) string { return fmt.Sprintf("START SESSION AGENT 'a' FOR USER 'u%d';", i) }))
		script := lines(n/100, func(i int) string { return fmt.Sprintf("FORGET USER 'u%d';", i) })
		measure(func() { c.Do(script) })
		c.Want("SELECT count(*) FROM tidal.sessions", fmt.Sprint(n-n/100))
	}},
	{"FORGET USER for one in 100 of the held events", 100_000, func(t *testing.T, c *harness.Client, n int, measure func(func())) {
		events := lines(n, func(i int) string { return fmt.Sprint("like\t", i, "\tu", i) })
		must(t, c.CopyIn("COPY t.events (signal, item_id, user_id) FROM STDIN", events))
		script := lines(n/100, func(i int) string { return fmt.Sprintf("FORGET USER 'u%d';", i) })
		measure(func() { c.Do(script) })
		c.Do("INSERT INTO t VALUES (0, 0), ($1, 0)", n-1)
		c.Want("RETRIEVE t FOR USER 'u0' ORDER BY id RETURNING seen(), count(like)", "false 1", "false 1")
		c.Want(fmt.Sprintf("RETRIEVE t FOR USER 'u%d' ORDER BY id RETURNING seen()", n-1), "false", "true")
	}},
}

// With -long this prints how each time grows. It asserts only the results.
func TestCrowdsOfPairsKeysAndSessionsGiveTheRightResults(t *testing.T) {
	for _, crowd := range crowds {
		t.Run(crowd.name, func(t *testing.T) {
			sizes := []int{crowd.size / 50}
			if *long {
				sizes = []int{crowd.size, 10 * crowd.size}
			}
			for _, n := range sizes {
				server := harness.Start(t)
				c := server.Connect(t)
				c.Do(crowdSchema)
				crowd.run(t, c, n, func(work func()) {
					began := time.Now()
					work()
					t.Logf("%d: %s", n, time.Since(began).Round(time.Millisecond/10))
				})
				server.Kill()
			}
		})
	}
}
