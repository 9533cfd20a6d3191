package dialect

import "github.com/tidal-pg/tidal-pg/engine/schema"

// heldType says how DuckDB holds one of our types.
type heldType struct {
	name string
	// parsed is set if text is cast to the type by [schema.Cast]. DuckDB reads text too freely: '1.5' as the integer 2.
	parsed bool
	// printer casts the type to text.
	printer printer
}

type printer uint8

const (
	printedByRule printer = iota // by a "::" function of its own, or by genericCast
	printedByDuckDB
	printedInGo // DuckDB writes floats, times and arrays in forms of its own
)

var heldTypes = map[schema.Type]heldType{
	schema.Bool:         {name: "BOOLEAN", parsed: true, printer: printedByDuckDB},
	schema.Int2:         {name: "SMALLINT", parsed: true, printer: printedByDuckDB},
	schema.Int4:         {name: "INTEGER", parsed: true, printer: printedByDuckDB},
	schema.Int8:         {name: "BIGINT", parsed: true, printer: printedByDuckDB},
	schema.Float4:       {name: "FLOAT", parsed: true, printer: printedInGo},
	schema.Float8:       {name: "DOUBLE", parsed: true, printer: printedInGo},
	schema.Text:         {name: "VARCHAR"},
	schema.Varchar:      {name: "VARCHAR"},
	schema.UUID:         {name: "UUID", parsed: true, printer: printedByDuckDB},
	schema.Date:         {name: "DATE", parsed: true},
	schema.Timestamp:    {name: "TIMESTAMP", parsed: true, printer: printedInGo},
	schema.Timestamptz:  {name: "TIMESTAMPTZ", parsed: true, printer: printedInGo},
	schema.Interval:     {name: "INTERVAL", parsed: true, printer: printedInGo},
	schema.JSONB:        {name: "VARCHAR", parsed: true},
	schema.Vector:       {name: "FLOAT[]"},
	schema.Numeric:      {name: "DECIMAL(38,12)"},
	schema.OID:          {name: "UINTEGER", parsed: true, printer: printedByDuckDB},
	schema.RegClass:     {name: "UINTEGER"},
	schema.RegType:      {name: "UINTEGER"},
	schema.RegProc:      {name: "UINTEGER"},
	schema.RegNamespace: {name: "UINTEGER"},
	schema.Name:         {name: "VARCHAR", parsed: true},
	schema.Char:         {name: "VARCHAR", parsed: true},
	schema.BPChar:       {name: "VARCHAR"},
	schema.Int2Vector:   {name: "SMALLINT[]", parsed: true, printer: printedInGo},
	schema.OIDVector:    {name: "UINTEGER[]", parsed: true, printer: printedInGo},
	schema.TimeOfDay:    {name: "TIME", parsed: true, printer: printedInGo},
	schema.Bytea:        {name: "BLOB", parsed: true, printer: printedInGo},
	schema.JSON:         {name: "VARCHAR", parsed: true},
}

// DuckType returns the type in which DuckDB holds values of t. Inside a query and in its result, a numeric may be of
// any of DuckDB's number types.
func DuckType(t schema.Type) string {
	if t.IsArray() {
		return DuckType(t.Element()) + "[]"
	}
	if held, ok := heldTypes[t]; ok {
		return held.name
	}
	return "VARCHAR" // an unknown literal
}

// typesByName holds the types by their names in pg_type. A SELECT sees a vector as a real[], and cannot name it.
var typesByName = func() map[string]schema.Type {
	byName := make(map[string]schema.Type)
	for t := range schema.Types() {
		if t != schema.Vector {
			byName[t.Info().Name] = t
		}
	}
	return byName
}()
