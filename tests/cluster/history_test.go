package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

const (
	divergedReason = `history is not the stream's.*--leave-cluster.*empty folder`
	postIDs        = `RETRIEVE posts WHERE id > 3 ORDER BY id RETURNING id`
)

// whileDown does something to each server's folder while none runs.
func whileDown(t *testing.T, nats *natsd.Cluster, do func(*natsd.Server)) {
	t.Helper()
	nats.Close()
	for _, s := range nats.Servers {
		do(s)
	}
	for _, s := range nats.Servers {
		must(t, s.Restart())
	}
}

// copyNATS copies a folder within each server's, and returns what puts the copies back.
func copyNATS(t *testing.T, nats *natsd.Cluster, folder string) (rollBack func()) {
	t.Helper()
	copies := t.TempDir()
	whileDown(t, nats, func(s *natsd.Server) {
		must(t, os.CopyFS(filepath.Join(copies, s.Name), os.DirFS(filepath.Join(s.Dir, folder))))
	})
	return func() {
		whileDown(t, nats, func(s *natsd.Server) {
			must(t, os.RemoveAll(filepath.Join(s.Dir, folder)))
			must(t, os.CopyFS(filepath.Join(s.Dir, folder), os.DirFS(filepath.Join(copies, s.Name))))
		})
	}
}

// insertPosts makes a commit of each, and returns their ids.
func insertPosts(n *node, first, count int) (ids []string) {
	n.t.Helper()
	for id := first; id < first+count; id++ {
		n.Do(fmt.Sprintf(`INSERT INTO posts (id) VALUES (%d)`, id))
		ids = append(ids, fmt.Sprint(id))
	}
	return ids
}

// lostTail is a cluster whose NATS has lost three commits of a node that reaches it through a proxy, which is cut.
type lostTail struct {
	nats  *natsd.Cluster
	proxy *natsd.Proxy
	stale *node
	lost  []string
}

func loseTail(t *testing.T, servers int, beforeLoss func(*node)) lostTail {
	t.Helper()
	l := lostTail{nats: startNATS(t, natsd.Options{Servers: servers})}
	l.proxy = l.nats.Proxy(t)
	first := startNode(t, via(l.nats)...)
	first.Do(postsSchema)
	first.Stop()
	rollBack := copyNATS(t, l.nats, "jetstream")
	l.stale = startNodeOn(t, first.Dir, via(l.proxy)...)
	l.lost = insertPosts(l.stale, 10, 3)
	beforeLoss(l.stale)
	l.proxy.Cut()
	rollBack()
	return l
}

func TestNodeStopsAtALostTailWhateverTakesItsPlace(t *testing.T) {
	t.Parallel()
	for _, state := range []string{"stopped", "idle", "writing"} {
		for _, regrown := range []int{1, 3, 6} {
			t.Run(fmt.Sprint(state, "/", regrown, " for 3"), func(t *testing.T) {
				servers := 1
				if *long {
					servers = 3
				}
				l := loseTail(t, servers, func(n *node) {
					if state == "stopped" {
						n.Stop()
					}
				})
				other := startNode(t, via(l.nats)...)
				kept := insertPosts(other, 20, regrown)
				l.proxy.Mend()
				if state == "writing" && l.stale.Try(`INSERT INTO posts (id) VALUES (30)`) == nil {
					t.Error("a node of another history acknowledged a write")
				}
				if state != "stopped" {
					wantExit(t, l.stale.Process, divergedReason)
				}
				wantRefusal(t, l.stale.Dir, via(l.nats), divergedReason)

				other.Want(postIDs, kept...)
				wantAgreement(t, other, startNode(t, via(l.nats)...))
				startNodeOn(t, l.stale.Dir, "--leave-cluster").Want(postIDs, l.lost...)
			})
		}
	}
}

func awaitEmptyStream(n *node) {
	n.t.Helper()
	harness.Eventually(n.t, "an empty stream", func() bool { return n.status("first_sequence") > n.status("last_sequence") })
}

func TestATrimDoesNotHideALostTail(t *testing.T) {
	l := loseTail(t, 1, (*node).Stop)
	other := startNode(t, via(l.nats, oftenFlag)...)
	insertPosts(other, 20, len(l.lost))
	awaitEmptyStream(other)
	wantRefusal(t, l.stale.Dir, via(l.nats), divergedReason)

	insertPosts(other, 30, 1)
	awaitEmptyStream(other)
	wantRefusal(t, l.stale.Dir, via(l.nats), divergedReason)
	startNodeOn(t, l.stale.Dir, "--leave-cluster").Want(postIDs, l.lost...)
}

func TestASnapshotOfALostTailIsNeitherRestoredNorTrimmedBehind(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	first := startNode(t, via(nats, oftenFlag)...)
	first.Do(postsSchema)
	awaitEmptyStream(first)
	first.Stop()
	rollBack := copyNATS(t, nats, "jetstream/$G/streams/tidal")
	first.restart()
	insertPosts(first, 10, 1) // after two snapshots of a longer tail, the one that is still good would be gone
	harness.Eventually(t, "a snapshot", func() bool { return int64(first.status("snapshot_position")) == first.position() })
	first.Stop()
	rollBack()

	second := startNode(t, via(nats)...)
	second.Want(postIDs)
	kept := insertPosts(second, 20, 4)
	third := startNode(t, via(nats, oftenFlag)...)
	third.Want(postIDs, kept...)
	awaitEmptyStream(third)
	if output := second.Output() + third.Output(); !strings.Contains(output, "deleting a snapshot of commits that the stream has lost") {
		t.Errorf("no node spoke of the stale snapshot:\n%s", output)
	}
	wantAgreement(t, second, third, startNode(t, via(nats)...))
}
