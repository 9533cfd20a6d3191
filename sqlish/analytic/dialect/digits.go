package dialect

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/internal/decimal"
)

// digits is a second way to compute a numeric: in Go, as the very text that PostgreSQL gives. That is many times slower
// than DuckDB's DECIMAL or DOUBLE, so it is printed only where the last digit counts: in a result, in a cast to text, and
// for the few rows that lie too near a boundary for a DOUBLE to round or compare them.
type digits struct {
	steps int
	write func(a *analyzer, read reader) expr
	// equals is nil, or gives a condition that holds only if the numeric is just a short exact one. It spares Go the rows
	// that lie on a boundary, as each multiple of 7 does in floor(n / 7.0).
	equals func(read reader, short expr) expr
}

// A reader says how digits get at a part that DuckDB computes, which may be in a subquery.
type reader func(sql string) string

func inPlace(sql string) string { return sql }

func (read reader) of(e expr) expr { return expr{sql: read(e.sql), typ: e.typ, scales: e.scales} }

// once returns an expression in which each part that body reads is printed and computed once, however often it is read.
func once(body func(read reader) expr) expr {
	var parts []field
	e := body(func(sql string) string {
		i := slices.IndexFunc(parts, func(part field) bool { return part.sql == sql })
		if i < 0 {
			i, parts = len(parts), append(parts, field{expr: expr{sql: sql}})
		}
		return "struct_extract(parts, '" + columnName(i) + "')"
	})
	return template(e.typ, "list_transform([$1], lambda parts: $2)[1]", rowOf(parts), e).scaled(e.scales)
}

// maxSteps bounds the text of digits. A numeric that would need more has only those of its DOUBLE.
const maxSteps = 100

// isVolatile reports whether an expression may have another value each time that it is printed.
func isVolatile(sql string) bool {
	return strings.Contains(sql, "random()") || strings.Contains(sql, "uuid()")
}

// certain reports whether all of a numeric's digits can be had.
func (e expr) certain() bool { return e.scales.exact() || e.constant || e.param > 0 || e.digits != nil }

// equals is that of e's digits, for a numeric that may have none.
func (e expr) equals(read reader, short expr) expr {
	switch {
	case e.digits == nil && e.scales == inDouble && !e.constant:
		return sameDouble(read.of(e), short)
	case e.digits != nil && e.digits.equals != nil:
		return e.digits.equals(read, short)
	default:
		return constantOf(schema.NewBool(false))
	}
}

func sameDouble(e, short expr) expr {
	return template(schema.Bool, "$1 = CAST($2 AS DOUBLE)", e, short)
}

// stepsOf counts the steps of digits that are made of some operands' own, and reports whether there can be such.
func stepsOf(operands []expr) (steps int, ok bool) {
	for _, e := range operands {
		if !e.certain() || isVolatile(e.sql) {
			return 0, false
		}
		steps++
		if e.digits != nil {
			steps += e.digits.steps
		}
	}
	return steps, steps <= maxSteps
}

// digitsFrom returns the digits that are made of the operands' texts, or nil if those cannot be had.
func digitsFrom(combine func(texts []expr) expr, operands ...expr) *digits {
	steps, ok := stepsOf(operands)
	if !ok {
		return nil
	}
	operands = slices.Clone(operands)
	return &digits{steps: steps, write: func(a *analyzer, read reader) expr { return combine(a.texts(read, operands...)) }}
}

// digitsBy returns the digits that one of [decimalSteps] makes.
func (a *analyzer) digitsBy(step string, operands ...expr) *digits {
	return digitsFrom(func(texts []expr) expr { return a.operator(step, texts...) }, operands...)
}

// chosenDigits returns the digits of the first result whose test holds. The last result has no test.
func chosenDigits(tests, results []expr) *digits {
	steps, ok := stepsOf(results)
	if !ok {
		return nil
	}
	which := "(CASE"
	for i, test := range tests {
		which += " WHEN " + test.filterSQL() + " THEN " + strconv.Itoa(i)
	}
	which += " ELSE " + strconv.Itoa(len(tests)) + " END)"
	if isVolatile(which) || len(which)*steps > maxExpressionBytes/maxSteps {
		return nil
	}
	return &digits{steps: steps, write: func(a *analyzer, read reader) expr {
		sql := "(CASE " + read(which)
		for i, result := range results {
			when := " WHEN " + strconv.Itoa(i) + " THEN "
			sql += when + a.text(func(part string) string { return read("(CASE " + which + when + part + " END)") }, result).sql
		}
		return expr{sql: sql + " END)", typ: schema.Text}
	}}
}

func (a *analyzer) texts(read reader, numerics ...expr) []expr {
	texts := make([]expr, len(numerics))
	for i, e := range numerics {
		texts[i] = a.text(read, e)
	}
	return texts
}

// certainDigits is a template for the text of the 15 digits that a DOUBLE is sure of.
const certainDigits = "printf('%.15g', CAST($1 AS DOUBLE))"

// text returns a numeric, or an array of them, as text that [decimal.Parse] reads.
func (a *analyzer) text(read reader, e expr) (text expr) {
	defer func() { a.spend(text.sql) }()
	switch {
	case e.digits != nil:
		return e.digits.write(a, read)
	case e.typ.IsArray():
		return a.eachElement(read.of(e), a.printed)
	case e.known():
		return constantOf(schema.NewText(e.value.Str()))
	}
	held := read.of(e)
	switch plain := template(schema.Text, "CAST($1 AS VARCHAR)", held); {
	case e.scales == inDouble:
		return template(schema.Text, certainDigits, held)
	case e.scales == 0:
		return template(schema.Text, "CASE WHEN typeof($1) = 'DOUBLE' THEN "+certainDigits+" ELSE $2 END", held, plain)
	case e.scales.varies():
		return a.operator(".trim_places", plain, constantOf(schema.NewInt(schema.Int8, int64(e.scales))))
	default:
		return plain
	}
}

// carry adds columns to a subquery for the parts that its targets' digits read, and returns the targets that it had.
// DuckDB computes no column that goes unused.
func (a *analyzer) carry(s *statement) []field {
	targets := slices.Clone(s.targets)
	names := map[string]string{}
	name := func(sql string) string {
		if names[sql] == "" {
			names[sql] = columnName(len(s.targets))
			s.targets = append(s.targets, field{expr: expr{sql: sql}})
		}
		return names[sql]
	}
	for i, target := range targets {
		if target.digits == nil {
			continue
		}
		target.digits.write(a, name)
		targets[i].carried = &digits{steps: target.digits.steps, write: func(a *analyzer, read reader) expr {
			// An outer join makes a row's columns NULL, but not the constants among its digits.
			return template(schema.Text, "CASE WHEN $1 IS NOT NULL THEN $2 END", expr{sql: read(columnName(i))},
				target.digits.write(a, func(sql string) string { return read(name(sql)) }))
		}}
	}
	return targets
}

// under returns carried digits as they are read outside their subquery, which is called alias.
func (d *digits) under(alias string) *digits {
	if d == nil {
		return nil
	}
	return &digits{steps: d.steps + 1, write: func(a *analyzer, read reader) expr {
		return d.write(a, func(name string) string { return read(alias + "." + name) })
	}}
}

// spelled returns a statement that gives numerics as text where DuckDB's number would not have the right digits. That
// is done outside s, so that rows are still sorted as numbers, and only those that a LIMIT keeps are spelled.
func (a *analyzer) spelled(s *statement) *statement {
	needsText := func(e expr) bool { return e.digits != nil || e.scales.varies() }
	if !slices.ContainsFunc(s.targets, func(f field) bool { return needsText(f.expr) }) {
		return s
	}
	alias := a.newName("t")
	outer := &statement{head: "SELECT "}
	for _, c := range columnsOf(alias, a.carry(s), false) {
		if needsText(c.expr) {
			c.expr = a.text(inPlace, c.expr)
		}
		outer.targets = append(outer.targets, c.field)
	}
	outer.tail = " FROM (" + s.text() + ") AS " + alias
	return outer
}

// decimalSteps are the operations that digits are made of. They take and give numerics as text.
func decimalSteps() []function {
	type number = decimal.Number
	step := func(name string, compute func(x, y number) (number, error)) function {
		return textInGo(name+"(text, text) text", func(args []schema.Value) (string, error) {
			x, y, err := twoNumbers(args)
			if err == nil {
				x, err = compute(x, y)
			}
			return x.String(), err
		})
	}
	always := func(compute func(x, y number) number) func(x, y number) (number, error) {
		return func(x, y number) (number, error) { return compute(x, y), nil }
	}
	return []function{
		step(".add", always(number.Add)), step(".subtract", always(number.Sub)), step(".multiply", always(number.Mul)),
		step(".divide", number.Div), step(".div", number.Quo), step(".mod", number.Mod),
		inGo(".compare(text, text) float8", func(args []schema.Value) (schema.Value, error) {
			x, y, err := twoNumbers(args)
			return schema.NewFloat(schema.Float8, float64(x.Compare(y))), err
		}),
		textInGo(".round(text, int4, int4) text", func(args []schema.Value) (string, error) {
			x, err := parseDigits(args[0])
			return x.Round(int(args[1].Int()), decimal.Rounding(args[2].Int())).String(), err
		}),
		textInGo(".power(text, int4) text", func(args []schema.Value) (string, error) {
			x, err := parseDigits(args[0])
			if err == nil {
				x, err = x.Pow(int(args[1].Int()))
			}
			return x.String(), err
		}),
		textInGo(".spell(text) text", func(args []schema.Value) (string, error) {
			x, err := parseDigits(args[0])
			return x.String(), err
		}),
		textInGo(".trim_places(text, int8) text", func(args []schema.Value) (string, error) {
			return scales(args[1].Int()).trim(args[0].Str()), nil
		}),
	}
}

func parseDigits(text schema.Value) (decimal.Number, error) {
	return decimal.Parse(strings.Replace(text.Str(), "-nan", "nan", 1)) // printf shows the sign of a NaN
}

func twoNumbers(args []schema.Value) (x, y decimal.Number, err error) {
	if x, err = parseDigits(args[0]); err == nil {
		y, err = parseDigits(args[1])
	}
	return x, y, err
}
