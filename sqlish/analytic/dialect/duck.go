package dialect

import (
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var duckTypes = map[schema.Type]string{
	schema.Bool: "BOOLEAN", schema.Int2: "SMALLINT", schema.Int4: "INTEGER", schema.Int8: "BIGINT",
	schema.Float4: "FLOAT", schema.Float8: "DOUBLE", schema.Numeric: "DECIMAL(38,12)", schema.UUID: "UUID",
	schema.Date: "DATE", schema.TimeOfDay: "TIME", schema.Timestamp: "TIMESTAMP", schema.Timestamptz: "TIMESTAMPTZ",
	schema.Interval: "INTERVAL", schema.Bytea: "BLOB", schema.Vector: "FLOAT[]", schema.OID: "UINTEGER",
	schema.RegClass: "UINTEGER", schema.RegType: "UINTEGER", schema.RegProc: "UINTEGER",
	schema.RegNamespace: "UINTEGER", schema.Int2Vector: "SMALLINT[]", schema.OIDVector: "UINTEGER[]",
}

// DuckType returns the type in which DuckDB holds values of t. Inside a query and in its result, a numeric may be of
// any of DuckDB's number types.
func DuckType(t schema.Type) string {
	if t.IsArray() {
		return DuckType(t.Element()) + "[]"
	}
	if name, ok := duckTypes[t]; ok {
		return name
	}
	return "VARCHAR"
}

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
	case t.IsArray():
		var parts []string
		for element := range v.Elements() {
			parts = append(parts, literal(element))
		}
		return "CAST([" + strings.Join(parts, ", ") + "] AS " + DuckType(t) + ")"
	case DuckType(t) == "VARCHAR":
		return quote(v.String())
	default:
		return "CAST(" + quote(v.String()) + " AS " + DuckType(t) + ")"
	}
}
