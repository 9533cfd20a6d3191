package dialect

import "github.com/tidal-pg/tidal-pg/engine/schema"

// Argument returns a value as the DuckDB expression that [Bindings] must give for it.
func Argument(v schema.Value) string { return literal(v) }
