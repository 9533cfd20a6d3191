package dialect

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/internal/decimal"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

// DuckDB has no type like numeric. Each function here says how its result is held, by its [scales], and gives it
// [digits] where that alone would not be PostgreSQL's answer.

func numericFunctions() []function {
	zero := constantOf(schema.NewNumeric(false, "0", 0))
	list := []function{
		composed("+(numeric, numeric) numeric", arithmetic(".add", larger)),
		composed("-(numeric, numeric) numeric", arithmetic(".subtract", larger)),
		composed("*(numeric, numeric) numeric", arithmetic(".multiply", func(m, n int) int { return m + n })),
		composed("/(numeric, numeric) numeric", quotient),
		composed("%(numeric, numeric) numeric", remainder),
		alias("mod(numeric, numeric) numeric", "%"),
		composed("div(numeric, numeric) numeric", func(a *analyzer, c *call) expr {
			return castTo(a.operator(".div", a.texts(inPlace, c.args...)...), noPlaces)
		}),
		composed("+(numeric) numeric", func(_ *analyzer, c *call) expr { return c.args[0] }),
		composed("-(numeric) numeric", func(a *analyzer, c *call) expr {
			return numeric(c.fill("- $1"), c.args[0].scales, a.digitsBy(".subtract", zero, c.args[0]), c.args)
		}),
		composed("abs(numeric) numeric", func(_ *analyzer, c *call) expr {
			unsigned := digitsFrom(func(texts []expr) expr { return template(schema.Text, "ltrim($1, '-')", texts...) }, c.args...)
			return numeric(c.fill("abs($1)"), c.args[0].scales, unsigned, c.args)
		}),
		alias("@(numeric) numeric", "abs"),
		composed("sign(numeric) numeric", func(_ *analyzer, c *call) expr {
			if c.args[0].scales.exact() {
				return c.fill("CAST(sign($1) AS HUGEINT)").scaled(noPlaces)
			}
			return c.fill(floatSign).scaled(inDouble)
		}),
		composed("round(numeric, int4) numeric", rounding("round", decimal.Nearest)),
		composed("trunc(numeric, int4) numeric", rounding("trunc", decimal.TowardZero)),
		composed("round(numeric) numeric", rounding("round", decimal.Nearest)),
		composed("trunc(numeric) numeric", rounding("trunc", decimal.TowardZero)),
		composed("floor(numeric) numeric", rounding("floor", decimal.Down)),
		composed("ceil(numeric) numeric", rounding("ceil", decimal.Up)),
		alias("ceiling(numeric) numeric", "ceil"),
		refused("gcd(numeric, numeric) numeric"), refused("lcm(numeric, numeric) numeric"),
	}
	return slices.Concat(list, numericCasts(), decimalSteps())
}

func numericCasts() []function {
	// Those that DuckDB holds in a DOUBLE have as their digits a template of what they were cast from.
	from := func(source string, held, spelled func(a *analyzer, e expr) expr) function {
		return composed("::("+source+") numeric", func(a *analyzer, c *call) expr {
			x := c.args[0]
			e := castTo(held(a, x), inDouble)
			if !isVolatile(x.sql) {
				e.digits = &digits{steps: 1, write: func(a *analyzer, read reader) expr { return spelled(a, expr{sql: read(x.sql), typ: x.typ}) }}
			}
			return e
		})
	}
	// PostgreSQL keeps only the digits of a float that are certain.
	printed := func(text string) func(*analyzer, expr) expr {
		return func(_ *analyzer, e expr) expr { return template(schema.Text, text, e) }
	}
	single, double := printed("printf('%.6g', $1)"), printed(certainDigits)
	checked := func(a *analyzer, e expr) expr { return a.operator(".spell", e) }
	return append(
		forTypes(integerNames,
			composed("::(T) numeric", func(_ *analyzer, c *call) expr { return c.fill("CAST($1 AS HUGEINT)").scaled(noPlaces) }),
			composed("::(numeric) T", func(a *analyzer, c *call) expr {
				return template(c.result, "CAST($1 AS "+DuckType(c.result)+")", a.operator("round", c.args[0]))
			})),
		from("float4", single, single), from("float8", double, double), from("text", checked, checked),
		composed("::(numeric) text", func(a *analyzer, c *call) expr {
			x := c.args[0]
			if x.scales.exact() && x.digits == nil {
				return a.text(inPlace, x)
			}
			return a.operator(".spell", a.text(inPlace, x))
		}))
}

// scaled returns e as a numeric that is held as s says.
func (e expr) scaled(s scales) expr {
	e.scales = s
	return e
}

// castTo makes a numeric of a text or a number.
func castTo(e expr, s scales) expr {
	return template(schema.Numeric, "CAST($1 AS "+s.duckType()+")", e).scaled(s)
}

// approximate returns a function whose numeric result DuckDB computes as a DOUBLE, and that has no more digits.
func approximate(signature, sql string) function {
	return composed(signature, func(_ *analyzer, c *call) expr {
		if c.result == schema.Numeric {
			return c.fill(sql).scaled(inDouble)
		}
		return c.fill(sql)
	})
}

// numeric completes the result of an operation, which needs no digits if DuckDB's are the right ones.
func numeric(e expr, s scales, d *digits, operands []expr) expr {
	e.scales = s
	if !s.exact() || s.varies() || slices.ContainsFunc(operands, func(operand expr) bool { return operand.digits != nil }) {
		e.digits = d
	}
	return e
}

func arithmetic(step string, places func(m, n int) int) func(*analyzer, *call) expr {
	return func(a *analyzer, c *call) expr {
		l, r := c.args[0], c.args[1]
		s := l.scales.with(r.scales, places)
		if s == inDouble {
			l, r = l.heldAs(s), r.heldAs(s)
		}
		return numeric(template(schema.Numeric, "$1 "+c.name+" $2", l, r), s, a.digitsBy(step, c.args...), c.args)
	}
}

func quotient(a *analyzer, c *call) expr {
	e, ok := product(c.args[0], c.args[1])
	if !ok {
		e = divided(c, "CAST($1 AS DOUBLE) // CAST($2 AS DOUBLE)").scaled(inDouble)
	}
	e.digits = a.digitsBy(".divide", c.args...)
	return e
}

// product keeps a quotient exact, if its divisor is a constant with a short reciprocal, such as 2 or 100.
func product(dividend, divisor expr) (expr, bool) {
	const mostPlaces = 12
	reciprocal, finite := new(big.Rat).SetString(divisor.value.Str())
	if !divisor.known() || !dividend.scales.exact() || !finite || reciprocal.Sign() == 0 {
		return expr{}, false
	}
	places, ends := reciprocal.Inv(reciprocal).FloatPrec()
	factor := constantOf(schema.NewString(schema.Numeric, reciprocal.FloatString(places)))
	places += dividend.scales.places()
	if !ends || places > mostPlaces || !factor.scales.exact() {
		return expr{}, false
	}
	return template(schema.Numeric, "$1 * $2", dividend, factor).scaled(1<<(places+1) - 1), true
}

func remainder(a *analyzer, c *call) expr {
	s := c.args[0].scales.with(c.args[1].scales, larger)
	e := castTo(a.operator(".mod", a.texts(inPlace, c.args...)...), inDouble)
	if s.exact() {
		// Unless two DECIMALs are of one type, DuckDB takes their remainder in binary.
		e = divided(c, fmt.Sprintf("CAST($1 AS %s) %% CAST($2 AS %[1]s)", s.duckType())).scaled(s)
	}
	return numeric(e, e.scales, a.digitsBy(".mod", c.args...), c.args)
}

// withPowerDigits completes a power, which has digits if it is a numeric with a small whole exponent.
func (a *analyzer) withPowerDigits(e expr, operands []expr) expr {
	const mostFactors = 100
	if e.typ != schema.Numeric {
		return e
	}
	base, exponent := operands[0], operands[1]
	if n, err := strconv.Atoi(exponent.value.Str()); exponent.known() && err == nil && n >= 0 && n <= mostFactors {
		e.digits = digitsFrom(func(texts []expr) expr { return a.operator(".power", texts[0], integerConstant(n)) }, base)
	}
	return e.scaled(inDouble)
}

// rounding writes a function that DuckDB has under the same name. Its result is exact if the places are a constant.
func rounding(name string, how decimal.Rounding) func(*analyzer, *call) expr {
	return func(a *analyzer, c *call) expr {
		x, places := c.args[0], append(c.args[1:], integerConstant(0))[0]
		round := func(text, places expr) expr { return a.operator(".round", text, places, integerConstant(int(how))) }
		n := int(places.value.Int())
		if !places.known() || n > maxExactPlaces || n < -maxExactPlaces {
			e := castTo(round(a.text(inPlace, x), places), inDouble)
			if steps, ok := stepsOf([]expr{x}); ok && !isVolatile(places.sql) {
				e.digits = &digits{steps: steps, write: func(a *analyzer, read reader) expr {
					return round(a.text(read, x), expr{sql: read(places.sql), typ: places.typ})
				}}
			}
			return e
		}
		s := noPlaces << max(n, 0)
		held := func(e expr) expr { return castTo(e, s) }
		if x.scales.exact() {
			switch rounded := name + "(CAST($1 AS " + decimalType(x.scales.places()) + ")"; {
			case n >= x.scales.places():
				return held(x)
			case n == 0:
				return held(template(schema.Numeric, rounded+")", x))
			default:
				return held(template(schema.Numeric, rounded+", $2)", x, places))
			}
		}
		// A DOUBLE decides unless it lies so near a boundary that its last digits would. The lambda computes it only once.
		clear := "abs(x - round(x)) > 1e-4"
		if how == decimal.Nearest {
			clear = "abs(x - round(x)) < 0.4999"
		}
		units := template(schema.Numeric, fmt.Sprintf("list_transform([CAST($1 AS DOUBLE) * 1e%d], lambda x: "+
			"CASE WHEN abs(x) < 1e10 AND %s THEN CAST(%s(x) AS BIGINT) END)[1]", n, clear, name), x)
		quick := template(schema.Numeric, "CAST($1 AS HUGEINT) * $2", units, constantOf(schema.NewNumeric(false, "1", n)))
		return template(schema.Numeric, "coalesce($1, CASE WHEN $2 IS NOT NULL THEN $3 END)",
			held(quick), x, held(template(schema.Numeric, "CAST($1 AS "+decimalType(s.places())+")", round(a.text(inPlace, x), places)))).scaled(s)
	}
}

// exactField is [extract] with the places that PostgreSQL gives the field.
func exactField(a *analyzer, c *call) expr {
	field := extract(a, c)
	places := map[string]int{"epoch": 6, "second": 6, "millisecond": 3}[pgfunc.Unit(c.args[0].value.Str())]
	if c.args[1].typ == schema.Date {
		places = 0
	}
	return castTo(field, noPlaces<<places)
}

func integerConstant(n int) expr { return constantOf(schema.NewInt(schema.Int4, int64(n))) }

// comparesDigits reports whether the DOUBLEs of two numerics must not be trusted to compare them. Between the relations
// of a join they are, since DuckDB can only join quickly by a plain comparison.
func (a *analyzer) comparesDigits(l, r expr) bool {
	s := a.scope
	mayJoin := !s.clause.aggregates && (len(s.ranges) > 1 || s.outerUses() > 0)
	return (l.scales == inDouble || r.scales == inDouble) && !isVolatile(l.sql) && !isVolatile(r.sql) &&
		(!mayJoin || l.constant || l.param > 0 || r.constant || r.param > 0)
}

// compareDigits leaves to the DOUBLEs of two numerics only the rows in which they are far apart.
func (a *analyzer) compareDigits(op string, l, r expr) expr {
	texts := a.texts(inPlace, l, r)
	if !l.certain() || !r.certain() {
		// A quotient must still equal the greatest of such quotients, which has only a DOUBLE.
		texts = []expr{template(schema.Text, certainDigits, l), template(schema.Text, certainDigits, r)}
	}
	shorter := slices.MinFunc([]expr{l, r}, func(x, y expr) int { return len(x.sql) - len(y.sql) })
	const far = "nullif(sign(trunc((CAST($1 AS DOUBLE) - CAST($2 AS DOUBLE)) * 1e11 // (abs(CAST($3 AS DOUBLE)) + 1))), 0)"
	return template(schema.Bool, "coalesce("+far+", CASE WHEN $3 IS NOT NULL THEN $4 END) "+op+" 0", l, r, shorter, a.operator(".compare", texts...))
}

func numericAggregates() []function {
	extreme := func(_ *analyzer, c *call) expr { return c.fill(c.name + "«$1»").scaled(c.args[0].scales) }
	return append(
		forTypes(integerNames+" numeric", composed("aggregate avg(T) numeric", func(a *analyzer, c *call) expr {
			e, count := total(a, c), c.fill("CAST(count«$1» AS HUGEINT)").scaled(noPlaces)
			mean := template(schema.Numeric, "CAST($1 AS DOUBLE) // CAST($2 AS DOUBLE)", e, count).scaled(inDouble)
			mean.digits = a.digitsBy(".divide", e, count)
			return mean
		})),
		composed("aggregate sum(int8) numeric", total), composed("aggregate sum(numeric) numeric", total),
		composed("aggregate min(numeric) numeric", extreme), composed("aggregate max(numeric) numeric", extreme))
}

func total(_ *analyzer, c *call) expr {
	switch x := c.args[0]; {
	case x.typ.IsInteger():
		return c.fill("sum«$1»").scaled(noPlaces)
	case x.scales == inDouble:
		// fsum loses no digit however many terms there are, but makes NaN of an infinity.
		return c.fill("CASE WHEN isnan(fsum«$1») THEN sum«$1» ELSE fsum«$1» END").scaled(inDouble)
	case x.scales.exact():
		// A sum has the places of the term that has the most.
		return c.fill("sum«$1»").scaled(noPlaces<<x.scales.places() | x.scales&bareZero)
	default:
		return c.fill("sum«$1»")
	}
}
