package dialect

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

// A series is built whole, outside DuckDB's limit on memory, so the long ones of a statement share an allowance.
const (
	maxSeriesElements   = 10_000_000
	shortSeriesElements = 1000
)

func arrayFunctions() []function {
	const (
		concat   = "CASE WHEN $1 IS NOT NULL OR $2 IS NOT NULL THEN list_concat($1, $2) END"
		appended = "list_concat($1, [$2])"
		prepend  = "list_concat([$1], $2)"
		overlaps = "list_contains(list_transform($1, lambda $2: coalesce($3, 0) > 0), TRUE)"
		// A lambda cannot hold a subquery, so the other operands travel beside each element.
		paired = "list_zip($1, list_resize([$2], len($1), $2))"
	)
	noNull := schema.Null(schema.Text)
	return []function{
		native("||(anyarray, anyarray) anyarray", concat),
		native("||(anyarray, anyelement) anyarray", appended),
		native("||(anyelement, anyarray) anyarray", prepend),
		native("array_cat(anyarray, anyarray) anyarray", concat),
		native("array_append(anyarray, anyelement) anyarray", appended),
		native("array_prepend(anyelement, anyarray) anyarray", prepend),
		arrayTest("@>(anyarray, anyarray) bool",
			"list_has_all($1, $2) AND ($1 IS NULL AND NULL OR $1 IS NOT NULL AND list_count($2) = len($2))",
			"NOT list_contains(list_transform($1, lambda $2: coalesce($3, 0) > 0), FALSE)",
			"len(list_distinct(list_transform($1, lambda $2: nullif($3, 0)))) = $4"),
		composed("<@(anyarray, anyarray) bool", func(a *analyzer, c *call) expr { return a.operator("@>", c.args[1], c.args[0]) }),
		arrayTest("&&(anyarray, anyarray) bool", "list_has_any($1, $2)", overlaps, overlaps),
		native("cardinality(anyarray) int4", "CAST(len($1) AS INTEGER)"),
		native("array_ndims(anyarray) int4", "CASE WHEN len($1) > 0 THEN 1 END"),
		native("array_length(anyarray, int4) int4", "CASE WHEN $2 = 1 THEN CAST(nullif(len($1), 0) AS INTEGER) END"),
		subscripted("array_lower(anyarray, int4) int4", "CASE WHEN $2 = 1 AND len($1) > 0 THEN 1 - <shift> END"),
		subscripted("array_upper(anyarray, int4) int4", "CASE WHEN $2 = 1 THEN CAST(nullif(len($1), 0) AS INTEGER) - <shift> END"),
		subscripted("array_position(anyarray, anyelement) int4", "list_position($1, $2) - <shift>"),
		refused("array_position(anyarray, anyelement, int4) int4"),
		subscripted("generate_subscripts(anyarray, int4) setof int4",
			"CAST(generate_series(1 - <shift>, CASE WHEN $2 = 1 THEN len($1) - <shift> END) AS INTEGER[])"),
		native("array_remove(anyarray, anyelement) anyarray", "CASE WHEN $1 IS NOT NULL THEN "+
			"list_transform(list_filter("+paired+", lambda p: p[1] IS DISTINCT FROM p[2]), lambda p: p[1]) END"),
		native("array_replace(anyarray, anyelement, anyelement) anyarray", "CASE WHEN $1 IS NOT NULL THEN "+
			"list_transform(list_zip($1, list_resize([$2], len($1), $2), list_resize([$3], len($1), $3)), "+
			"lambda p: CASE WHEN p[1] IS NOT DISTINCT FROM p[2] THEN p[3] ELSE p[1] END) END"),
		native("unnest(anyarray) setof anyelement", "$1"),
		alias("array_to_string(anyarray, text) text", "array_to_string", noNull),
		composed("array_to_string(anyarray, text, text) text", func(a *analyzer, c *call) expr {
			return a.operator(".join", a.eachElement(c.args[0], a.printed), c.args[1], c.args[2])
		}),
		{signature: ".join(text[], text, text) text", run: joinArray, lax: true},
		alias("string_to_array(text, text) text[]", "string_to_array", noNull),
		{signature: "string_to_array(text, text, text) text[]", run: splitText, lax: true},
		composed("string_to_table(text, text) setof text", func(a *analyzer, c *call) expr {
			return expr{sql: a.operator("string_to_array", c.args...).sql}
		}),
	}
}

// subscripted returns a function whose template has <shift> for how far below 1 its array's subscripts start.
func subscripted(signature, sql string) function {
	return composed(signature, func(_ *analyzer, c *call) expr {
		shift := "0"
		if !c.args[0].typ.IsArray() {
			shift = "1" // int2vector and oidvector
		}
		return c.fill(strings.ReplaceAll(sql, "<shift>", shift))
	})
}

// eachElement returns an array with each element converted.
func (a *analyzer) eachElement(array expr, convert func(expr) expr) expr {
	element, _ := elementOf(array.typ)
	variable := a.newName("v")
	each := convert(expr{sql: variable, typ: element, scales: array.scales})
	return template(schema.ArrayOf(each.typ), "list_transform($1, lambda "+variable+": $2)", array, each).scaled(each.scales)
}

// lowerBound finds the first number in the text of an array that starts with its bounds, as [5:6]={7,8} does.
var lowerBound = regexp.MustCompile(`^\s*\[\s*([+-]?\d+)\s*:`)

// checkLowerBound refuses the text of an array whose subscripts would not start at 1.
func checkLowerBound(text string) error {
	if found := lowerBound.FindStringSubmatch(text); found != nil && strings.TrimLeft(found[1], "+0") != "1" {
		return schema.Errorf(schema.Unsupported, "an array whose lower bound is not 1 is not supported")
	}
	return nil
}

func joinArray(_ *Context, args []schema.Value) (schema.Value, error) {
	if args[0].IsNull() || args[1].IsNull() {
		return schema.Null(schema.Text), nil
	}
	var parts []string
	for element := range args[0].Elements() {
		if element.IsNull() {
			element = args[2]
		}
		if !element.IsNull() {
			parts = append(parts, element.Str())
		}
	}
	text, err := pgfunc.Join(parts, args[1].Str())
	return schema.NewText(text), err
}

func splitText(_ *Context, args []schema.Value) (schema.Value, error) {
	text, separator := args[0].Str(), args[1].Str()
	var parts []string
	switch {
	case args[0].IsNull():
		return schema.Null(schema.TextArray), nil
	case text == "":
	case separator == "" && !args[1].IsNull():
		parts = []string{text}
	default:
		parts = strings.Split(text, separator)
	}
	elements := make([]schema.Value, len(parts))
	for i, part := range parts {
		elements[i] = schema.NewText(part)
		if !args[2].IsNull() && part == args[2].Str() {
			elements[i] = schema.Null(schema.Text)
		}
	}
	return schema.NewArray(schema.Text, elements), nil
}

func seriesFunctions() []function {
	// The check is part of the step, so that DuckDB cannot build the series ahead of it.
	series := func(measure, sql string) func(a *analyzer, c *call) expr {
		return func(a *analyzer, c *call) expr {
			sizes := make([]expr, len(c.args))
			for i, arg := range c.args {
				sizes[i] = template(schema.Float8, measure, arg)
			}
			c.args[2] = template(c.args[2].typ, "CASE WHEN $1 THEN $2 END", a.operator(".allow_series", sizes...), c.args[2])
			return c.fill(strings.ReplaceAll(sql, "<T>", DuckType(c.result)))
		}
	}
	const asDouble = "CAST($1 AS DOUBLE)"
	byOne := func(a *analyzer, c *call) expr {
		return a.operator("generate_series", append(c.args, constantOf(schema.NewInt(schema.Int4, 1)))...)
	}
	return slices.Concat(
		forTypes("int4 int8 numeric", composed("generate_series(T, T) setof T", byOne)),
		forTypes("int4 int8", composed("generate_series(T, T, T) setof T", series(asDouble, "CAST(generate_series($1, $2, $3) AS <T>[])"))),
		[]function{
			composed("generate_series(timestamp, timestamp, interval) setof timestamp", func(a *analyzer, c *call) expr {
				c.args[0], c.args[1] = finite(c.args[0], c.name), finite(c.args[1], c.name)
				return series("epoch($1)", "generate_series($1, $2, $3)")(a, c)
			}),
			composed("generate_series(timestamptz, timestamptz, interval) setof timestamptz", seriesOfInstants),
			composed("generate_series(numeric, numeric, numeric) setof numeric", func(a *analyzer, c *call) expr {
				start, step := c.args[0], c.args[2]
				if step.known() && isZero(step) {
					fail(errZeroStep())
				}
				last := a.to(a.operator("floor", a.operator("/", a.operator("-", c.args[1], start), step)), schema.Int8)
				series := a.eachElement(expr{sql: a.operator("generate_series", integerConstant(0), last).sql, typ: schema.ArrayOf(schema.Int8)},
					func(n expr) expr { return a.operator("+", start, a.operator("*", n, step)) })
				return expr{sql: series.sql, scales: series.scales}
			}),
			{signature: ".allow_series(float8, float8, float8) bool", run: allowSeries},
		})
}

func errZeroStep() error { return schema.Errorf(schema.InvalidArgument, "step size cannot equal zero") }

func allowSeries(c *Context, args []schema.Value) (schema.Value, error) {
	if args[2].Float() == 0 {
		return schema.Value{}, errZeroStep()
	}
	steps := math.Min((args[1].Float()-args[0].Float())/args[2].Float(), maxSeriesElements+1)
	if steps <= shortSeriesElements || steps <= maxSeriesElements && atomic.AddInt64(&c.seriesElements, int64(steps)) <= maxSeriesElements {
		return schema.NewBool(true), nil
	}
	return schema.Value{}, schema.Errorf(schema.LimitExceeded, "generate_series can make at most %d values in a statement", maxSeriesElements)
}
