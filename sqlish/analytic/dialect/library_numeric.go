package dialect

import (
	"fmt"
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
	// A source of which the template short holds has no more digits than a DOUBLE keeps.
	from := func(source, short string, spell func(a *analyzer, x expr) expr) function {
		return composed("::("+source+") numeric", func(a *analyzer, c *call) expr {
			x := c.args[0]
			held := castTo(spell(a, x), inDouble)
			e := held
			if !isVolatile(x.sql) {
				e.digits = &digits{
					steps: 1,
					write: func(a *analyzer, read reader) expr { return spell(a, read.of(x)) },
					equals: func(read reader, other expr) expr {
						return template(schema.Bool, short+" AND $2", read.of(x), sameDouble(read.of(held), other))
					},
				}
			}
			return e
		})
	}
	// PostgreSQL keeps only the digits of a float that are certain.
	printed := func(text string) func(*analyzer, expr) expr {
		return func(_ *analyzer, x expr) expr { return template(schema.Text, text, x) }
	}
	return append(
		forTypes(integerNames,
			composed("::(T) numeric", func(_ *analyzer, c *call) expr { return c.fill("CAST($1 AS HUGEINT)").scaled(noPlaces) }),
			composed("::(numeric) T", func(a *analyzer, c *call) expr {
				return template(c.result, "CAST($1 AS "+DuckType(c.result)+")", a.operator("round", c.args[0]))
			})),
		from("float4", "TRUE", printed("printf('%.6g', $1)")),
		from("float8", "TRUE", printed(certainDigits)),
		from("text", "strlen($1) <= 15", func(a *analyzer, x expr) expr { return a.operator(".spell", x) }),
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
	dividend, divisor := c.args[0], c.args[1]
	e := divided(c, "CAST($1 AS DOUBLE) // CAST($2 AS DOUBLE)").scaled(inDouble)
	e.digits = a.digitsBy(".divide", dividend, divisor)
	if e.digits != nil && dividend.scales.exact() && divisor.scales.exact() && divisor.scales.places() <= shortPlaces {
		e.digits.equals = func(read reader, short expr) expr {
			return template(schema.Bool, "$1 = $2 * $3", read.of(dividend), short, read.of(divisor))
		}
	}
	return e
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
	if e.typ != schema.Numeric {
		return e
	}
	base, exponent := operands[0], operands[1]
	if n, err := strconv.ParseInt(exponent.value.Str(), 10, 8); exponent.known() && err == nil {
		e.digits = digitsFrom(func(texts []expr) expr { return a.operator(".power", texts[0], integerConstant(int(n))) }, base)
	}
	return e.scaled(inDouble)
}

// rounding writes a function that DuckDB has under the same name. Its result is exact if the places are a constant.
func rounding(name string, how decimal.Rounding) func(*analyzer, *call) expr {
	return func(a *analyzer, c *call) expr {
		x, places := c.args[0], append(c.args[1:], integerConstant(0))[0]
		inGo := func(read reader, places expr) expr {
			return a.operator(".round", a.text(read, x), places, integerConstant(int(how)))
		}
		n := int(places.value.Int())
		if !places.known() || n > maxExactPlaces || n < -maxExactPlaces {
			e := castTo(inGo(inPlace, places), inDouble)
			if steps, ok := stepsOf([]expr{x}); ok && !isVolatile(places.sql) {
				e.digits = &digits{steps: steps, write: func(_ *analyzer, read reader) expr { return inGo(read, read.of(places)) }}
			}
			return e
		}
		s := noPlaces << max(n, 0)
		switch rounded := name + "(CAST($1 AS " + decimalType(x.scales.places()) + ")"; {
		case !x.scales.exact():
			return once(func(read reader) expr {
				exactly := template(schema.Numeric, "CAST($1 AS "+decimalType(s.places())+")", inGo(read, places))
				return template(schema.Numeric, "coalesce($1, CASE WHEN $2 IS NOT NULL THEN $3 END)",
					castTo(roundDouble(read, name, x, n), s), read.of(x), castTo(exactly, s)).scaled(s)
			})
		case n >= x.scales.places():
			return castTo(x, s)
		case n == 0:
			return castTo(template(schema.Numeric, rounded+")", x), s)
		default:
			return castTo(template(schema.Numeric, rounded+", $2)", x, places), s)
		}
	}
}

// roundDouble rounds a numeric by its DOUBLE. It is NULL where that lies so near a boundary that the last digits decide.
func roundDouble(read reader, name string, x expr, places int) expr {
	clearOfBoundary := "abs($1 - round($1)) > 1e-4"
	if name == "round" {
		clearOfBoundary = "abs($1 - round($1)) < 0.4999"
	}
	units := template(schema.Float8, fmt.Sprintf("CAST($1 AS DOUBLE) * 1e%d", places), read.of(x))
	tenths, onBoundary := template(schema.Float8, "round($1 * 10)", units), constantOf(schema.NewBool(false))
	if places <= shortPlaces {
		onBoundary = x.equals(read, fromUnits(tenths, places+1))
	}
	return fromUnits(template(schema.Float8,
		name+"(CASE WHEN abs($1) >= 1e10 THEN NULL WHEN "+clearOfBoundary+" THEN $1 WHEN $2 THEN $3 // 10 END)", units, onBoundary, tenths), places)
}

// shortPlaces is the most that the numerics may have which [digits.equals] multiplies.
const shortPlaces = 8

// fromUnits returns the exact numeric of which a DOUBLE counts the units of the last place.
func fromUnits(units expr, places int) expr {
	return template(schema.Numeric, "CAST(CAST($1 AS BIGINT) AS HUGEINT) * $2", units, constantOf(schema.NewNumeric(false, "1", places)))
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
	mayJoin := !s.clause.aggregates && s.clause.name != groupClause && (len(s.ranges) > 1 || s.outerUses() > 0)
	return (l.scales == inDouble || r.scales == inDouble) && (!mayJoin || l.constant || l.param > 0 || r.constant || r.param > 0)
}

// compareDigits leaves to the DOUBLEs of two numerics only the rows in which they are far apart.
func (a *analyzer) compareDigits(op string, l, r expr) expr {
	return once(func(read reader) expr {
		texts := []expr{template(schema.Text, certainDigits, read.of(l)), template(schema.Text, certainDigits, read.of(r))}
		// Otherwise a quotient would not equal the greatest of such quotients, which has only a DOUBLE.
		if l.certain() && r.certain() {
			texts = a.texts(read, l, r)
		}
		order := a.operator(".compare", texts...)
		for _, pair := range [][2]expr{{l, r}, {r, l}} {
			if x, k := pair[0], pair[1]; k.known() && k.scales.exact() && k.scales.places() <= shortPlaces && len(k.value.Str()) <= 15 {
				order = template(schema.Float8, "CASE WHEN $1 THEN 0 ELSE $2 END", x.equals(read, k), order)
			}
		}
		return template(schema.Bool, "CASE WHEN abs($1 - $2) <= (abs($2) + 1) * 1e-11 THEN $3 "+op+" 0 ELSE $1 "+op+" $2 END",
			castTo(read.of(l), inDouble), castTo(read.of(r), inDouble), order)
	})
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
