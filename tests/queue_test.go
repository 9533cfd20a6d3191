package tests

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// traffic is a server whose slots are all taken by scans that would outlast any test, with more of them waiting.
type traffic struct {
	server   *harness.Server
	observer *harness.Client
	slow     string
	scans    []*harness.Client
}

func startWithTraffic(t *testing.T) *traffic {
	const patternCount, scansPerCore = 800, 3
	server, slow := startWithSlowScan(t, patternCount)
	tr := &traffic{server: server, observer: server.Connect(t), slow: slow}
	for range scansPerCore * runtime.GOMAXPROCS(0) {
		tr.scans = append(tr.scans, tr.startScan(t))
	}
	tr.awaitInFlight(t, len(tr.scans))
	harness.Eventually(t, "a read to wait", func() bool { return tr.observer.Record(`SHOW LOAD`)["waiting"].(int64) > 0 })
	return tr
}

// startScan sends the slow scan on a new connection, and does not wait for the answer.
func (tr *traffic) startScan(t *testing.T) *harness.Client {
	c := tr.server.Connect(t)
	frontend := c.PgConn().Frontend()
	frontend.Send(&pgproto3.Parse{Query: tr.slow})
	frontend.Send(&pgproto3.Bind{Parameters: [][]byte{[]byte("1")}})
	frontend.Send(&pgproto3.Execute{})
	frontend.Send(&pgproto3.Sync{})
	must(t, frontend.Flush())
	return c
}

func (tr *traffic) awaitInFlight(t *testing.T, want int) {
	t.Helper()
	harness.Eventually(t, fmt.Sprint(want, " reads in flight"), func() bool { return inFlight(tr.observer) == int64(want) })
}

func TestCheapReadsAndWritesAreAnsweredWhileSlowScansRun(t *testing.T) {
	tr := startWithTraffic(t)
	c := tr.server.Connect(t)
	for views := 1; views <= 20; views++ {
		c.Do(`SIGNAL view ON posts ITEM 2`)
		c.Want(`RETRIEVE posts LIMIT 1 RETURNING id, count(view)`, fmt.Sprint("2 ", views))
		c.Want(`SEARCH posts QUERY 'fox' RETURNING id`, "1")
	}
	equal(t, "the number of scans still in flight", inFlight(c), int64(len(tr.scans)))
}

func TestQueuedReadGivesItsPlaceBackWhenItsTimeoutPasses(t *testing.T) {
	tr := startWithTraffic(t)
	c := tr.server.Connect(t)
	c.Do(`BEGIN; SET LOCAL statement_timeout = '100ms'`)
	harness.WantError(t, c.Try(tr.slow, 1), "57014", "statement timeout")
	c.Do(`ROLLBACK`)
	equal(t, "the number in flight", inFlight(c), int64(len(tr.scans)))
	c.Want(postsState, untouchedPosts...)
}

func TestQueuedReadGivesItsPlaceBackWhenItsClientLeaves(t *testing.T) {
	tr := startWithTraffic(t)
	// Closing the socket sends neither a cancel request nor a goodbye.
	last := len(tr.scans) - 1
	must(t, tr.scans[last].PgConn().Conn().Close())
	tr.awaitInFlight(t, last)
	for _, c := range tr.scans[:last] {
		must(t, c.PgConn().Conn().Close())
	}
	tr.awaitInFlight(t, 0)
	equal(t, "the number waiting", tr.observer.Record(`SHOW LOAD`)["waiting"].(int64), 0)
	tr.observer.Want(postsState, untouchedPosts...)
}
