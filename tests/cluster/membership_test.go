package cluster

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

// Patterns of the reasons for which a node gives up.
const (
	gapReason         = `the stream has a gap`
	noStreamReason    = `stream does not exist`
	otherStreamReason = `is not the one`
)

func TestSingleNodesDataFoundsACluster(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	single := startNode(t)
	fill(single)
	equal(t, "the cluster of a single node", single.Record(`SHOW CLUSTER`)["cluster_name"], nil)
	before := single.position()
	single.Kill() // so that its last commits are only in its own log

	founder := startNodeOn(t, single.Dir, via(nats)...)
	if founder.position() < before {
		t.Errorf("the position fell from %d to %d", before, founder.position())
	}
	wantSameAnswers(t, founder, startNode(t, via(nats)...))
}

func TestExistingClusterRefusesASingleNodesDataAndLeavesItWhole(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	startNode(t, via(nats)...).Do(`CREATE TABLE other (id bigint PRIMARY KEY)`)
	single := startNode(t)
	single.Do(postsSchema + ";" + viewFirstPost)
	single.Stop()

	wantRefusal(t, single.Dir, via(nats), `exists`)
	single.restart()
	single.Want(viewsOfFirstPost, "1")
	single.Stop()
	startNodeOn(t, single.Dir, via(nats, "--cluster-name=second")...).Want(viewsOfFirstPost, "1")
}

func TestMembersFolderServesAloneOnlyAfterLeaving(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	member := startNode(t, via(nats)...)
	member.Do(postsSchema + ";" + viewFirstPost)
	member.Stop()
	wantRefusal(t, member.Dir, nil, `--leave-cluster`)

	left := startNodeOn(t, member.Dir, "--leave-cluster")
	left.Do(viewFirstPost)
	left.Kill()
	single := startNodeOn(t, member.Dir)
	single.Want(viewsOfFirstPost, "2")
	single.Stop()
	wantRefusal(t, member.Dir, via(nats), `exists`)
	startNode(t, via(nats)...).Want(viewsOfFirstPost, "1")
}

func TestNodeStopsAtAStreamThatIsNotTheOneItKnew(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	proxy := nats.Proxy(t)
	witness, cutOff := startNode(t, via(nats)...), startNode(t, via(proxy)...)
	cutOff.Do(postsSchema + ";" + viewFirstPost)
	proxy.Cut()
	js, stream := logStream(t, nats)
	must(t, js.DeleteStream(t.Context(), stream.CachedInfo().Config.Name))
	wantExit(t, witness.Process, noStreamReason)
	wantRefusal(t, witness.Dir, via(nats), noStreamReason)

	// The new stream grows past the old one's end, so that sequences alone cannot tell them apart.
	stranger := startNode(t, via(nats)...)
	stranger.Do(postsSchema)
	for range stream.CachedInfo().State.LastSeq + 1 {
		stranger.Do(`SIGNAL view ON posts ITEM 2`)
	}
	proxy.Mend()
	if err := cutOff.Try(viewFirstPost); err == nil {
		t.Error("a node of the old stream acknowledged a write")
	}
	wantExit(t, cutOff.Process, otherStreamReason)
	wantRefusal(t, cutOff.Dir, via(nats), otherStreamReason)
	stranger.Do(`SIGNAL view ON posts ITEM 2`)
	stranger.Want(viewsOfFirstPost, "0")
	startNodeOn(t, cutOff.Dir, "--leave-cluster").Want(`RETRIEVE posts ORDER BY id RETURNING count(view)`, "1", "0", "0")
}

func TestNodeStopsAtAGap(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	proxy := nats.Proxy(t)
	writer := startNode(t, via(nats)...)
	writer.Do(postsSchema)
	behind := startNode(t, via(proxy)...)
	proxy.Cut()
	writer.Do(viewFirstPost)
	_, stream := logStream(t, nats)
	writer.Do(viewFirstPost)
	must(t, stream.Purge(t.Context(), jetstream.WithPurgeSequence(stream.CachedInfo().State.LastSeq+1)))

	proxy.Mend()
	wantExit(t, behind.Process, gapReason)
	wantRefusal(t, behind.Dir, via(nats), `snapshot`)
	writer.Do(viewFirstPost)
	writer.Want(viewsOfFirstPost, "3")
}
