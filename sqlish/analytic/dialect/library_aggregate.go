package dialect

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func aggregateFunctions() []function {
	const ordered = numberNames + " text bpchar oid date time timestamp timestamptz interval"
	return slices.Concat(
		forTypes(ordered, native("aggregate min(T) T", "min«$1»"), native("aggregate max(T) T", "max«$1»")),
		forTypes("int2 int4", native("aggregate sum(T) int8", "CAST(sum«$1» AS BIGINT)")),
		forTypes("int8 numeric", native("aggregate sum(T) numeric", "sum«$1»")),
		forTypes(floatNames, native("aggregate sum(T) T", "CAST(sum«$1» AS <T>)"), native("aggregate avg(T) float8", "avg«$1»")),
		forTypes(integerNames+" numeric", native("aggregate avg(T) numeric", "avg«$1»")),
		forTypes(integerNames,
			native("aggregate bit_and(T) T", "bit_and«$1»"),
			native("aggregate bit_or(T) T", "bit_or«$1»"),
			native("aggregate bit_xor(T) T", "bit_xor«$1»")),
		[]function{
			native("aggregate count() int8", "count«*»"),
			native("aggregate count(any) int8", "count«$1»"),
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

func statisticFunctions() []function {
	var list []function
	for _, names := range [][2]string{
		{"stddev", "stddev_samp"}, {"stddev_samp", "stddev_samp"}, {"stddev_pop", "stddev_pop"},
		{"variance", "var_samp"}, {"var_samp", "var_samp"}, {"var_pop", "var_pop"},
	} {
		list = slices.Concat(list,
			forTypes(integerNames+" numeric", native("aggregate "+names[0]+"(T) numeric", names[1]+"«$1»")),
			forTypes(floatNames, native("aggregate "+names[0]+"(T) float8", names[1]+"«$1»")))
	}
	for name := range strings.FieldsSeq(`corr covar_pop covar_samp regr_slope regr_intercept regr_r2 regr_avgx regr_avgy
		regr_sxx regr_syy regr_sxy`) {
		// DuckDB gives NaN for too few points.
		list = append(list, native("aggregate "+name+"(float8, float8) float8", "nullif("+name+"«$1, $2», CAST('NaN' AS DOUBLE))"))
	}
	return append(list,
		native("aggregate regr_count(float8, float8) int8", "CAST(regr_count«$1, $2» AS BIGINT)"),
		percentile("percentile_cont(float8, float8) float8", "quantile_cont"),
		percentile("percentile_cont(float8[], float8) float8[]", "quantile_cont"),
		percentile("percentile_disc(float8, anyelement) anyelement", "quantile_disc"),
		percentile("percentile_disc(float8[], anyelement) anyarray", "quantile_disc"),
		composed("ordered percentile_cont(float8, interval) interval", func(_ *analyzer, c *call) expr {
			if strings.Contains(strings.TrimPrefix(c.order, " ORDER BY "+c.args[1].sql), "DESC") {
				c.args[0] = template(schema.Float8, "1 - $1", c.args[0])
			}
			c.order = ""
			return c.fill("make_timestamp(CAST(quantile_cont«epoch_us($2), $1» AS BIGINT)) - make_timestamp(0)")
		}),
		// Of values that are equally common DuckDB takes the first that it meets, so it must meet them in order.
		native("ordered mode(anyelement) anyelement", "list_mode(list«$1»)"))
}

func percentile(signature, name string) function {
	return composed("ordered "+signature, func(_ *analyzer, c *call) expr {
		// DuckDB reads a negative fraction as one counted from the other end.
		if fraction := c.args[0]; fraction.known() && fraction.typ == schema.Float8 && (fraction.value.Float() < 0 || fraction.value.Float() > 1) {
			failf(schema.NumberOutOfRange, "percentile value %s is not between 0 and 1", fraction.value)
		}
		return c.fill(name + "«$1»")
	})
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
		native("window nth_value(anyelement, int4) anyelement", "nth_value«$1, $2»"),
	}
	for _, name := range []string{"lag", "lead"} {
		list = append(list,
			native("window "+name+"(anyelement) anyelement", name+"«$1»"),
			native("window "+name+"(anyelement, int4) anyelement", name+"«$1, $2»"),
			composed("window "+name+"(anyelement, int4, anyelement) anyelement", func(_ *analyzer, c *call) expr {
				// DuckDB gives the default the type of the value, which for a numeric may have too few places.
				if fallback := c.args[2]; c.result == schema.Numeric && (!fallback.constant || strings.Contains(fallback.value.Str(), ".")) {
					return c.fill(name + "«CAST($1 AS DOUBLE), $2, $3»")
				}
				return c.fill(name + "«$1, $2, $3»")
			}))
	}
	return list
}
