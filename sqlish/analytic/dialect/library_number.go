package dialect

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func arithmeticOperators() []function {
	// The least integer over -1 overflows, and DuckDB says so even of the remainder.
	const remainder = "$1 % CASE WHEN $2 = -1 THEN CAST(1 AS SMALLINT) ELSE $2 END"
	return slices.Concat(
		forTypes(machineNames,
			native("+(T, T) T", "$1 + $2"),
			native("-(T, T) T", "$1 - $2"),
			native("*(T, T) T", "$1 * $2"),
			native("-(T) T", "- $1"),
			native("+(T) T", "$1"),
			native("@(T) T", "abs($1)"),
			native("abs(T) T", "abs($1)")),
		// These make a real with any other number a double precision.
		forOperators("+ - *", "(float4, float8) float8"), forOperators("+ - *", "(float8, float4) float8"),
		[]function{division("/(float4, float8) float8", "$1 // $2"), division("/(float8, float4) float8", "$1 // $2")},
		forTypes(machineNames, division("/(T, T) T", "$1 // $2")),
		forTypes(integerNames, division("%(T, T) T", remainder), division("mod(T, T) T", remainder)),
		forTypes(integerNames,
			native("&(T, T) T", "$1 & $2"),
			native("|(T, T) T", "$1 | $2"),
			native("#(T, T) T", "xor($1, $2)"),
			native("~(T) T", "~ $1")),
		forTypes("int4 int8", native("gcd(T, T) T", "CAST(gcd($1, $2) AS <T>)"), native("lcm(T, T) T", "CAST(lcm($1, $2) AS <T>)")),
		[]function{
			native(">>(int2, int4) int2", "CAST(CAST($1 AS INTEGER) >> ($2 & 31) AS SMALLINT)"),
			inGo("<<(int2, int4) int2", func(args []schema.Value) (schema.Value, error) {
				return schema.NewInt(schema.Int2, int64(int16(args[0].Int()<<(args[1].Int()&31)))), nil
			}),
			native(">>(int4, int4) int4", "$1 >> ($2 & 31)"),
			native(">>(int8, int4) int8", "$1 >> ($2 & 63)"),
			inGo("<<(int4, int4) int4", func(args []schema.Value) (schema.Value, error) {
				return schema.NewInt(schema.Int4, int64(int32(args[0].Int())<<(args[1].Int()&31))), nil
			}),
			inGo("<<(int8, int4) int8", func(args []schema.Value) (schema.Value, error) {
				return schema.NewInt(schema.Int8, args[0].Int()<<(args[1].Int()&63)), nil
			}),
		})
}

// forOperators returns binary operators that DuckDB has too.
func forOperators(operators, types string) []function {
	var list []function
	for operator := range strings.FieldsSeq(operators) {
		list = append(list, native(operator+types, "$1 "+operator+" $2"))
	}
	return list
}

func division(signature, sql string) function {
	return composed(signature, func(_ *analyzer, c *call) expr { return divided(c, sql) })
}

// divided adds the check for zero, for which DuckDB gives NULL.
func divided(c *call, sql string) expr {
	if divisor := c.args[1]; divisor.known() && !isZero(divisor) {
		return c.fill(sql)
	}
	if dividend := c.args[0]; dividend.typ.IsInteger() || dividend.scales.exact() {
		return c.fill("CASE WHEN $2 = 0 AND $1 IS NOT NULL THEN error('division by zero') ELSE " + sql + " END")
	}
	return c.fill("CASE WHEN $2 = 0 THEN CASE isnan($1) WHEN TRUE THEN CAST('NaN' AS FLOAT) WHEN FALSE THEN error('division by zero') END " +
		"ELSE " + sql + " END")
}

func isZero(constant expr) bool { return strings.Trim(constant.value.String(), "-0.") == "" }

// floatSign is the sign of a numeric that may be NaN.
const floatSign = "CASE WHEN isnan($1) THEN CAST($1 AS DOUBLE) ELSE sign($1) END"

func mathFunctions() []function {
	const (
		outOfRange = "error('value out of range: overflow or underflow')"
		power      = "CASE WHEN $1 = 0 AND $2 < 0 THEN error('zero raised to a negative power is undefined') " +
			"WHEN $1 < 0 AND $2 <> floor($2) THEN error('a negative number raised to a non-integer power yields a complex result') " +
			"WHEN pow($1, $2) IN (0, 'inf', '-inf') AND $1 <> 0 AND isfinite($1) AND isfinite($2) THEN " + outOfRange + " ELSE pow($1, $2) END"
	)
	list := forTypes("float8 numeric",
		composed("^(T, T) T", func(a *analyzer, c *call) expr { return a.withPowerDigits(c.fill(power), c.args) }),
		alias("power(T, T) T", "^"),
		alias("pow(T, T) T", "^"),
		approximate("sqrt(T) T", "sqrt($1)"),
		approximate("exp(T) T", "CASE WHEN $1 NOT BETWEEN -745.1332191019411 AND 709.782712893384 AND isfinite($1) THEN "+outOfRange+" ELSE exp($1) END"),
		approximate("ln(T) T", "ln($1)"),
		approximate("log(T) T", "log10($1)"),
		approximate("log10(T) T", "log10($1)"),
		composed("width_bucket(T, T, T, int4) int4", widthBucket))
	for name := range strings.FieldsSeq(`floor ceil ceiling trunc cbrt`) {
		list = append(list, native(name+"(float8) float8", name+"($1)"))
	}
	return append(list,
		// DuckDB's round_even is wrong for some large halves.
		native("round(float8) float8", "CASE WHEN abs($1 - trunc($1)) = 0.5 THEN 2 * round($1 * 0.5) ELSE round($1) END"),
		native("sign(float8) float8", "CAST(sign($1) AS DOUBLE)"),
		native("|/(float8) float8", "sqrt($1)"),
		native("||/(float8) float8", "cbrt($1)"),
		approximate("log(numeric, numeric) numeric", "log($1, $2)"),
		native("random() float8", "random()"),
		native("width_bucket(anyelement, anyarray) int4",
			"CASE WHEN list_count($2) < len($2) AND $1 IS NOT NULL THEN error('thresholds array must not contain NULLs') "+
				"WHEN $1 IS NOT NULL AND $2 IS NOT NULL THEN CAST(len($2) + 1 - "+
				"list_position(list_reverse_sort(list_append($2, $1)), $1) AS INTEGER) END"))
}

func widthBucket(a *analyzer, c *call) expr {
	x, low, high, count := c.args[0], c.args[1], c.args[2], c.args[3]
	place := a.operator("floor", a.operator("/", a.operator("*", count, a.operator("-", x, low)), a.operator("-", high, low)))
	return template(schema.Int4, "CAST(CASE WHEN $1 IS NULL OR $2 IS NULL OR $3 IS NULL OR $4 IS NULL THEN NULL "+
		"WHEN $4 <= 0 OR $2 = $3 OR isnan($1) OR NOT isfinite($2 - $3) "+
		"THEN error('width_bucket needs a number, a positive count and different finite bounds') "+
		"WHEN isinf($1) THEN CASE WHEN ($1 > 0) = ($2 < $3) THEN $4 + 1 ELSE 0 END "+
		"ELSE least(greatest($5 + 1, 0), $4 + 1) END AS INTEGER)", x, low, high, count, place)
}
