package selection

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/advisory"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// callBytes is about what a call can leave behind: a lock, or a warning that is still to be sent.
const callBytes = 512

// Action returns the name of a function that the query calls to change something, or "". Its rows then need [Query.Act].
func (q *Query) Action() string {
	if len(q.query.Actions) == 0 {
		return ""
	}
	return q.query.Actions[0].Function
}

// width is the number of columns that the client sees.
func (q *Query) width() int {
	width := len(q.query.Columns)
	for _, action := range q.query.Actions {
		width -= len(action.Args)
	}
	return width
}

// Act makes the calls for the rows that the query gave, and returns the rows as the client sees them, in the same memory.
func (q *Query) Act(ctx context.Context, r *Reader, values []schema.Value) ([]schema.Value, error) {
	shown, width := values[:0], q.width()
	for row := range slices.Chunk(values, len(q.query.Columns)) {
		for _, action := range q.query.Actions {
			args := make([]schema.Value, len(action.Args))
			for i, column := range action.Args {
				args[i] = row[column]
			}
			call := r.call
			if action.Counted {
				call = r.callEach
			}
			var err error
			if row[action.Column], err = call(ctx, action, args); err != nil {
				return nil, err
			}
		}
		shown = append(shown, row[:width]...)
	}
	clear(values[len(shown):])
	return shown, ctx.Err() // the connection may have stopped itself
}

func (r *Reader) callEach(ctx context.Context, action dialect.Action, args []schema.Value) (schema.Value, error) {
	calls := 0
	for arg := range args[0].Elements() {
		outcome, err := r.call(ctx, action, []schema.Value{arg})
		if err != nil {
			return schema.Value{}, err
		}
		if !outcome.IsNull() {
			calls++
		}
	}
	return result.Bigint(calls), nil
}

func (r *Reader) call(ctx context.Context, action dialect.Action, args []schema.Value) (schema.Value, error) {
	if err := cmp.Or(ctx.Err(), r.Env.Account.Take(callBytes)); err != nil {
		return schema.Value{}, err
	}
	var done bool
	var err error
	switch name := action.Function; {
	case name == "set_config":
		return r.configure(args[0], args[1], args[2].Bool())
	case slices.ContainsFunc(args, schema.Value.IsNull):
		return schema.Null(action.Result), nil
	case strings.HasSuffix(name, "val"):
		return r.sequence(ctx, name, args)
	case name == "pg_advisory_unlock_all":
		r.Locks.UnlockAll()
	case strings.HasSuffix(name, "_backend"):
		done, err = r.stop(ctx, name == "pg_terminate_backend", args)
	default:
		done, err = r.lock(ctx, name, args)
	}
	if action.Result == schema.Text {
		return schema.NewText(""), err
	}
	return schema.NewBool(done), err
}

func (r *Reader) configure(name, value schema.Value, local bool) (schema.Value, error) {
	if name.IsNull() {
		return schema.Value{}, schema.Errorf(schema.NullNotAllowed, "SET requires parameter name")
	}
	key := strings.ToLower(name.Str())
	if err := r.Env.Account.Keep(2 * (len(key) + len(value.Str()))); err != nil {
		return schema.Value{}, err
	}
	err := r.Settings.Configure(key, value, local)
	current, _ := r.Settings.Show(key)
	if current == value.Str() && !value.IsNull() && schema.IsKind(err, schema.ReadOnlySetting) {
		err = nil // any value can be confirmed
	}
	return schema.NewText(current), err
}

func (r *Reader) stop(ctx context.Context, terminate bool, args []schema.Value) (bool, error) {
	stop := activity.Stop{By: r.Identity, PID: int32(args[0].Int()), Terminate: terminate, Warn: r.Settings.Warn}
	if len(args) > 1 {
		if args[1].Int() < 0 {
			return false, schema.Errorf(schema.NumberOutOfRange, `"timeout" must not be negative`)
		}
		stop.Patience = time.Duration(min(args[1].Int(), math.MaxInt32)) * time.Millisecond
	}
	return r.Activity.Stop(ctx, stop)
}

// lock calls a function of the advisory family, whose name spells out what it does.
func (r *Reader) lock(ctx context.Context, name string, args []schema.Value) (bool, error) {
	claim := advisory.Claim{Key: advisory.Key{Number: args[0].Int()}}
	if len(args) > 1 {
		claim.Key = advisory.Key{Number: args[0].Int()<<32 | int64(uint32(args[1].Int())), Pair: true}
	}
	if strings.HasSuffix(name, "_shared") {
		claim.Mode = advisory.Shared
	}
	if strings.Contains(name, "_xact_") {
		claim.Scope = advisory.Transaction
	}
	if strings.Contains(name, "_unlock") {
		held := r.Locks.Unlock(claim.Key, claim.Mode)
		if !held {
			r.Settings.Warn(schema.Errorf(schema.Internal, "you don't own a lock of type %s", claim.Mode))
		}
		return held, nil
	}
	if err := cmp.Or(r.Identity.Require(schema.Reader, name), r.Env.Account.Keep(0)); err != nil {
		return false, err
	}
	if strings.Contains(name, "_try_") {
		return r.Locks.TryLock(claim)
	}
	return true, r.Locks.Lock(ctx, claim, r.Settings.LockTimeout)
}

// lockRows returns the rows of pg_locks, in the form that the catalog takes.
func (r *Reader) lockRows() (rows [][]schema.Value) {
	for _, s := range r.Locks.Table.List() {
		parts := 1
		if s.Key.Pair {
			parts = 2
		}
		rows = append(rows, []schema.Value{
			result.Bigint(int(uint32(s.Key.Number >> 32))), result.Bigint(int(uint32(s.Key.Number))), result.Bigint(parts),
			result.Bigint(int(s.PID)), schema.NewText(s.Mode.String()), schema.NewBool(s.Granted),
		})
	}
	return rows
}
