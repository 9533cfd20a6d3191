package analytic

import (
	"context"
	"fmt"
	"runtime/cgo"
	"slices"
	"strings"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// callbackFailed is what DuckDB is told when a callback fails. The error itself stays on this side.
const callbackFailed = "a callback of tidal-pg failed"

// execution is a statement on its way through DuckDB. Callbacks find it by a handle that is printed into the query.
type execution struct {
	*Statement
	ctx  context.Context
	seat *seat
	conn *connection
	// failure is the last error of a callback. It may not end the statement: DuckDB tries to fold constants even in
	// branches that are never taken.
	failure error
}

func (e *execution) run(emit func(row []schema.Value) error) error {
	if err := e.conn.setZone(e.Context.Zone); err != nil {
		return err
	}
	handle := cgo.NewHandle(e)
	defer handle.Delete()
	defer e.interruptOnCancel()()

	var prepared duckdb.PreparedStatement
	defer duckdb.DestroyPrepare(&prepared)
	var state duckdb.State
	if err := e.step(func() { state = duckdb.Prepare(e.conn.handle, e.sql(handle), &prepared) }); err != nil {
		return err
	}
	if state == duckdb.StateError {
		return e.explain(duckdb.PrepareError(prepared))
	}
	var result duckdb.Result
	defer duckdb.DestroyResult(&result)
	err := e.start(prepared, &result)
	if err == nil {
		err = e.drain(&result, emit)
	}
	if err != nil {
		// A statement that is abandoned keeps its memory until the connection runs another.
		_ = e.conn.exec("SELECT 1")
	}
	return err
}

func (e *execution) step(work func()) error { return e.seat.step(e.ctx, work) }

// interruptOnCancel cuts a long step short. After stop has returned, the connection's next statement is safe from it.
func (e *execution) interruptOnCancel() (stop func()) {
	done := make(chan struct{})
	unwatch := context.AfterFunc(e.ctx, func() {
		duckdb.Interrupt(e.conn.handle)
		close(done)
	})
	return func() {
		if !unwatch() {
			<-done
		}
	}
}

// sql writes the parameters as literals, because DuckDB would plan a statement that has any twice.
func (e *execution) sql(handle cgo.Handle) string {
	return e.Query.SQL(dialect.Bindings{
		Scan:    func(i int) string { return fmt.Sprintf("%s(%d, %d)", scanFunction, handle, i) },
		Param:   func(n int) string { return dialect.Argument(e.Args[n-1]) },
		Session: func(name string) string { return dialect.Argument(e.connectionValue(name, handle)) },
	})
}

func (e *execution) connectionValue(name string, handle cgo.Handle) schema.Value {
	switch name {
	case "now":
		return schema.NewTime(e.Context.Now)
	case "user":
		return schema.NewText(e.Context.User)
	case "database":
		return schema.NewText(e.Context.Database)
	case "timezone":
		return schema.NewText(e.conn.zone)
	case "pid":
		return schema.NewInt(schema.Int4, int64(e.ProcessID))
	default:
		return schema.NewInt(schema.Int8, int64(handle))
	}
}

// start works until the first rows are ready.
func (e *execution) start(prepared duckdb.PreparedStatement, result *duckdb.Result) error {
	var pending duckdb.PendingResult
	defer duckdb.DestroyPending(&pending)
	if duckdb.PendingPreparedStreaming(prepared, &pending) == duckdb.StateError {
		return e.explain(duckdb.PendingError(pending))
	}
	for state := duckdb.PendingStateResultNotReady; state != duckdb.PendingStateResultReady; {
		if err := e.step(func() { state = duckdb.PendingExecuteTask(pending) }); err != nil {
			return err
		}
		if state == duckdb.PendingStateError {
			return e.explain(duckdb.PendingError(pending))
		}
		if state == duckdb.PendingStateNoTasksAvailable {
			break // the buffer of rows is full
		}
	}
	var state duckdb.State
	if err := e.step(func() { state = duckdb.ExecutePending(pending, result) }); err != nil {
		return err
	}
	if state == duckdb.StateError {
		return e.explain(duckdb.ResultError(result))
	}
	return nil
}

// drain emits the rows between steps, so that a slow client holds no core, and soon no seat.
func (e *execution) drain(result *duckdb.Result, emit func(row []schema.Value) error) error {
	width := len(e.Query.Columns)
	var values []schema.Value
	for {
		var rows int
		var failure error
		if err := e.step(func() { values, rows, failure = e.fetch(result, values[:0]) }); err != nil {
			return err
		}
		if failure != nil || rows == 0 {
			return failure
		}
		err := e.seat.await(func() error {
			for row := range slices.Chunk(values, width) {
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
}

// fetch appends the next chunk's rows to dst. It returns none at the end.
func (e *execution) fetch(result *duckdb.Result, dst []schema.Value) (values []schema.Value, rows int, err error) {
	chunk := duckdb.FetchChunk(*result)
	if chunk.Ptr == nil {
		if message := duckdb.ResultError(result); message != "" {
			return dst, 0, e.explain(message)
		}
		return dst, 0, nil
	}
	defer duckdb.DestroyDataChunk(&chunk)
	width := len(e.Query.Columns)
	if got := int(duckdb.DataChunkGetColumnCount(chunk)); got < width {
		return dst, 0, schema.Errorf(schema.Internal, "the query gave %d columns, not %d", got, width)
	}
	rows = int(duckdb.DataChunkGetSize(chunk))
	values = slices.Grow(dst, rows*width)[:rows*width]
	for c, column := range e.Query.Columns {
		v := openVector(duckdb.DataChunkGetVector(chunk, duckdb.IdxT(c)))
		for i := range rows {
			if values[i*width+c], err = v.get(i, column.Type, e.Context.Zone); err != nil {
				return dst, 0, err
			}
		}
	}
	return values, rows, nil
}

// explain turns DuckDB's message into the error for the client.
func (e *execution) explain(message string) error {
	if e.failure != nil && strings.Contains(message, callbackFailed) {
		return e.failure
	}
	return translateError(message)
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
