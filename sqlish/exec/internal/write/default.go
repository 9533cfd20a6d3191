package write

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// Default returns what a column of a table's row gets if the statement gives it nothing.
func (w *Writer) Default(ctx context.Context, t *schema.Table, position int) (schema.Value, error) {
	c := &t.Columns[position]
	if c.Generated.Counts() {
		return w.NextKey(ctx, t)
	}
	if c.Generated == schema.RandomUUID {
		return schema.Cast(schema.NewRandomUUID(), c.Type, nil)
	}
	return c.DefaultIn(w.Env.Now, w.Env.Zone), nil
}

// NextKey generates a key for a table whose keys count upward.
func (w *Writer) NextKey(ctx context.Context, t *schema.Table) (schema.Value, error) {
	key, err := w.Tx.NextKey(ctx, t)
	if err == nil {
		w.NoteKey(t, key.Int())
		w.keyed = t.ID
	}
	return key, err
}

// NoteKey sets what [Writer.LastKey] returns for a table.
func (w *Writer) NoteKey(t *schema.Table, key int64) {
	if w.keys == nil {
		w.keys = make(map[uint32]int64)
	}
	w.keys[t.ID] = key
}

// LastKey returns as a bigint the key that the connection last generated for a table, or if that is nil, for any.
func (w *Writer) LastKey(t *schema.Table) (schema.Value, error) {
	id := w.keyed
	if t != nil {
		id = t.ID
	}
	key, found := w.keys[id]
	if !found {
		return schema.Value{}, schema.Errorf(schema.WrongState, "no such key has been generated in this session")
	}
	return schema.NewInt(schema.Int8, key), nil
}

// ForgetKeys leaves [Writer.LastKey] nothing to return.
func (w *Writer) ForgetKeys() { w.keys, w.keyed = nil, 0 }

// generatedAlwaysError refuses a value for a column that takes only its default.
func generatedAlwaysError(offset int, format string, c *schema.Column) *schema.Error {
	return fault.Errorf(offset, schema.GeneratedAlways, format, c.Name).
		WithDetail(`Column "%s" is an identity column defined as GENERATED ALWAYS.`, c.Name)
}
