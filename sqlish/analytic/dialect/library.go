package dialect

import (
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// libraryFunctions returns PostgreSQL's general functions, operators and casts. Comparisons (= <> < <= > >=) of two
// values that have a common type need no entry: the analyzer makes them when no entry matches exactly.
func libraryFunctions() []function {
	return []function{
		{signature: "lower(text) text", sql: "lower($1)"},
		{signature: "now() timestamptz", sql: "${now}"},
		{signature: "+(int4, int4) int4", sql: "$1 + $2"},
		{signature: "||(text, text) text", sql: "$1 || $2"},
		{signature: "aggregate count() int8", sql: "count«*»"},
		{signature: "aggregate count(any) int8", sql: "count«$1»"},
		{signature: "aggregate sum(int4) int8", sql: "CAST(sum«$1» AS BIGINT)"},
		{signature: "ordered percentile_cont(float8, float8) float8", sql: "quantile_cont«$1»"},
		{signature: "window row_number() int8", sql: "row_number«»"},
		{signature: "unnest(anyarray) setof anyelement", sql: "$1"},
		{signature: "text(any) text", emit: func(a *analyzer, c *call) (expr, error) {
			return a.cast(c.args[0], schema.Text)
		}},
		{signature: "upper(text) text", run: func(_ *Context, args []schema.Value) (schema.Value, error) {
			return schema.NewText(strings.ToUpper(args[0].Str())), nil
		}},
	}
}
