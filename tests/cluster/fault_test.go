package cluster

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

const (
	longRun = 2 * time.Minute
	// longestFault is how long, in the long form, a fault may last after it has had its effect.
	longestFault = 3 * time.Second
)

// The timeout is shorter than an election, so that commits fail in both ways. Kills fall between checkpoints.
var faultFlags = []string{"--cluster-write-timeout=2s", "--checkpoint-interval=3s", "--cluster-snapshot-interval=40s"}

// A member is a node behind a proxy of its own, with writers of every kind.
type member struct {
	*node
	proxy   *natsd.Proxy
	writers []*writer
	life    atomic.Pointer[life]
}

// A life is one run of a member's process.
type life struct {
	url    string
	killed atomic.Bool
}

// A world is three NATS servers and three members.
type world struct {
	t       *testing.T
	nats    *natsd.Cluster
	stream  string
	members []*member
	writers []*writer
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, nats: startNATS(t, natsd.Options{Servers: 3, MaxPayloadBytes: payloadLimitBytes})}
	for i := range 3 {
		m := &member{proxy: w.nats.Proxy(t)}
		m.node = startNode(t, via(m.proxy, faultFlags...)...)
		m.life.Store(&life{url: m.URL()})
		if i == 0 {
			m.Do(writersSchema)
		}
		for _, kind := range kinds {
			writer := &writer{kind: kind, id: len(w.writers), member: m}
			m.Do(`INSERT INTO posts VALUES ($1)`, writer.id)
			m.writers = append(m.writers, writer)
			w.writers = append(w.writers, writer)
		}
		w.members = append(w.members, m)
	}
	_, stream := logStream(t, w.nats)
	w.stream = stream.CachedInfo().Config.Name
	equal(t, "the number of replicas", stream.CachedInfo().Config.Replicas, 3)
	return w
}

// A fault begins, waits until it has had its effect, and returns what ends it.
type fault struct {
	name  string
	begin func(w *world, victim *member) (end func())
}

var faults = []fault{
	{"kill a node", func(w *world, victim *member) func() {
		victim.life.Load().killed.Store(true)
		victim.Kill()
		w.awaitCommits(victim)
		return func() {
			victim.restart()
			victim.life.Store(&life{url: victim.URL()})
		}
	}},
	{"kill the stream's leader", func(w *world, _ *member) func() {
		leader := w.leader()
		leader.Kill()
		w.awaitCommits(nil)
		return func() { must(w.t, leader.Restart()) }
	}},
	{"pause a node", func(w *world, victim *member) func() {
		must(w.t, syscall.Kill(victim.PID(), syscall.SIGSTOP))
		w.awaitCommits(victim)
		return func() { must(w.t, syscall.Kill(victim.PID(), syscall.SIGCONT)) }
	}},
	{"pause the stream's leader", func(w *world, _ *member) func() {
		leader := w.leader()
		leader.Pause()
		w.awaitCommits(nil)
		return leader.Resume
	}},
	{"cut a node off", func(w *world, victim *member) func() {
		victim.proxy.Cut()
		w.awaitFailures(victim)
		w.awaitCommits(victim)
		return victim.proxy.Mend
	}},
	{"lose a node's acknowledgements", func(w *world, victim *member) func() {
		victim.proxy.HoldReplies()
		w.awaitCommits(victim)
		victim.proxy.Cut()
		return victim.proxy.Mend
	}},
	{"deliver a node's commits after it has given up", func(w *world, victim *member) func() {
		victim.proxy.Hold()
		w.awaitFailures(victim)
		return victim.proxy.Mend
	}},
}

// longFaults take too long for the short form.
var longFaults = []fault{
	{"kill every NATS server", func(w *world, victim *member) func() {
		w.nats.Close()
		w.awaitFailures(victim)
		return func() {
			for _, server := range w.nats.Servers {
				must(w.t, server.Restart())
			}
		}
	}},
}

func (w *world) leader() *natsd.Server {
	leader, err := w.nats.Leader(w.t.Context(), w.stream)
	must(w.t, err)
	return leader
}

// awaitCommits waits until every writer, but those of the member left out, has made a commit that began after the call.
func (w *world) awaitCommits(leftOut *member) {
	w.t.Helper()
	writers := slices.DeleteFunc(slices.Clone(w.writers), func(writer *writer) bool { return writer.member == leftOut })
	w.awaitRise("commits", writers, 2, func(writer *writer) int64 { return writer.successes.Load() })
}

func (w *world) awaitFailures(m *member) {
	w.t.Helper()
	w.awaitRise("a failure", m.writers, 1, func(writer *writer) int64 { return writer.failures.Load() })
}

func (w *world) awaitRise(what string, writers []*writer, rise int64, count func(*writer) int64) {
	w.t.Helper()
	var before []int64
	for _, writer := range writers {
		before = append(before, count(writer))
	}
	for i, writer := range writers {
		harness.Eventually(w.t, fmt.Sprint(what, " of ", writer), func() bool { return w.t.Failed() || count(writer) >= before[i]+rise })
	}
	if w.t.Failed() {
		w.t.FailNow()
	}
}

// suffer returns once the cluster has recovered.
func (w *world) suffer(f fault, victim int, lasting time.Duration) {
	began := time.Now()
	w.t.Logf("%s (node %d)", f.name, victim)
	end := f.begin(w, w.members[victim])
	time.Sleep(lasting)
	end()
	w.awaitCommits(nil)
	must(w.t, w.nats.AwaitReplicas(w.t.Context(), w.stream))
	w.t.Logf("  over after %.1f s", time.Since(began).Seconds())
}

func TestFaultsUnderWritersOnEveryNodeLoseAndDoubleNothing(t *testing.T) {
	w := newWorld(t)
	last := w.members[len(w.members)-1]
	for _, m := range w.members {
		m.follow(last.node)
		m.Want(`RETRIEVE posts WHERE id = 0 RETURNING id`, "0")
	}
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	defer stop()
	for _, writer := range w.writers {
		running.Go(func() { writer.run(ctx, t) })
	}
	w.awaitCommits(nil)

	began := time.Now()
	for i, f := range faults {
		w.suffer(f, i%len(w.members), 0)
	}
	for all := slices.Concat(faults, longFaults); *long && time.Since(began) < longRun; {
		rand.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		for _, f := range all {
			w.suffer(f, rand.N(len(w.members)), rand.N(longestFault))
		}
	}
	stop()
	running.Wait()

	var nodes []*node
	for _, m := range w.members {
		nodes = append(nodes, m.node)
	}
	// A new node reads the log afresh, and so shows that the others applied what it really holds.
	nodes = append(nodes, startNode(t, via(w.nats)...))
	wantAgreement(t, nodes...)
	audit(t, nodes[0], w.writers)
}
