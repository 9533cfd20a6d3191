package selection

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// Stops reports whether the query calls pg_cancel_backend or pg_terminate_backend, so that its rows need [Query.Stop].
func (q *Query) Stops() bool { return len(q.query.Stops) > 0 }

// Stop makes those calls for the rows that the query gave, and puts their results in the place of their arguments.
func (q *Query) Stop(ctx context.Context, r *Reader, values []schema.Value) error {
	for row := range slices.Chunk(values, len(q.query.Columns)) {
		for _, stop := range q.query.Stops {
			call := r.stopOne
			if stop.Counted {
				call = r.stopEach
			}
			var err error
			if row[stop.Column], err = call(ctx, stop, row[stop.Column]); err != nil {
				return err
			}
		}
	}
	return ctx.Err() // the connection may have stopped itself
}

func stopColumn(name string, stop dialect.Stop) result.Column {
	if stop.Counted {
		return result.Column{Name: name, Type: schema.Int8}
	}
	return result.Column{Name: name, Type: schema.Bool}
}

func (r *Reader) stopOne(ctx context.Context, stop dialect.Stop, pid schema.Value) (schema.Value, error) {
	timeout := stop.Timeout.Value
	if stop.Timeout.Param > 0 {
		timeout = r.Env.Args[stop.Timeout.Param-1]
	}
	if pid.IsNull() || timeout.IsNull() {
		return schema.Null(schema.Bool), nil
	}
	if timeout.Int() < 0 {
		return schema.Value{}, schema.Errorf(schema.NumberOutOfRange, `"timeout" must not be negative`)
	}
	// A process id that no one has draws a warning, and a query can give any number of them.
	if err := cmp.Or(ctx.Err(), r.Env.Account.Take(warningBytes)); err != nil {
		return schema.Value{}, err
	}
	stopped, err := r.Activity.Stop(ctx, activity.Stop{
		By: r.Identity, PID: int32(pid.Int()), Terminate: stop.Terminate, Warn: r.Settings.Warn,
		Patience: time.Duration(min(timeout.Int(), math.MaxInt32)) * time.Millisecond,
	})
	return schema.NewBool(stopped), err
}

// warningBytes is about what a warning takes until it is sent.
const warningBytes = 256

func (r *Reader) stopEach(ctx context.Context, stop dialect.Stop, pids schema.Value) (schema.Value, error) {
	calls := 0
	if pids.IsNull() {
		return result.Bigint(calls), nil
	}
	for pid := range pids.Elements() {
		stopped, err := r.stopOne(ctx, stop, pid)
		if err != nil {
			return schema.Value{}, err
		}
		if !stopped.IsNull() {
			calls++
		}
	}
	return result.Bigint(calls), nil
}
