package dialect

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// statisticFunctions are all made of covariances. DuckDB's other statistics fail on NaN and the infinities, or pass them over.
func statisticFunctions() []function {
	var list []function
	for _, f := range [][2]string{
		{"variance", "covar_samp«$1, $1»"}, {"var_samp", "covar_samp«$1, $1»"}, {"var_pop", "covar_pop«$1, $1»"},
		{"stddev", "sqrt(covar_samp«$1, $1»)"}, {"stddev_samp", "sqrt(covar_samp«$1, $1»)"}, {"stddev_pop", "sqrt(covar_pop«$1, $1»)"},
	} {
		list = slices.Concat(list,
			forTypes(integerNames+" numeric", approximate("aggregate "+f[0]+"(T) numeric", f[1])),
			forTypes(floatNames, native("aggregate "+f[0]+"(T) float8", f[1])))
	}
	// The second argument names both, so that a row with a NULL is dropped and DISTINCT still sees pairs.
	moments := strings.NewReplacer("<xy>", "covar_pop«$1, $2»", "<n>", "regr_count«$1, $2»",
		"<xx>", "covar_pop«$2, CASE WHEN $1 IS NOT NULL THEN $2 END»", "<yy>", "covar_pop«$1, CASE WHEN $2 IS NOT NULL THEN $1 END»")
	for _, f := range [][2]string{
		{"covar_pop", "<xy>"}, {"covar_samp", "covar_samp«$1, $2»"}, {"regr_avgx", "regr_avgx«$1, $2»"}, {"regr_avgy", "regr_avgy«$1, $2»"},
		{"regr_sxx", "<n> * <xx>"}, {"regr_syy", "<n> * <yy>"}, {"regr_sxy", "<n> * <xy>"},
		{"corr", "<xy> // sqrt(nullif(<xx>, 0) * nullif(<yy>, 0))"},
		{"regr_slope", "<xy> // nullif(<xx>, 0)"},
		{"regr_intercept", "regr_avgy«$1, $2» - regr_avgx«$1, $2» * <xy> // nullif(<xx>, 0)"},
		{"regr_r2", "CASE WHEN <xx> = 0 THEN NULL WHEN <yy> = 0 THEN 1 ELSE <xy> * <xy> // (<xx> * <yy>) END"},
	} {
		list = append(list, composed("aggregate "+f[0]+"(float8, float8) float8", func(_ *analyzer, c *call) expr {
			if c.distinct != "" && strings.Contains(f[1], "<") {
				// A moment of one argument would keep its distinct values, and not the distinct pairs.
				return c.fill("nullif(" + f[0] + "«$1, $2», CAST('NaN' AS DOUBLE))")
			}
			return c.fill(moments.Replace(f[1]))
		}))
	}
	return append(list, native("aggregate regr_count(float8, float8) int8", "CAST(regr_count«$1, $2» AS BIGINT)"))
}

func percentileFunctions() []function {
	return []function{
		composed("ordered percentile_cont(float8, float8) float8", continuousPercentile),
		composed("ordered percentile_cont(float8[], float8) float8[]", continuousPercentile),
		composed("ordered percentile_cont(float8, interval) interval", func(a *analyzer, c *call) expr {
			c.args[1] = template(schema.Int8, "epoch_us($1)", c.args[1])
			return template(schema.Interval, "make_timestamp(CAST($1 AS BIGINT)) - make_timestamp(0)", continuousPercentile(a, c))
		}),
		composed("ordered percentile_disc(float8, anyelement) anyelement", discretePercentile),
		composed("ordered percentile_disc(float8[], anyelement) anyarray", discretePercentile),
		// Of values that are equally common DuckDB takes the first that it meets, so it must meet them in order.
		native("ordered mode(anyelement) anyelement", "list_mode(list«$1»)"),
		inGo(".fraction(float8) float8", func(args []schema.Value) (schema.Value, error) {
			if f := args[0].Float(); f >= 0 && f <= 1 {
				return args[0], nil
			}
			return schema.Value{}, schema.Errorf(schema.NumberOutOfRange, "percentile value %s is not between 0 and 1", args[0])
		}),
	}
}

// fractions applies a template to a percentile's fraction, or to each of an array of them, once that is checked. DuckDB
// would read a negative one as counted from the other end.
func (a *analyzer) fractions(c *call, sql string) expr {
	check := func(fraction expr) expr { return template(schema.Float8, sql, a.operator(".fraction", fraction)) }
	if c.args[0].typ.IsArray() {
		return a.eachElement(c.args[0], check)
	}
	return check(c.args[0])
}

func continuousPercentile(a *analyzer, c *call) expr {
	fromLeast := "$1"
	if strings.Contains(c.within, "DESC") {
		fromLeast = "1 - $1" // DuckDB would lose the direction at 0
	}
	c.args[0], c.order = a.fractions(c, fromLeast), ""
	return c.fill("quantile_cont«$2, $1»")
}

// discretePercentile also asks for the values just past the fractions. DuckDB counts from the far end, and its rounding
// there can fall one short: at 7 for 0.07 of 100, which in binary is a little more than 7.
func discretePercentile(a *analyzer, c *call) expr {
	fractions, isArray := a.fractions(c, "$1"), c.args[0].typ.IsArray()
	if !isArray {
		fractions = template(schema.ArrayOf(schema.Float8), "[$1]", fractions)
	}
	c.args[0] = template(fractions.typ, "$1 || list_transform($1, lambda f: least(f + 1e-13, 1))", fractions)
	found := c.fill("quantile_disc«$1»")
	c.order = ""
	chosen := template(c.result, "list_select($1, list_transform($2, lambda f, i: "+
		"CASE WHEN $3 - floor($3 - f * $3) < ceil(f * $3) THEN i + len($2) ELSE i END))", found, fractions, c.fill("count«$2»"))
	if !isArray {
		return template(c.result, "$1[1]", chosen)
	}
	return chosen
}
