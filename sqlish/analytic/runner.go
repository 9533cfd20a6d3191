// Package analytic runs translated SELECTs on an embedded DuckDB, over rows that the caller supplies.
//
// DuckDB stores nothing and can reach no file, extension or network: it sees each relation as a table function that
// pulls batches from a [Source]. It is opened by the first statement that needs it, and has no threads of its own: a
// statement runs on one thread, a step at a time, so that the runner decides how many cores reports take from the
// feeds. That thread counts and can refuse what DuckDB allocates. A cancelled statement returns promptly, whatever DuckDB
// is doing, and from then on its sources and arguments are not touched.
//
// The package uses DuckDB's C API rather than its database/sql driver, which boxes every value on the way in and holds
// a whole result before any limit can be applied.
//
// Any number of goroutines may use a [Runner].
//
// Its exported names serve the server and are not meant for users; they stay only for compatibility.
package analytic

import (
	"cmp"
	"context"
	"errors"
	"runtime/cgo"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/internal/foreign"
)

// The default limits.
const (
	DefaultMemoryBytes = 1 << 30
	DefaultResultRows  = 5_000_000
	DefaultResultBytes = 512 << 20
	DefaultTimeout     = 5 * time.Minute
)

// valueBytes is what a value takes in a result besides its string.
const valueBytes = 32

// Limits bound what SELECTs may take. A zero field stands for its default.
type Limits struct {
	// MemoryBytes is for all that the running statements allocate in DuckDB together, beyond the first 8 MiB of each.
	MemoryBytes int64
	// ResultRows and ResultBytes bound a result that is held whole.
	ResultRows  int
	ResultBytes int64
	// Timeout bounds a statement, with its wait for a turn.
	Timeout time.Duration
}

// Runner runs statements.
type Runner struct {
	limits Limits
	lanes  lanes
	room   atomic.Int64 // what the loans have left of the limit on memory

	mu     sync.Mutex
	db     *database // nil until it is needed
	closed bool
}

// Statement is one execution of a query.
type Statement struct {
	Query *dialect.Query
	// Args have the types of the query's parameters.
	Args []schema.Value
	// Sources has an element for each of the query's scans.
	Sources []Source
	Context dialect.Context
	// ProcessID is what pg_backend_pid returns.
	ProcessID int32
	// Urgent is set for an operator's look at the running statements, which must not wait for them.
	Urgent bool
	// Account pays for a result that is held whole, and NewAccount gives one for the work, which may outlast a cancelled
	// statement. Without them only the runner's limits apply.
	Account    *engine.Account
	NewAccount func() *engine.Account
}

// NewRunner returns a runner whose reports use half of the cores at most.
func NewRunner(limits Limits) *Runner {
	r := &Runner{
		limits: Limits{
			MemoryBytes: cmp.Or(limits.MemoryBytes, DefaultMemoryBytes),
			ResultRows:  cmp.Or(limits.ResultRows, DefaultResultRows),
			ResultBytes: cmp.Or(limits.ResultBytes, DefaultResultBytes),
			Timeout:     cmp.Or(limits.Timeout, DefaultTimeout),
		},
		lanes: newLanes(max(1, load.Cores()/2)),
	}
	r.room.Store(r.limits.MemoryBytes)
	return r
}

// Collect runs s and appends its rows, one after another, to dst.
func (r *Runner) Collect(ctx context.Context, s *Statement, dst []schema.Value) (values []schema.Value, rows int, err error) {
	const hint = "Add a LIMIT or a WHERE clause, or stream the rows with COPY (query) TO STDOUT."
	var bytes int64
	err = r.run(ctx, s, r.lanes.quick, func(row []schema.Value) error {
		text := 0
		for _, v := range row {
			text += len(v.Str())
		}
		bytes += int64(text + len(row)*valueBytes)
		rows++
		switch {
		case rows > r.limits.ResultRows:
			return schema.Errorf(schema.LimitExceeded, "the result has more than %d rows", r.limits.ResultRows).WithHint(hint)
		case bytes > r.limits.ResultBytes:
			return schema.Errorf(schema.LimitExceeded, "the result is larger than %d bytes", r.limits.ResultBytes).WithHint(hint)
		}
		grown, err := grow(dst, len(row), s.Account)
		if err != nil {
			return err
		}
		dst = grown
		dst = append(dst, row...)
		return s.Account.Take(text)
	})
	return dst, rows, err
}

// Admits reports whether [Runner.Collect] would let a result be so large.
func (r *Runner) Admits(values []schema.Value, rows int) bool {
	bytes := int64(len(values)) * valueBytes
	for _, v := range values {
		bytes += int64(len(v.Str()))
	}
	return rows <= r.limits.ResultRows && bytes <= r.limits.ResultBytes
}

// grow makes room for n more values.
func grow(values []schema.Value, n int, account *engine.Account) ([]schema.Value, error) {
	if len(values)+n <= cap(values) {
		return values, nil
	}
	size := len(values) + max(n, len(values)/2)
	if err := account.Take(size * valueBytes); err != nil {
		return nil, err
	}
	return append(make([]schema.Value, 0, size), values...), nil
}

// Run runs s and calls emit with each row. emit may keep the values but not the slice, and may block.
func (r *Runner) Run(ctx context.Context, s *Statement, emit func(row []schema.Value) error) error {
	return r.run(ctx, s, r.lanes.overdue, emit) // a client that reads slowly must not hold a quick seat
}

// run starts s in lane if it reads few rows, and otherwise among the reports.
func (r *Runner) run(ctx context.Context, s *Statement, lane semaphore, emit func(row []schema.Value) error) (err error) {
	if row, ok := s.Query.Constant(s.Args); ok {
		return emit(row)
	}
	tooLong := schema.Errorf(schema.Cancelled, "canceling statement: a SELECT may run for %s at most", r.limits.Timeout).
		WithHint("Narrow the query, or start the server with a longer --select-timeout.")
	ctx, cancel := context.WithTimeoutCause(ctx, r.limits.Timeout, tooLong)
	defer cancel()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		}
	}()
	switch {
	case s.Urgent:
		lane = r.lanes.urgent
	case !isSmall(s.Sources):
		lane = r.lanes.reports
	}
	seat, err := r.lanes.enter(ctx, lane)
	if err != nil {
		return err
	}
	e := &execution{Statement: new(*s), runner: r, ctx: ctx, seat: seat, handles: &handles{}, loan: loan{room: &r.room}}
	if s.NewAccount != nil {
		e.loan.account = s.NewAccount()
	}
	if e.conn, err = r.connect(); err != nil {
		seat.leave()
		return err
	}
	if e.thread, err = foreign.Take(e.loan.grow); err != nil {
		r.release(e.conn)
		seat.leave()
		return err
	}
	e.handle = cgo.NewHandle(e)
	defer func() {
		e.end(err)
		if errors.Is(err, foreign.ErrStranded) {
			err = errOutOfMemory()
		}
	}()
	return e.run(emit)
}

func (r *Runner) connect() (*connection, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return nil, schema.Errorf(schema.ShuttingDown, "the server is shutting down")
	}
	if r.db == nil {
		db, err := openDatabase(r.limits.MemoryBytes)
		if err != nil {
			return nil, schema.Errorf(schema.Internal, "could not start the engine for SELECT: %v", err)
		}
		r.db = db
	}
	return r.db.connect()
}

func (r *Runner) release(conn *connection) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed || conn.db != r.db || conn.handle.Ptr == nil || conn.interrupted || len(r.db.idle) >= maxIdleConnections {
		conn.close()
		return
	}
	r.db.idle = append(r.db.idle, conn)
}

// forsake has later statements open another DuckDB, since a stranded thread may hold this one's locks.
func (r *Runner) forsake(conn *connection) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if conn.db == r.db {
		r.db = nil
	}
}

// Close frees DuckDB once the statements that are running have ended, and refuses new ones.
func (r *Runner) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.db != nil && !r.closed {
		r.db.close()
	}
	r.closed = true
}
