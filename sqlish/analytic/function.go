package analytic

import (
	"slices"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// call computes a function for each row of input, whose first column is the execution's handle.
func (e *execution) call(f *dialect.GoFunction, input duckdb.DataChunk, output *vector) error {
	columns := make([]*vector, len(f.Args))
	for c := range columns {
		columns[c] = openVector(duckdb.DataChunkGetVector(input, duckdb.IdxT(c+1)))
	}
	args := make([]schema.Value, len(f.Args))
	var bytes int64
	for i := range int(duckdb.DataChunkGetSize(input)) {
		err := e.ctx.Err()
		for c := 0; c < len(args) && err == nil; c++ {
			args[c], err = e.get(columns[c], i, f.Args[c])
		}
		if err == nil {
			err = e.loan.account.Take(workingBytes(f, args))
		}
		result := schema.Null(f.Result)
		if err == nil && (!f.Strict || !slices.ContainsFunc(args, schema.Value.IsNull)) {
			result, err = f.Call(&e.Context, args)
		}
		if err != nil {
			return err
		}
		bytes += int64(len(result.Str()))
		if bytes > maxChunkBytes {
			return schema.Errorf(schema.LimitExceeded, "a function's results are too large").
				WithHint("Compute shorter values, or fewer of them.")
		}
		if err := output.set(i, result); err != nil {
			return err
		}
	}
	return nil
}

// workingBytes is what a call may allocate. Short arguments count as nothing, since only one call's memory is ever alive.
func workingBytes(f *dialect.GoFunction, args []schema.Value) int {
	const (
		shortBytes = 16 << 10
		// A text is copied a few times. One that is taken apart may give a value for each byte.
		copied, takenApart = 4, 2 * valueBytes
	)
	bytes := 0
	for _, arg := range args {
		switch {
		case len(arg.Str()) <= shortBytes:
		case f.Result.IsArray() && !arg.Type().IsArray():
			bytes += takenApart * len(arg.Str())
		default:
			bytes += copied * len(arg.Str())
		}
	}
	return bytes
}

// maxChunkBytes bounds the strings that one call returns.
const maxChunkBytes = 256 << 20
