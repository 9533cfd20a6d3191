//go:build compat

package cluster

import (
	"fmt"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

func startReleased(t *testing.T, release harness.Release, flags ...string) *node {
	t.Helper()
	n := &node{Server: harness.Prepare(t, flags...), t: t}
	n.Binary = release.Binary
	n.restart()
	return n
}

func (n *node) upgrade() {
	n.t.Helper()
	n.Binary = ""
	n.restart()
}

func TestUpgradeOfAClusterThatAReleaseWrote(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, func(t *testing.T, release harness.Release) {
		nats := startNATS(t, natsd.Options{Servers: 3})
		trimmer := startReleased(t, release, via(nats, oftenFlag)...)
		fill(trimmer)
		writeUntilTrimmed(t, nats, trimmer)
		trimmer.Stop()
		stopped, killed := startReleased(t, release, via(nats)...), startReleased(t, release, via(nats)...)
		late := startReleased(t, release, via(nats)...)
		stopped.Do(viewFirstPost)
		stopped.Stop()
		killed.Do(viewFirstPost)
		killed.Kill()

		stopped.upgrade()
		killed.upgrade()
		late.Do(viewFirstPost)
		views := late.Rows(viewsOfFirstPost)
		stopped.follow(late)
		stopped.Want(viewsOfFirstPost, views...)

		// A released node stops at the first write of an upgraded one.
		joined := startNode(t, via(nats)...)
		wantSameAnswers(t, stopped, joined)
		wantExit(t, late.Process, `format version 2`)
		late.upgrade()
		trimmer.upgrade()
		late.Do(viewFirstPost)
		wantAgreement(t, stopped, killed, late, trimmer, joined)
	})
}

func TestUpgradeRefusesAReleasedFolderWhoseTailWasLost(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, func(t *testing.T, release harness.Release) {
		t.Parallel()
		for _, regrownByRelease := range []bool{true, false} {
			t.Run(fmt.Sprint("regrown by the release: ", regrownByRelease), func(t *testing.T) {
				nats := startNATS(t, natsd.Options{})
				stale, other := startReleased(t, release, via(nats)...), startReleased(t, release, via(nats)...)
				stale.Do(postsSchema)
				stale.Stop()
				other.Stop()
				rollBack := copyNATS(t, nats, "jetstream")
				stale.restart()
				lost := insertPosts(stale, 10, 3)
				stale.Stop()
				rollBack()
				if !regrownByRelease {
					other.Binary = ""
				}
				other.restart()
				kept := insertPosts(other, 20, 5)
				other.Stop()

				wantRefusal(t, stale.Dir, via(nats), divergedReason)
				other.upgrade()
				other.Want(postIDs, kept...)
				startNodeOn(t, stale.Dir, "--leave-cluster").Want(postIDs, lost...)
			})
		}
	})
}
