package analytic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/cgo"
	"slices"
	"strings"
	"sync"
	"time"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/internal/foreign"
)

// callbackFailed is what DuckDB is told when a callback fails. The error itself stays on this side.
const callbackFailed = "a callback of tidal-pg failed"

const (
	// stepTime is how long a step goes on calling DuckDB, so that a short statement crosses to its thread only once.
	stepTime = 2 * time.Millisecond
	// interruptPatience is how long a cancelled step has to notice DuckDB's interrupt, and then to be refused memory.
	interruptPatience = 50 * time.Millisecond
	// DuckDB's parser needs so many bytes for each token, and so many copies of the text.
	parserTokenBytes, parserTextCopies = 128, 4
)

// phase is the call into DuckDB that an execution makes next.
type phase uint8

const (
	planning phase = iota
	beginning
	working
	opening
	fetching
	ended
)

// execution is a statement on its way through DuckDB. Callbacks find it by a handle that is printed into the query.
//
// Its steps run on a thread of its own while the caller waits. A cancelled step that does not end is left behind, so
// the thread must hold fence, and find ctx alive, to touch what the caller owns.
type execution struct {
	*Statement
	runner *Runner
	ctx    context.Context
	seat   *seat
	conn   *connection
	thread *foreign.Thread
	handle cgo.Handle
	fence  sync.Mutex
	// straggling is the step that was left behind, or nil.
	straggling <-chan error

	// What follows belongs to the thread during a step.
	loan    loan
	phase   phase
	handles *handles
	values  []schema.Value // the rows of the last step
	err     error
	// failure is the last error of a callback. It may not end the statement: DuckDB tries to fold constants even in
	// branches that are never taken.
	failure error
}

// run emits the rows between steps, so that a slow client holds no core, and soon no seat.
func (e *execution) run(emit func(row []schema.Value) error) error {
	if err := e.detach(); err != nil {
		return err
	}
	for e.phase != ended {
		var lost error
		if err := e.seat.step(e.ctx, func() { lost = e.await(e.thread.Start(e.step)) }); err != nil || lost != nil {
			return cmp.Or(err, lost)
		}
		if len(e.values) == 0 {
			continue
		}
		err := e.seat.await(func() error {
			for row := range slices.Chunk(e.values, len(e.Query.Columns)) {
				if err := emit(row); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return e.err
}

// detach frees the statement of what the caller may change once it has stopped waiting.
func (e *execution) detach() error {
	e.Args = slices.Clone(e.Args)
	for i, arg := range e.Args {
		if err := e.loan.account.Take(len(arg.Str())); err != nil {
			return err
		}
		e.Args[i] = arg.Clone()
	}
	setting := e.Context.Setting
	e.Context.Setting = func(name string) (value string, ok bool) {
		_ = e.fenced(func() error { // a statement that has been cancelled has no result
			value, ok = setting(name)
			return nil
		})
		return value, ok
	}
	return nil
}

// await waits for a step, but not for long once the statement is cancelled.
func (e *execution) await(step <-chan error) error {
	select {
	case err := <-step:
		return err
	case <-e.ctx.Done():
	}
	for _, stop := range []func(){e.conn.interrupt, e.thread.Halt} {
		stop()
		select {
		case err := <-step:
			return cmp.Or(err, e.ctx.Err())
		case <-time.After(interruptPatience):
		}
	}
	e.fence.Lock()
	defer e.fence.Unlock()
	e.straggling = step
	return e.ctx.Err()
}

func (e *execution) fenced(touch func() error) error {
	e.fence.Lock()
	defer e.fence.Unlock()
	if err := e.ctx.Err(); err != nil {
		return err
	}
	return touch()
}

// end gives back all that the execution holds, given how its run ended. A cancelled statement does not wait for that.
func (e *execution) end(err error) {
	switch {
	case e.straggling != nil:
		e.seat.straggle()
		go func() { e.release(<-e.straggling) }()
	case errors.Is(err, foreign.ErrStranded) || e.phase == ended && !e.loan.isLarge():
		e.release(err)
	default:
		released := make(chan struct{})
		go func() {
			defer close(released)
			e.release(nil)
		}()
		select {
		case <-released:
		case <-e.ctx.Done():
		}
	}
}

// release follows the last step, which has ended as err says.
func (e *execution) release(err error) {
	defer e.seat.leave()
	defer e.loan.repay()
	defer e.handle.Delete()
	if !errors.Is(err, foreign.ErrStranded) && e.phase != ended {
		err = <-e.thread.Start(func() { e.finish(context.Canceled) })
	}
	if errors.Is(err, foreign.ErrStranded) {
		e.runner.forsake(e.conn)
		return
	}
	e.runner.release(e.conn)
	e.thread.Release(e.loan.isLarge())
}

// plan writes the parameters as literals, because DuckDB would plan a statement that has any twice.
func (e *execution) plan() (message string, err error) {
	sql, err := e.Query.Print(e.ctx, dialect.Bindings{
		Scan:    func(i int) string { return fmt.Sprintf("%s(%d, %d)", scanFunction, e.handle, i) },
		Session: func(name string) string { return dialect.Argument(e.connectionValue(name, e.handle)) },
	}, e.Args, &e.Context, e.loan.account)
	if err != nil {
		return "", err
	}
	// DuckDB's parser takes its memory from malloc, past the meter.
	if !e.loan.setAside(int64(foreign.CountTokens(sql)*parserTokenBytes + len(sql)*parserTextCopies)) {
		return "", e.loan.refusal
	}
	return e.handles.prepare(e.conn, sql+"\x00"), nil
}

func (e *execution) connectionValue(name string, handle cgo.Handle) schema.Value {
	switch name {
	case "now":
		return schema.NewTime(e.Context.Now)
	case "user":
		return schema.NewText(e.Context.User)
	case "database":
		return schema.NewText(e.Context.Database)
	case "pid":
		return schema.NewInt(schema.Int4, int64(e.ProcessID))
	default:
		return schema.NewInt(schema.Int8, int64(handle))
	}
}

// step works until it has a chunk's worth of rows or its time is up.
func (e *execution) step() {
	e.values = e.values[:0]
	full := int(duckdb.VectorSize()) * len(e.Query.Columns)
	for began := time.Now(); e.phase != ended && len(e.values) < full && time.Since(began) < stepTime; {
		if err := e.advance(); err != nil || e.phase == ended {
			e.finish(err)
		}
	}
}

// advance makes one call into DuckDB.
func (e *execution) advance() error {
	h, passed, message := e.handles, true, ""
	switch e.phase {
	case planning:
		var err error
		if message, err = e.plan(); err != nil {
			return err
		}
	case beginning:
		message = h.begin()
	case working:
		passed, message = h.work()
	case opening:
		message = h.openResult()
	case fetching, ended:
		if message = h.fetch(); h.chunk.Ptr != nil {
			defer duckdb.DestroyDataChunk(&h.chunk)
			return e.read(h.chunk)
		}
	}
	if message != "" || e.loan.refusal != nil {
		return e.explain(message)
	}
	if passed {
		e.phase++
	}
	return nil
}

// finish frees what DuckDB holds. A statement that did not reach its end keeps memory in its connection, and may have
// been stopped anywhere, so that connection is not used again.
func (e *execution) finish(err error) {
	e.phase, e.err = ended, err
	e.handles.destroy()
	if err != nil || e.loan.isLarge() {
		e.conn.close()
	}
}

// read appends a chunk's rows to the values.
func (e *execution) read(chunk duckdb.DataChunk) error {
	width := len(e.Query.Columns)
	if got := int(duckdb.DataChunkGetColumnCount(chunk)); got < width {
		return schema.Errorf(schema.Internal, "the query gave %d columns, not %d", got, width)
	}
	first, rows := len(e.values), int(duckdb.DataChunkGetSize(chunk))
	values, err := grow(e.values, rows*width, e.loan.account)
	if err != nil {
		return err
	}
	values = values[:first+rows*width]
	for c, column := range e.Query.Columns {
		v := openVector(duckdb.DataChunkGetVector(chunk, duckdb.IdxT(c)))
		for i := range rows {
			if values[first+i*width+c], err = e.get(v, i, column.Type); err != nil {
				return err
			}
		}
	}
	e.values = values
	return nil
}

// get pays for a value before it copies it, since DuckDB holds one that many rows share only once.
func (e *execution) get(v *vector, i int, t schema.Type) (schema.Value, error) {
	if bytes := v.size(i); bytes > 0 {
		if err := cmp.Or(e.ctx.Err(), e.loan.account.Take(bytes)); err != nil {
			return schema.Value{}, err
		}
	}
	return v.get(i, t, e.Context.Zone)
}

// explain turns DuckDB's message into the error for the client.
func (e *execution) explain(message string) error {
	switch {
	case e.loan.refusal != nil:
		return e.loan.refusal
	case e.thread.TooDeep():
		return schema.Errorf(schema.LimitExceeded, "the query is nested too deeply")
	case e.failure != nil && strings.Contains(message, callbackFailed):
		return e.failure
	default:
		return translateError(message)
	}
}

// attempt runs the body of a callback and reports whether it succeeded. A panic must not unwind through DuckDB.
func (e *execution) attempt(body func() error) (ok bool) {
	defer func() {
		if cause := recover(); cause != nil {
			e.failure = schema.Errorf(schema.Internal, "SELECT failed: %v", cause)
		}
	}()
	err := e.ctx.Err()
	if err == nil {
		err = body()
	}
	if err != nil {
		e.failure = err
	}
	return err == nil
}
