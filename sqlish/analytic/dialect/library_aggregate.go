package dialect

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func aggregateFunctions() []function {
	const ordered = machineNames + " text bpchar oid date time timestamp timestamptz"
	return slices.Concat(
		forTypes(ordered, native("aggregate min(T) T", "min«$1»"), native("aggregate max(T) T", "max«$1»")),
		forTypes("int2 int4", native("aggregate sum(T) int8", "CAST(sum«$1» AS BIGINT)")),
		forTypes(floatNames, native("aggregate sum(T) T", "CAST(sum«$1» AS <T>)"), native("aggregate avg(T) float8", "avg«$1»")),
		forTypes(integerNames,
			native("aggregate bit_and(T) T", "bit_and«$1»"),
			native("aggregate bit_or(T) T", "bit_or«$1»"),
			native("aggregate bit_xor(T) T", "bit_xor«$1»")),
		[]function{
			native("aggregate count() int8", "count«*»"),
			native("aggregate count(any) int8", "count«$1»"),
			native("aggregate min(interval) interval", "arg_min«$1, epoch_us($1)»"), // see lengthOf
			native("aggregate max(interval) interval", "arg_max«$1, epoch_us($1)»"),
			native("aggregate min(anyarray) anyarray", "min«$1»"),
			native("aggregate max(anyarray) anyarray", "max«$1»"),
			native("aggregate bool_and(bool) bool", "bool_and«$1»"),
			native("aggregate every(bool) bool", "bool_and«$1»"),
			native("aggregate bool_or(bool) bool", "bool_or«$1»"),
			native("aggregate array_agg(anynonarray) anyarray", "list«$1»"),
			refused("aggregate array_agg(anyarray) anyarray"),
			composed("aggregate string_agg(text, text) text", func(_ *analyzer, c *call) expr {
				if c.args[1].constant || c.args[1].param > 0 {
					return c.fill("string_agg«$1, coalesce($2, '')»")
				}
				refuse("string_agg with a separator that is neither a literal nor a parameter")
				return expr{}
			}),
			composed("aggregate sum(interval) interval", sumIntervals),
			composed("aggregate avg(interval) interval", func(a *analyzer, c *call) expr {
				return a.operator("/", sumIntervals(a, c), expr{sql: c.expand("count«$1»"), typ: schema.Int8})
			}),
		})
}

// sumIntervals adds months, days and microseconds apart, because DuckDB has no sum of intervals.
func sumIntervals(_ *analyzer, c *call) expr {
	if c.distinct != "" {
		refuse("DISTINCT in " + c.name + " of intervals")
	}
	return c.fill("to_months(CAST(sum«12 * year($1) + month($1)» AS INTEGER)) + to_days(CAST(sum«day($1)» AS INTEGER)) + " +
		"to_microseconds(CAST(sum«(60 * hour($1) + minute($1)) * 60000000 + microsecond($1)» AS BIGINT))")
}

func windowFunctions() []function {
	list := []function{
		native("window row_number() int8", "row_number«»"),
		native("window rank() int8", "rank«»"),
		native("window dense_rank() int8", "dense_rank«»"),
		native("window percent_rank() float8", "percent_rank«»"),
		native("window cume_dist() float8", "cume_dist«»"),
		composed("window ntile(int4) int4", func(_ *analyzer, c *call) expr {
			// PostgreSQL reads the count once for a partition, and DuckDB for each row.
			if !c.args[0].constant && c.args[0].param == 0 {
				refuse("ntile with a count that is neither a literal nor a parameter")
			}
			return c.fill("CAST(ntile«$1» AS INTEGER)")
		}),
		native("window first_value(anyelement) anyelement", "first_value«$1»"),
		native("window last_value(anyelement) anyelement", "last_value«$1»"),
		native("window nth_value(anyelement, int4) anyelement",
			"nth_value«$1, CASE WHEN $2 <= 0 THEN error('argument of nth_value must be greater than zero') ELSE $2 END»"),
	}
	for _, name := range []string{"lag", "lead"} {
		list = append(list,
			native("window "+name+"(anyelement) anyelement", name+"«$1»"),
			native("window "+name+"(anyelement, int4) anyelement", name+"«$1, $2»"),
			native("window "+name+"(anyelement, int4, anyelement) anyelement", name+"«$1, $2, $3»"))
	}
	for _, name := range []string{"rank", "dense_rank", "percent_rank", "cume_dist"} {
		list = append(list, refused("ordered "+name+"(variadic any) int8"))
	}
	return list
}
