package selection

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
)

// maxKeys is the most keys that are looked up directly. Sorting them cannot be interrupted, and beyond that the fixed cost
// of the general way no longer shows.
const maxKeys = 50_000

// LookUp appends the rows of a query that only asks for some keys to dst, which is empty. It reports false for any other
// query, and for arguments that [Query.Open] must deal with.
func (q *Query) LookUp(ctx context.Context, tx *engine.Tx, env *expr.Env, dst []schema.Value) (values []schema.Value, answered bool, err error) {
	k := q.query.ByKey
	if k == nil {
		return nil, false, nil
	}
	scan, args := q.query.Scans[0], q.arguments(env)
	stored, ok := scan.Relation.Source.(storedSource)
	limit, offset := valueOf(k.Limit, args), valueOf(k.Offset, args)
	bytes := lookupBytes(scan.Lookup, args)
	if !ok || limit.Int() < 0 || offset.Int() < 0 || bytes > 2*valueBytes*maxKeys {
		return nil, false, nil
	}
	if err := env.Spend(bytes); err != nil {
		return nil, true, err
	}
	keys := relation.LookupKeys(scan.Lookup, args)
	slices.SortFunc(keys, schema.Compare)
	keys = slices.CompactFunc(keys, func(a, b schema.Value) bool { return schema.Compare(a, b) == 0 })
	if k.Order < 0 {
		slices.Reverse(keys)
	}
	if values, err = tx.GetAll(ctx, dst, stored.relation.Table, keys, k.Columns, k.Order == 0, env.Meter); err != nil {
		return nil, true, err
	}
	width := len(k.Columns)
	values = slices.Delete(values, 0, int(min(offset.Int(), int64(len(values)/width)))*width)
	if !limit.IsNull() && limit.Int() < int64(len(values)/width) {
		values = slices.Delete(values, int(limit.Int())*width, len(values))
	}
	for place, constant := range k.Constants {
		for i := place; i < len(values); i += width {
			values[i] = constant
		}
	}
	return values, true, vectorsAsArrays(values, env)
}

func valueOf(o dialect.Operand, args []schema.Value) schema.Value {
	if o.Param > 0 {
		return args[o.Param-1]
	}
	return o.Value
}

// vectorsAsArrays gives vectors the type that SELECT knows them by.
func vectorsAsArrays(values []schema.Value, env *expr.Env) (err error) {
	const growth = 10 // a component becomes a value on its way
	for i, v := range values {
		if v.Type() != schema.Vector {
			continue
		}
		if err := env.Spend(growth * len(v.Str())); err != nil {
			return err
		}
		if values[i], err = schema.Cast(v, schema.ArrayOf(schema.Float4), env.Zone); err != nil {
			return err
		}
	}
	return nil
}
