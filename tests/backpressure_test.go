package tests

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/retry"
	"github.com/tidal-pg/tidal-pg/wire"
)

// disk makes every sync wait while it is stalled.
type disk struct {
	stalled sync.RWMutex
}

// stall lasts until release is called, or the test ends.
func (d *disk) stall(t *testing.T) (release func()) {
	d.stalled.Lock()
	release = sync.OnceFunc(d.stalled.Unlock)
	t.Cleanup(release)
	return release
}

func (d *disk) beforeOperation(op errorfs.Op) error {
	if op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData || op.Kind == errorfs.OpFileSyncTo {
		d.stalled.RLock()
		defer d.stalled.RUnlock()
	}
	return nil
}

// serveOnDisk runs the server in this process, since the binary cannot be given a disk. The result can only connect.
func serveOnDisk(t *testing.T, d *disk) (*harness.Server, *engine.DB) {
	db, err := engine.Open(engine.Options{Dir: t.TempDir(), FS: errorfs.Wrap(vfs.Default, errorfs.InjectorFunc(d.beforeOperation))})
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	server, err := wire.NewServer(exec.New(db), wire.Options{})
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	t.Cleanup(func() {
		must(t, server.Shutdown(context.Background()))
		must(t, <-served)
	})
	return &harness.Server{Address: listener.Addr().String()}, db
}

// refusalCounter counts the statements of a connection that fail.
type refusalCounter struct{ atomic.Int64 }

func (r *refusalCounter) attach(config *pgx.ConnConfig) {
	config.OnPgError = func(*pgconn.PgConn, *pgconn.PgError) bool {
		r.Add(1)
		return true
	}
}

func TestStalledDiskRefusesWritersServesReadersAndLosesNothing(t *testing.T) {
	t.Parallel()
	const (
		threshold    = engine.DefaultBackpressureThreshold
		retriers     = 8
		copiedEvents = 100
		signal       = `SIGNAL view ON posts ITEM 1`
		copyEvents   = `COPY posts.events (signal, item_id) FROM STDIN`
	)
	d := &disk{}
	server, db := serveOnDisk(t, d)
	c := server.Connect(t)
	c.Do(postsSchema)

	var writers sync.WaitGroup
	var acknowledged atomic.Int64
	write := func(events int, send func() error) {
		writers.Go(func() {
			if err := send(); err != nil {
				t.Error(err)
				return
			}
			acknowledged.Add(int64(events))
		})
	}
	startCopy := func(events int) {
		copier := server.Connect(t)
		write(events, func() error { return copier.CopyIn(copyEvents, strings.Repeat("view\t1\n", events)) })
	}
	awaitQueued := func(events int) {
		harness.Eventually(t, fmt.Sprint(events, " queued events"), func() bool { return db.Status().QueuedEvents == events })
	}
	defer writers.Wait()
	release := d.stall(t)
	defer release()

	// One short of the threshold, a commit is let in whatever its size.
	startCopy(threshold - 1)
	awaitQueued(threshold - 1)
	lastIn := server.Connect(t)
	write(2, func() error { return lastIn.Try(signal + ";" + signal) })
	awaitQueued(threshold + 1)

	startCopy(copiedEvents)
	wantBackpressure(t, c.Try(signal))
	wantBackpressure(t, c.Try(`INSERT INTO posts.events (signal, item_id) VALUES ('view', 1)`))
	wantBackpressure(t, c.Try(`SET synchronous_commit = off;`+signal))
	c.Do(`BEGIN; INSERT INTO posts (id) VALUES (4);` + signal)
	wantBackpressure(t, c.Try(`COMMIT`))

	impatient := server.Connect(t)
	impatient.Do(`SET statement_timeout = '200ms'`)
	harness.WantError(t, impatient.CopyIn(copyEvents, "view\t1\n"), "57014")

	for range retriers {
		var refusals refusalCounter
		retrier := server.Connect(t, refusals.attach)
		write(1, func() error { return retry.Exec(t.Context(), retrier.Conn, signal) })
		harness.Eventually(t, "a refusal of the retry loop", func() bool { return refusals.Load() > 0 })
	}
	c.Want(postsState, untouchedPosts...)
	c.Want(`SEARCH posts QUERY 'fox' RETURNING id`, "1")
	equal(t, "the number in flight", inFlight(c), 0)
	equal(t, "the number acknowledged during the stall", acknowledged.Load(), 0)
	equal(t, "the number queued", db.Status().QueuedEvents, threshold+1)

	release()
	writers.Wait()
	equal(t, "the number acknowledged", acknowledged.Load(), threshold+1+copiedEvents+retriers)
	c.Want(postsState, fmt.Sprint("1 red fox 0 ", acknowledged.Load()), untouchedPosts[1], untouchedPosts[2])
	awaitQueued(0)
}

func wantBackpressure(t *testing.T, err error) {
	t.Helper()
	refusal := wantCode(t, err, "53000")
	equal(t, "the hint", refusal.Hint, "retry after 50 ms")
	equal(t, "the detail", refusal.Detail, `{"reason":"backpressure","retry_after_ms":50}`)
}
