package result

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// TextOrNull returns text as a value, and NULL for the empty string.
func TextOrNull(text string) schema.Value {
	if text == "" {
		return schema.Null(schema.Text)
	}
	return schema.NewText(text)
}

// Float8 returns f as a double precision.
func Float8(f float64) schema.Value { return schema.NewFloat(schema.Float8, f) }

// Bigint returns n as a bigint.
func Bigint[N int | int64](n N) schema.Value { return schema.NewInt(schema.Int8, int64(n)) }

// Milliseconds returns d in milliseconds, with their fraction.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
