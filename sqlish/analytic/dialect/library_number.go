package dialect

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// A numeric is held in one of two ways. It is exact, as an integer or a DECIMAL, when it comes from literals, integers
// and extract by + - * and sum, or from round or a cast to numeric(p, s). It is a DOUBLE when it comes from anything
// else, such as a quotient or an average, for which no one scale would suit every row.

const (
	maxDecimalDigits = 38
	// isDouble tells the two apart. DuckDB settles it when it plans the query.
	isDouble = "typeof($1) = 'DOUBLE'"
	// A DOUBLE is moved by two units of its last place before it is rounded, so that 0.29 * 100 has the floor 29
	// and 1.005 rounds to 1.01, as they would in decimal.
	nudgedUp      = "nextafter(nextafter(CAST($1 AS DOUBLE), 1e308), 1e308)"
	nudgedDown    = "nextafter(nextafter(CAST($1 AS DOUBLE), -1e308), -1e308)"
	nudgedOutward = "CAST($1 AS DOUBLE) * 1.0000000000000004e0"
)

func arithmeticOperators() []function {
	// Unless two DECIMALs are of one type, DuckDB takes their remainder in binary.
	const remainder = "CAST($1 AS DECIMAL(38, 12)) % CAST($2 AS DECIMAL(38, 12))"
	return slices.Concat(
		forTypes(numberNames,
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
		forTypes(integerNames+" "+floatNames, division("/(T, T) T", "$1 // $2")),
		forTypes(integerNames, division("%(T, T) T", "$1 % $2"), division("mod(T, T) T", "$1 % $2")),
		forTypes(integerNames,
			native("&(T, T) T", "$1 & $2"),
			native("|(T, T) T", "$1 | $2"),
			native("#(T, T) T", "xor($1, $2)"),
			native("~(T) T", "~ $1")),
		forTypes("int4 int8", native("gcd(T, T) T", "CAST(gcd($1, $2) AS <T>)"), native("lcm(T, T) T", "CAST(lcm($1, $2) AS <T>)")),
		[]function{
			division("/(numeric, numeric) numeric", "CAST($1 AS DOUBLE) // CAST($2 AS DOUBLE)"),
			division("%(numeric, numeric) numeric", "CAST("+remainder+" AS DOUBLE)"),
			division("mod(numeric, numeric) numeric", "CAST("+remainder+" AS DOUBLE)"),
			division("div(numeric, numeric) numeric", "round(CAST($1 - "+remainder+" AS DOUBLE) // CAST($2 AS DOUBLE))"),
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

// division adds the check for zero, for which DuckDB gives NULL.
func division(signature, sql string) function {
	return composed(signature, func(_ *analyzer, c *call) expr {
		if divisor := c.args[1]; divisor.known() && strings.Trim(divisor.value.String(), "-0.") != "" {
			return c.fill(sql)
		}
		return c.fill("CASE WHEN $2 = 0 AND $1 IS NOT NULL THEN error('division by zero') ELSE " + sql + " END")
	})
}

func numericFunctions() []function {
	// Adding 0.0 makes a DECIMAL of an integer, which DuckDB would otherwise round as a DOUBLE.
	whole := func(signature, name, nudged string) function {
		return native(signature, "CASE WHEN "+isDouble+" THEN CAST("+name+"("+nudged+") AS HUGEINT) ELSE CAST("+name+"($1 + 0.0) AS HUGEINT) END")
	}
	return []function{
		whole("floor(numeric) numeric", "floor", nudgedUp),
		whole("ceil(numeric) numeric", "ceil", nudgedDown),
		whole("ceiling(numeric) numeric", "ceil", nudgedDown),
		whole("trunc(numeric) numeric", "trunc", nudgedOutward),
		whole("round(numeric) numeric", "round", nudgedOutward),
		native("sign(numeric) numeric", "CAST(sign($1) AS HUGEINT)"),
		composed("round(numeric, int4) numeric", toPlaces),
		composed("trunc(numeric, int4) numeric", toPlaces),
	}
}

// toPlaces writes round or trunc. The result is exact when the number of places is a constant.
func toPlaces(_ *analyzer, c *call) expr {
	places := c.args[1]
	if !places.known() || places.value.Int() > maxDecimalDigits/2 {
		return c.fill(c.name + "(" + nudgedOutward + ", $2)")
	}
	held := " AS DECIMAL(38, " + strconv.FormatInt(max(places.value.Int(), 0), 10) + "))"
	return c.fill("CASE WHEN " + isDouble + " THEN CAST(" + c.name + "(" + nudgedOutward + ", $2)" + held +
		" ELSE CAST(" + c.name + "($1, $2)" + held + " END")
}

// sameScale prepares numerics that DuckDB will bring to one type. Given two DECIMALs too wide to share one, it drops
// decimal places without a word, so unless at most one of them can have places, they become DOUBLEs.
func sameScale(list []expr) {
	computed, fractional := 0, 0
	for _, e := range list {
		if !e.constant {
			computed++
		} else if strings.Contains(e.value.Str(), ".") {
			fractional++
		}
	}
	if computed == 0 || computed+fractional < 2 {
		return
	}
	for i, e := range list {
		list[i] = template(schema.Numeric, "CAST($1 AS DOUBLE)", e)
	}
}

func mathFunctions() []function {
	const power = "CASE WHEN $1 = 0 AND $2 < 0 THEN error('zero raised to a negative power is undefined') " +
		"WHEN $1 < 0 AND $2 <> floor($2) THEN error('a negative number raised to a non-integer power yields a complex result') " +
		"ELSE pow($1, $2) END"
	const bucket = "CAST(CASE WHEN $4 <= 0 OR $2 = $3 THEN error('width_bucket needs a positive count and different bounds') " +
		"WHEN $1 + $2 + $3 + $4 IS NOT NULL THEN " +
		"least(greatest(floor(CAST($4 * ($1 - $2) AS DOUBLE) // CAST($3 - $2 AS DOUBLE)) + 1, 0), $4 + 1) END AS INTEGER)"
	list := forTypes("float8 numeric",
		native("^(T, T) T", power),
		native("power(T, T) T", power),
		native("pow(T, T) T", power),
		native("sqrt(T) T", "sqrt($1)"),
		native("exp(T) T", "exp($1)"),
		native("ln(T) T", "ln($1)"),
		native("log(T) T", "log10($1)"),
		native("log10(T) T", "log10($1)"),
		native("width_bucket(T, T, T, int4) int4", bucket))
	for name := range strings.FieldsSeq(`floor ceil ceiling trunc cbrt degrees radians sin cos tan cot asin acos atan sinh cosh tanh`) {
		list = append(list, native(name+"(float8) float8", name+"($1)"))
	}
	return append(list,
		native("round(float8) float8", "round_even($1, 0)"),
		native("sign(float8) float8", "CAST(sign($1) AS DOUBLE)"),
		native("|/(float8) float8", "sqrt($1)"),
		native("||/(float8) float8", "cbrt($1)"),
		native("log(numeric, numeric) numeric", "log($1, $2)"),
		native("atan2(float8, float8) float8", "atan2($1, $2)"),
		native("pi() float8", "pi()"),
		native("random() float8", "random()"),
		native("width_bucket(anyelement, anyarray) int4",
			"CASE WHEN $1 IS NOT NULL AND $2 IS NOT NULL THEN CAST(len($2) + 1 - "+
				"list_position(list_reverse_sort(list_append($2, $1)), $1) AS INTEGER) END"))
}
