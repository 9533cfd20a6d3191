package record

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// AppendRow appends a row but for its byte length.
func AppendRow(dst []byte, values []schema.Value) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(values)))
	for _, v := range values {
		dst = schema.AppendValue(dst, v)
	}
	return dst
}

// RowBytes returns at least the length of what [AppendRow] appends.
func RowBytes(values []schema.Value) int {
	bytes := (len(values) + 1) * (1 + binary.MaxVarintLen64)
	for _, v := range values {
		bytes += len(v.Str())
	}
	return bytes
}

// RewriteCost is the work of replacing or deleting a row that has the values.
func RewriteCost(values []schema.Value) (cost Cost) {
	for _, v := range values {
		cost += Cost(len(v.Str()) / rowBytesPerCost)
	}
	return cost
}

// AppendInsert appends an [Insert], which ends with the row that [AppendRow] gave.
func AppendInsert(dst, row []byte) []byte {
	return schema.AppendString(append(dst, byte(Insert)), schema.View(row))
}

// AppendUpdate appends an [Update], which ends with the row that [AppendRow] gave.
func AppendUpdate(dst []byte, oldKey schema.Value, row []byte) []byte {
	return schema.AppendString(AppendKeyOp(dst, Update, oldKey), schema.View(row))
}

// Row is [DecodeRow] for the row of an [Insert] or an [Update].
func (o *Op) Row(dst []schema.Value, t *schema.Table) ([]schema.Value, error) {
	return DecodeRow(dst, o.body, t)
}

// DecodeRow appends a row's values, which are fewer than the table's columns if some were added since it was staged.
func DecodeRow(dst []schema.Value, row []byte, t *schema.Table) ([]schema.Value, error) {
	d := schema.NewDecoder(row)
	n := d.Uvarint()
	if n > uint64(len(t.Columns)) || n <= uint64(t.Key()) {
		return dst, schema.ErrMalformed
	}
	for i := range n {
		dst = append(dst, d.Value(t.Columns[i].Type))
	}
	return dst, d.Err()
}

// WithDefaults completes a row with the defaults of the columns that it lacks.
func WithDefaults(values []schema.Value, t *schema.Table, now schema.Time) []schema.Value {
	for i := len(values); i < len(t.Columns); i++ {
		values = append(values, t.Columns[i].DefaultValue(now))
	}
	return values
}
