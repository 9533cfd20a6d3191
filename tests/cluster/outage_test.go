package cluster

import (
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

func TestWithoutAQuorumWritesFailReadsGoOnAndReadinessFollows(t *testing.T) {
	nats := startNATS(t, natsd.Options{Servers: 3})
	n := startNode(t, via(nats, "--cluster-write-timeout=2s", "--cluster-max-lag=3s")...)
	n.Do(postsSchema + ";" + viewFirstPost)
	harness.Eventually(t, "readiness", n.ready)

	// The leader is spared, since a leader without followers is the one that could answer wrongly.
	_, stream := logStream(t, nats)
	var followers []*natsd.Server
	for _, server := range nats.Servers {
		if server.Name != stream.CachedInfo().Cluster.Leader {
			server.Kill()
			followers = append(followers, server)
		}
	}
	err := n.Try(`SIGNAL view ON posts ITEM 2 EVENT 'once'`)
	if told := outcomeOf(err); told != refused && told != unknown {
		t.Fatalf("a write without a quorum gave %v", err)
	}
	harness.Eventually(t, "/readyz to fail", func() bool { return !n.ready() })
	n.Want(`RETRIEVE posts ORDER BY id RETURNING count(view)`, "1", "0", "0")
	if n.status("lag_ms") < 3000 || n.metric("tidal_cluster_lag_seconds") < 3 {
		t.Errorf("the node is not ready, and says %v", n.Record(`SHOW CLUSTER`))
	}

	for _, server := range followers {
		must(t, server.Restart())
	}
	harness.Eventually(t, "/readyz to recover", n.ready)
	harness.Eventually(t, "a write", func() bool { return n.Try(`SIGNAL view ON posts ITEM 2 EVENT 'once'`) == nil })
	n.Want(`RETRIEVE posts ORDER BY id RETURNING count(view)`, "1", "1", "0")
}

func TestErrorsTellNotWrittenFromOutcomeUnknown(t *testing.T) {
	a, b, proxy := startPair(t, "--cluster-write-timeout=2s")
	proxy.HoldReplies()
	harness.WantError(t, b.Try(viewFirstPost), outcomeUnknown)
	harness.Eventually(t, "the commit to show on the other node", func() bool { return a.Rows(viewsOfFirstPost)[0] == "1" })

	proxy.Cut()
	b.awaitMetric("tidal_cluster_connected", 0)
	harness.WantError(t, b.Try(viewFirstPost), notWritten)
	harness.WantError(t, b.Try(`CREATE TABLE late (id bigint PRIMARY KEY)`), notWritten)
	b.Want(viewsOfFirstPost, "0")

	proxy.Mend()
	harness.Eventually(t, "the node to catch up", func() bool { return b.Rows(viewsOfFirstPost)[0] == "1" })
	b.Do(`CREATE TABLE late (id bigint PRIMARY KEY);` + viewFirstPost)
	b.Want(viewsOfFirstPost, "2")
	wantAgreement(t, a, b)
}

func TestSlowLogGivesBackpressure(t *testing.T) {
	const threshold = 10
	a, b, proxy := startPair(t, "--backpressure-threshold=10")
	proxy.Hold()
	copier, copied := b.Connect(t), make(chan error, 1)
	go func() {
		copied <- copier.CopyIn(`COPY posts.events (signal, item_id) FROM STDIN`, strings.Repeat("view\t1\n", threshold))
	}()
	b.awaitMetric("tidal_log_queued_events", threshold)
	harness.WantError(t, b.Try(viewFirstPost), backpressure, "retry after")
	b.Want(viewsOfFirstPost, "0")
	a.Do(viewFirstPost)

	proxy.Mend()
	must(t, <-copied)
	b.Do(viewFirstPost)
	b.Want(viewsOfFirstPost, "12")
}
