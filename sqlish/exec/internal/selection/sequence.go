package selection

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
)

// sequence calls nextval, currval, lastval or setval.
func (r *Reader) sequence(ctx context.Context, name string, args []schema.Value) (schema.Value, error) {
	if err := r.Identity.Require(schema.Writer, name); err != nil {
		return schema.Value{}, err
	}
	if name == "lastval" {
		return r.Writer.LastKey(nil)
	}
	tables := r.Tx.Catalog().Tables
	i := slices.IndexFunc(tables, func(t *schema.Table) bool { return int64(catalog.SequenceOID(t.ID)) == args[0].Int() })
	switch {
	case i < 0:
		return schema.Value{}, schema.Errorf(schema.WrongObjectType, "the argument of %s is not a sequence", name).
			WithHint("pg_get_serial_sequence('table', 'column') names that of a generated key.")
	case name == "currval":
		return r.Writer.LastKey(tables[i])
	case r.Settings.ReadOnly:
		return schema.Value{}, schema.Errorf(schema.ReadOnlyTransaction, "cannot execute %s() in a read-only transaction", name)
	case name == "nextval":
		key, err := r.Writer.NextKey(ctx, tables[i])
		return schema.NewInt(schema.Int8, key.Int()), err
	default:
		return args[1], r.setval(ctx, tables[i], args[1].Int(), len(args) < 3 || args[2].Bool())
	}
}

// setval only moves forward.
func (r *Reader) setval(ctx context.Context, t *schema.Table, key int64, used bool) error {
	if key < min(t.Columns[t.Key()].FirstKey, 1) || !t.KeyType().Holds(key) {
		return schema.Errorf(schema.NumberOutOfRange, `setval: value %d is out of bounds for the keys of "%s"`, key, t.Name)
	}
	from := uint64(key)
	if used {
		from++
	}
	next, err := r.DB.SkipKeys(ctx, t, from)
	if err != nil {
		return err
	}
	if used {
		r.Writer.NoteKey(t, key)
	}
	if next > from {
		r.Settings.Warn(schema.Errorf(schema.Internal, `the keys of "%s" go on from %d, since none is generated twice`, t.Name, next))
	}
	return nil
}
