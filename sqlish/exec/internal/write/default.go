package write

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// Default returns what a column of a table's row gets if the statement gives it nothing.
func (w *Writer) Default(ctx context.Context, t *schema.Table, position int) (schema.Value, error) {
	switch c := &t.Columns[position]; {
	case c.Generated == "":
		return c.DefaultIn(w.Env.Now, w.Env.Zone), nil
	case c.Generated == schema.RandomUUID:
		return schema.Cast(schema.NewRandomUUID(), c.Type, nil)
	default:
		return w.Tx.NextKey(ctx, t)
	}
}

// generatedAlwaysError refuses a value for a column that takes only its default.
func generatedAlwaysError(offset int, format string, c *schema.Column) *schema.Error {
	return fault.Errorf(offset, schema.GeneratedAlways, format, c.Name).
		WithDetail(`Column "%s" is an identity column defined as GENERATED ALWAYS.`, c.Name)
}
