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
	return []string{
		"SET GLOBAL integer_division = true",
		// These take t + '1 month' and t + '30 days' for one expression, since the two intervals are equal.
		"SET GLOBAL disabled_optimizers = 'common_subexpressions,common_aggregate,duplicate_groups'",
	}
}

// quote returns s, which holds no NUL byte, as a string literal.
func quote(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

// literal returns the DuckDB text of a value.
func literal(v schema.Value) string {
	t := v.Type()
	held := DuckType(t)
	if t.Element() == schema.Numeric {
		held = strings.Replace(held, DuckType(schema.Numeric), scalesOf(v).duckType(), 1)
	}
	switch {
	case v.IsNull():
		return "CAST(NULL AS " + held + ")"
	case t == schema.Bytea:
		return "unhex('" + strings.TrimPrefix(v.String(), `\x`) + "')"
	case t == schema.Interval:
		days := int64(v.Days())
		return fmt.Sprintf("(to_months(%d) + to_days(%d) + to_microseconds(%d))", v.Months(), days, v.Int()-days*microsPerDay)
	case isLong(v) && !slices.Contains([]schema.Type{schema.Bytea, schema.Interval}, t.Element()):
		return longArrayLiteral(v, held)
	case categoryOf(t) == arrayCategory:
		var parts []string
		for element := range v.Elements() {
			part := literal(element)
			if t.Element() == schema.Numeric {
				part = "CAST(" + part + " AS " + strings.TrimSuffix(held, "[]") + ")"
			}
			parts = append(parts, part)
		}
		return "CAST([" + strings.Join(parts, ", ") + "] AS " + held + ")"
	case held == "VARCHAR":
		return quote(v.String())
	default:
		return "CAST(" + quote(v.String()) + " AS " + held + ")"
	}
}

// longArrayLiteral is one string, since DuckDB takes far longer to plan an expression than to read an element.
func longArrayLiteral(array schema.Value, held string) string {
	var texts []*string
	for element := range array.Elements() {
		var text *string
		if !element.IsNull() {
			text = new(element.String())
		}
		texts = append(texts, text)
	}
	encoded, _ := json.Marshal(texts) // strings always can be
	return "CAST(from_json(" + quote(schema.View(encoded)) + `, '["VARCHAR"]') AS ` + held + ")"
}

const microsPerDay = int64(24 * time.Hour / time.Microsecond)
