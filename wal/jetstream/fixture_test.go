package jetstream

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/tidal-pg/tidal-pg/tests/natsd"
	"github.com/tidal-pg/tidal-pg/wal"
	"github.com/tidal-pg/tidal-pg/wal/internal/logtest"
)

const (
	patience     = 30 * time.Second
	smallPayload = 4 << 10
	testBase     = 1000
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an error with %q", err, text)
	}
}

func wantIs(t *testing.T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("got %v, want %v", err, target)
	}
}

func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for ctx := bounded(t); !done(); {
		if !pause(ctx, 5*time.Millisecond) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func connect(t testing.TB, options Options) *Cluster {
	t.Helper()
	if options.Name == "" {
		options.Name = "test"
	}
	c, err := Connect(bounded(t), options)
	must(t, err)
	t.Cleanup(c.Close)
	return c
}

// fixture is a server of its own with an empty stream, and a direct connection to it.
type fixture struct {
	*testing.T
	*Cluster
	servers *natsd.Cluster
	id      Identity
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	servers := natsd.Start(t, natsd.Options{MaxPayloadBytes: smallPayload})
	c := connect(t, Options{URLs: servers.URLs()})
	id, err := c.Create(bounded(t), NewIdentity(testBase))
	must(t, err)
	return &fixture{T: t, Cluster: c, servers: servers, id: id}
}

// node is a log with a consumer that keeps what it is given.
type node struct {
	*Log[logtest.Ticket]

	mu        sync.Mutex
	positions []wal.Position
	records   []string
	gate      sync.RWMutex // locked to hold Apply up
}

func (f *fixture) open(c *Cluster, after wal.Position) *node {
	f.Helper()
	n, err := f.tryOpen(c, after)
	must(f, err)
	return n
}

func (f *fixture) tryOpen(c *Cluster, after wal.Position) (n *node, err error) {
	n = &node{}
	if n.Log, err = Open(bounded(f), c, f.id, after, n); err == nil {
		f.Cleanup(func() { _ = n.Close() })
	}
	return n, err
}

func (f *fixture) openBehindProxy(timeout time.Duration) (*node, *natsd.Proxy) {
	proxy := f.servers.Proxy(f.T)
	return f.open(connect(f, Options{URLs: proxy.URLs(), WriteTimeout: timeout}), testBase), proxy
}

func (f *fixture) state() (first, last uint64) {
	info, err := f.awaitLogInfo(bounded(f), f.id)
	must(f, err)
	return info.State.FirstSeq, info.State.LastSeq
}

func (f *fixture) write(n *node, records ...string) {
	f.Helper()
	for _, record := range records {
		must(f, <-n.enqueue(record))
	}
}

func (f *fixture) wantRecords(n *node, want ...string) {
	f.Helper()
	await(f.T, "the records", func() bool { return len(n.applied()) >= len(want) || n.Err() != nil })
	if got := n.applied(); !slices.Equal(got, want) {
		f.Fatalf("got %.20q, want %.20q (the log's error: %v)", got, want, n.Err())
	}
}

func (f *fixture) wantStop(n *node, text string) {
	f.Helper()
	select {
	case <-n.Stopped():
	case <-time.After(patience):
	}
	wantError(f.T, n.Err(), text)
}

func (n *node) Apply(batch []wal.Entry[logtest.Ticket]) error {
	n.gate.RLock()
	defer n.gate.RUnlock()
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, entry := range batch {
		n.positions = append(n.positions, entry.Position)
		n.records = append(n.records, string(entry.Record))
		if entry.Ticket != nil {
			entry.Ticket <- nil
		}
	}
	return nil
}

func (n *node) Fail(ticket logtest.Ticket, err error) { ticket <- err }

func (n *node) enqueue(record string) logtest.Ticket {
	ticket := make(logtest.Ticket, 1)
	if err := n.Append([]byte(record), ticket); err != nil {
		ticket <- err
	}
	return ticket
}

func (n *node) applied() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.records)
}

func (n *node) position() wal.Position {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.positions) == 0 {
		return testBase
	}
	return n.positions[len(n.positions)-1]
}

// slowWriter publishes a record of three chunks, each when it is told to.
type slowWriter struct {
	chain chain
	next  message
	id    Identity
}

func (f *fixture) slowWriter(name byte) *slowWriter {
	writer := writerID{name}
	return &slowWriter{
		chain: f.logChain(f.id, f.logSubject(f.id, writer.String())),
		next:  message{kind: kindChunk, writer: writer, group: 1, chunk: chunk{total: 3}},
		id:    f.id,
	}
}

func (w *slowWriter) send(t testing.TB, data byte) error {
	w.next.chunk.data = []byte{data}
	err := w.chain.send(bounded(t), &link{data: w.next.encode(w.id), pinned: w.next.chunk.offset > 0})
	if w.next.chunk.offset == 0 {
		w.next.chunk.first = w.chain.last
	}
	w.next.chunk.offset++
	return err
}
