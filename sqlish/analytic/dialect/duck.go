package dialect

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Setup returns the statements that make the settings and macros on which translated queries rely.
func Setup() []string {
	return []string{"SET GLOBAL integer_division = true"}
}

// quote returns s, which holds no NUL byte, as a string literal.
func quote(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

// literal returns the DuckDB text of a value.
func literal(v schema.Value) string {
	t := v.Type()
	switch {
	case v.IsNull():
		return "CAST(NULL AS " + DuckType(t) + ")"
	case t == schema.Numeric:
		return numericLiteral(v.Str())
	case t == schema.Bytea:
		return "unhex('" + strings.TrimPrefix(v.String(), `\x`) + "')"
	case t == schema.Interval:
		return intervalLiteral(v, v.Int()/microsPerDay)
	case isLong(v) && !slices.Contains([]schema.Type{schema.Numeric, schema.Bytea, schema.Interval}, t.Element()):
		return longArrayLiteral(v)
	case categoryOf(t) == arrayCategory:
		var parts []string
		for element := range v.Elements() {
			parts = append(parts, literal(element))
		}
		if t.Element() == schema.Numeric && len(parts) > 0 {
			return "[" + strings.Join(parts, ", ") + "]"
		}
		return "CAST([" + strings.Join(parts, ", ") + "] AS " + DuckType(t) + ")"
	case DuckType(t) == "VARCHAR":
		return quote(v.String())
	default:
		return "CAST(" + quote(v.String()) + " AS " + DuckType(t) + ")"
	}
}

// longArrayLiteral is one string, since DuckDB takes far longer to plan an expression than to read an element.
func longArrayLiteral(array schema.Value) string {
	var texts []*string
	for element := range array.Elements() {
		var text *string
		if !element.IsNull() {
			text = new(element.String())
		}
		texts = append(texts, text)
	}
	encoded, _ := json.Marshal(texts) // strings always can be
	return "CAST(from_json(" + quote(schema.View(encoded)) + `, '["VARCHAR"]') AS ` + DuckType(array.Type()) + ")"
}

// numericLiteral keeps a number exact if a DECIMAL can hold it with room to multiply. The DECIMAL is never one of the
// narrow ones, whose arithmetic overflows at 18 digits.
func numericLiteral(text string) string {
	const narrowDigits = 18
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	digits := len(whole) + len(fraction)
	held := fmt.Sprintf("DECIMAL(%d, %d)", max(digits, narrowDigits+1), len(fraction))
	switch {
	case digits > maxDecimalDigits || len(fraction) > narrowDigits || whole == "NaN" || whole == "Infinity":
		held = "DOUBLE"
	case fraction == "":
		held = "HUGEINT"
	}
	return "CAST(" + quote(text) + " AS " + held + ")"
}

const microsPerDay = int64(24 * time.Hour / time.Microsecond)

// intervalLiteral writes an interval, so many days of which follow the calendar.
func intervalLiteral(v schema.Value, days int64) string {
	return fmt.Sprintf("(to_months(%d) + to_days(%d) + to_microseconds(%d))", v.Months(), days, v.Int()-days*microsPerDay)
}
