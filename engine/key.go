package engine

import (
	"context"
	"math"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// NextKey returns a key for a table whose key column counts upward. No row has it as far as the transaction can see,
// and no node will ever return it again, whatever becomes of the transaction.
func (tx *Tx) NextKey(ctx context.Context, t *schema.Table) (schema.Value, error) {
	column, err := countedKey(t)
	if err != nil {
		return schema.Value{}, err
	}
	for from, leapt := uint64(column.FirstKey), false; ; {
		n, err := tx.db.keys.Next(ctx, t.ID, from)
		if err != nil {
			return schema.Value{}, err
		}
		if n > math.MaxInt64 || !column.Type.Holds(int64(n)) {
			return schema.Value{}, schema.Errorf(schema.KeysExhausted, `"%s" has used up the keys of type %s`, t.Name, column.Type).
				WithHint("Make the column a bigint, or give each row its key.")
		}
		key := schema.NewInt(column.Type, int64(n))
		_, drafted, err := tx.draft(t, key)
		switch {
		case err != nil:
			return schema.Value{}, err
		case !drafted && !tx.has(t, key):
			return key, nil
		case !drafted && !leapt:
			from, leapt = max(from, tx.pastKeys(t)), true
		}
	}
}

// pastKeys returns the number after the table's highest key, so that keys which a load brought along are passed in one
// step. It returns zero if that step would use up more than half of the type's range.
func (tx *Tx) pastKeys(t *schema.Table) uint64 {
	var highest int64
	_ = tx.db.state.Peek(t, func(view *rank.View) { // if the table has changed, staging the row will say so
		order := view.Rows.ByKey()
		for run := order.Next(); len(run) > 0; run = order.Next() {
			highest = view.Rows.Key(run[len(run)-1]).Int()
		}
	})
	if highest < 0 || highest > math.MaxInt64/2 || !t.KeyType().Holds(2*highest) {
		return 0
	}
	return uint64(highest) + 1
}

// SkipKeys makes [Tx.NextKey] return no key below from, and returns the one that it would try next. It lasts, and takes
// effect at once, but another node of a cluster first uses up the keys that it has reserved.
func (db *DB) SkipKeys(ctx context.Context, t *schema.Table, from uint64) (next uint64, err error) {
	column, err := countedKey(t)
	if err != nil {
		return 0, err
	}
	return db.keys.Skip(ctx, t.ID, min(max(from, uint64(column.FirstKey)), math.MaxInt64+1))
}

func countedKey(t *schema.Table) (*schema.Column, error) {
	column := &t.Columns[t.Key()]
	if !column.Generated.Counts() {
		return nil, schema.Errorf(schema.WrongObjectType, `the key of "%s" is neither serial nor an identity`, t.Name)
	}
	return column, nil
}
