package cluster

import (
	"fmt"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

const oftenFlag = "--cluster-snapshot-interval=1s"

// fill leaves state of every kind.
func fill(n *node) {
	n.Do(postsSchema)
	n.Do(`CREATE SESSION POLICY viewer MAX SIGNALS 100`)
	n.Do(`START SESSION AGENT 'bot' FOR USER 'ann' POLICY viewer`)
	n.Do(`SIGNAL view ON posts ITEM 3 FOR SESSION 1`)
	n.Do(`SIGNAL view ON posts ITEM 2 FOR USER 'bo' WEIGHT 5 EVENT 'once'`)
	n.Do(`SIGNAL view ON posts ITEM 9 FOR USER 'bo'`)
	n.Do(`INSERT INTO posts.follows VALUES ('ann', 8); INSERT INTO posts.hides VALUES ('bo', 1)`)
}

// wantSameAnswers compares two nodes that [fill] has reached, then writes on the second.
func wantSameAnswers(t *testing.T, first, second *node) {
	t.Helper()
	wantAgreement(t, first, second)
	at := fmt.Sprintf(" AT '%s' ", time.Now().Add(time.Minute).UTC().Format(time.RFC3339))
	for _, query := range []string{
		`RETRIEVE posts` + at + `RETURNING id, title, embedding, count(view), decay(view), _score`,
		`RETRIEVE posts FOR USER 'bo' USING PROFILE for_you` + at + `RETURNING id, _score`,
		`SEARCH posts QUERY 'red'` + at + `RETURNING id, _score`,
		`SELECT user_id, creator_id FROM posts.follows`,
	} {
		want := first.Rows(query)
		if len(want) == 0 {
			t.Errorf("%s gives nothing to compare", query)
		}
		second.Want(query, want...)
	}

	second.Do(`SIGNAL view ON posts ITEM 2 FOR USER 'bo' WEIGHT 5 EVENT 'once'`)
	second.Do(`SIGNAL view ON posts ITEM 3 FOR SESSION 1`)
	second.Do(`INSERT INTO posts (id) VALUES (9)`)
	first.follow(second)
	first.Want(`RETRIEVE posts WHERE id > 1 ORDER BY id RETURNING id, count(view)`, "2 1", "3 2", "9 1")
	wantAgreement(t, first, second)
}

// writeUntilTrimmed writes until the stream has lost all that it holds now, and the next commit too.
func writeUntilTrimmed(t *testing.T, nats *natsd.Cluster, n *node) {
	t.Helper()
	n.Do(viewFirstPost)
	_, stream := logStream(t, nats)
	last := stream.CachedInfo().State.LastSeq
	harness.Eventually(t, "a trim", func() bool {
		n.Do(viewFirstPost)
		time.Sleep(commitRest)
		return n.status("first_sequence") > float64(last)
	})
	info, err := stream.Info(t.Context())
	must(t, err)
	if info.State.FirstSeq <= last || n.status("snapshot_position") == 0 {
		t.Fatalf("the stream starts at %d, and the node says %v", info.State.FirstSeq, n.Record(`SHOW CLUSTER`))
	}
}

func TestEmptyNodeJoinsAfterATrimAndGivesTheSameAnswers(t *testing.T) {
	nats := startNATS(t, natsd.Options{Servers: 3})
	first := startNode(t, via(nats, oftenFlag)...)
	fill(first)
	writeUntilTrimmed(t, nats, first)

	joined := startNode(t, via(nats)...)
	wantSameAnswers(t, first, joined)
	joined.Kill()
	joined.restart()
	wantAgreement(t, first, joined)
}

func TestMemberThatFellBehindTheTrimCatchesUpAtItsNextStart(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	proxy := nats.Proxy(t)
	first := startNode(t, via(nats)...)
	fill(first)
	stopped, cutOff := startNode(t, via(nats)...), startNode(t, via(proxy)...)
	stopped.Stop()
	proxy.Cut()
	first.Stop()
	first = startNodeOn(t, first.Dir, via(nats, oftenFlag)...)
	writeUntilTrimmed(t, nats, first)

	stopped.restart()
	wantSameAnswers(t, first, stopped)
	proxy.Mend()
	wantExit(t, cutOff.Process, gapReason)
	cutOff.restart()
	wantAgreement(t, first, cutOff)
}
