package dialect

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

// lengthOf returns what orders an interval. DuckDB's own order is wrong for one whose parts differ in sign.
func lengthOf(interval expr) expr { return template(schema.Int8, "epoch_us($1)", interval) }

func intervalComparisons() []function {
	extreme := func(name string, sign int) function {
		return function{signature: "." + name + "(interval, interval) interval", lax: true, run: func(_ *Context, args []schema.Value) (schema.Value, error) {
			x, xErr := args[0].WithoutMonths()
			y, yErr := args[1].WithoutMonths()
			if x.IsNull() || !y.IsNull() && schema.Compare(y, x) == sign {
				return args[1], cmp.Or(xErr, yErr)
			}
			return args[0], cmp.Or(xErr, yErr)
		}}
	}
	list := []function{extreme("greatest", 1), extreme("least", -1)}
	for operator := range strings.FieldsSeq("= <> < <= > >=") {
		list = append(list, composed(operator+"(interval, interval) bool", func(_ *analyzer, c *call) expr {
			return template(schema.Bool, "$1 "+operator+" $2", lengthOf(c.args[0]), lengthOf(c.args[1]))
		}))
	}
	return list
}

// inUTC returns what clocks in UTC show at a timestamptz. An infinity has no microseconds, and takes DuckDB's slower cast.
func inUTC(instant expr) expr {
	return template(schema.Timestamp, "coalesce(make_timestamp(epoch_us($1)), CAST($1 AS TIMESTAMP))", instant)
}

// finite returns a time, or refuses an infinite one, for which DuckDB's functions give NULL.
func finite(e expr, function string) expr {
	return template(e.typ, "CASE WHEN isinf($1) THEN error('"+function+" is not supported for an infinite time') ELSE $1 END", e)
}

// seriesOfInstants leaves to DuckDB the steps that have one sign and that the connection's zone cannot change.
func seriesOfInstants(a *analyzer, c *call) expr {
	start, end, step := c.args[0], c.args[1], c.args[2]
	return template(schema.Timestamptz, "CASE WHEN $1 THEN $2 ELSE list_transform($3, lambda t: make_timestamptz(epoch_us(t))) END",
		a.operator(".is_uneven", step), a.operator(".series", c.args...), a.operator("generate_series", inUTC(start), inUTC(end), step))
}

// timeOperators leaves to Go all that depends on the connection's zone. DuckDB itself is always in UTC.
func timeOperators() []function {
	return slices.Concat(
		forTypes("timestamp time interval", native("+(T, interval) T", "$1 + $2"), native("-(T, interval) T", "$1 - $2")),
		intervalComparisons(),
		forTypes("timestamp time", native("+(interval, T) T", "$2 + $1")),
		[]function{
			{signature: "+(timestamptz, interval) timestamptz", run: func(c *Context, args []schema.Value) (schema.Value, error) {
				return shift(args[0], args[1], c.Zone)
			}},
			composed("+(interval, timestamptz) timestamptz", func(a *analyzer, c *call) expr { return a.operator("+", c.args[1], c.args[0]) }),
			composed("-(timestamptz, interval) timestamptz", func(a *analyzer, c *call) expr {
				return a.operator("+", c.args[0], a.operator("-", c.args[1]))
			}),
			native("-(timestamp, timestamp) interval", "$1 - $2"),
			// A day of a difference is 24 hours, whatever the clocks did.
			composed("-(timestamptz, timestamptz) interval", func(a *analyzer, c *call) expr {
				return a.operator("-", inUTC(c.args[0]), inUTC(c.args[1]))
			}),
			native("+(date, int4) date", "$1 + $2"),
			native("+(int4, date) date", "$2 + $1"),
			native("-(date, int4) date", "$1 - $2"),
			native("-(date, date) int4", "CASE WHEN isinf($1) OR isinf($2) THEN error('cannot subtract infinite dates') "+
				"ELSE CAST($1 - $2 AS INTEGER) END"),
			native("+(date, interval) timestamp", "CAST($1 AS TIMESTAMP) + $2"),
			native("+(interval, date) timestamp", "CAST($2 AS TIMESTAMP) + $1"),
			native("-(date, interval) timestamp", "CAST($1 AS TIMESTAMP) - $2"),
			native("+(date, time) timestamp", "$1 + $2"),
			native("-(time, time) interval", "to_microseconds(epoch_us($1) - epoch_us($2))"),
			native("-(interval) interval", "- $1"),
			native("*(interval, float8) interval", "$1 * $2"),
			native("*(float8, interval) interval", "$2 * $1"),
			inGo("/(interval, float8) interval", func(args []schema.Value) (schema.Value, error) {
				return pgfunc.DivideInterval(args[0], args[1].Float())
			}),
		})
}

func timeFunctions() []function {
	parse := func(to schema.Type) goBody {
		return func(c *Context, args []schema.Value) (schema.Value, error) {
			return pgfunc.ParseTime(args[0].Str(), args[1].Str(), to, c.Zone)
		}
	}
	return slices.Concat(
		forTypes(instantNames+" interval", function{signature: "to_char(T, text) text", run: formatTime}),
		forTypes(instantNames+" date", native("isfinite(T) bool", "isfinite($1)")),
		forTypes(instantNames+" time", inGo(".round_time(T, int4) T", func(args []schema.Value) (schema.Value, error) {
			return roundTime(args[0], int(args[1].Int())), nil
		})),
		forTypes(instantNames+" time",
			composed("overlaps(T, T, T, T) bool", overlaps),
			composed("overlaps(T, interval, T, interval) bool", overlaps),
			composed("overlaps(T, T, T, interval) bool", overlaps),
			composed("overlaps(T, interval, T, T) bool", overlaps)),
		forTypes(instantNames,
			composed("age(T, T) interval", func(a *analyzer, c *call) expr {
				return template(c.result, "age($1, $2)", a.to(finite(c.args[0], c.name), schema.Timestamp), a.to(finite(c.args[1], c.name), schema.Timestamp))
			}),
			composed("age(T) interval", func(a *analyzer, c *call) expr {
				today := a.to(template(schema.Timestamptz, "${now}"), schema.Date)
				return a.operator("age", a.to(today, c.args[0].typ), c.args[0])
			}),
			inGo("date_bin(interval, T, T) T", func(args []schema.Value) (schema.Value, error) {
				return pgfunc.Bin(args[0], args[1], args[2])
			})),
		[]function{
			native("isfinite(interval) bool", "CASE WHEN $1 IS NOT NULL THEN true END"),
			justifying("hours", true, false),
			justifying("days", false, true),
			justifying("interval", true, true),
			{signature: ".is_uneven(interval) bool", run: func(c *Context, args []schema.Value) (schema.Value, error) {
				parts := []int64{int64(args[0].Months()), int64(args[0].Days()), clockPart(args[0])}
				followsZone := c.Zone != nil && c.Zone != time.UTC && (parts[0] != 0 || parts[1] != 0)
				return schema.NewBool(followsZone || slices.Min(parts) < 0 && slices.Max(parts) > 0), nil
			}},
			{signature: ".series(timestamptz, timestamptz, interval) timestamptz[]", run: zonedSeries},
			native("now() timestamptz", "${now}"),
			native("transaction_timestamp() timestamptz", "${now}"),
			native("statement_timestamp() timestamptz", "${now}"),
			native("clock_timestamp() timestamptz", "${now}"),
			inGo("to_timestamp(float8) timestamptz", func(args []schema.Value) (schema.Value, error) { return fromUnix(args[0].Float()) }),
			{signature: "to_timestamp(text, text) timestamptz", run: parse(schema.Timestamptz)},
			{signature: "to_date(text, text) date", run: parse(schema.Date)},
			inGo("timezone(text, timestamptz) timestamp", inZone(schema.Timestamp)),
			inGo("timezone(text, timestamp) timestamptz", inZone(schema.Timestamptz)),
			inGo("timezone(interval, timestamptz) timestamp", inZone(schema.Timestamp)),
			inGo("timezone(interval, timestamp) timestamptz", inZone(schema.Timestamptz)),
			inGo("make_timestamp(int4, int4, int4, int4, int4, float8) timestamp", makeTimestamp),
			composed("make_timestamptz(int4, int4, int4, int4, int4, float8) timestamptz", func(a *analyzer, c *call) expr {
				return a.to(a.operator("make_timestamp", c.args...), schema.Timestamptz)
			}),
			inGo("make_timestamptz(int4, int4, int4, int4, int4, float8, text) timestamptz", func(args []schema.Value) (schema.Value, error) {
				wall, err := makeTimestamp(args)
				if err != nil {
					return schema.Value{}, err
				}
				return atOffset(wall, args[6].Str())
			}),
			composed("make_date(int4, int4, int4) date", func(a *analyzer, c *call) expr {
				zero := constantOf(schema.NewInt(schema.Int4, 0))
				return a.to(a.operator("make_timestamp", append(c.args, zero, zero, zero)...), schema.Date)
			}),
			native("make_time(int4, int4, float8) time", "make_time($1, $2, $3)"),
			native("make_interval(int4, int4, int4, int4, int4, int4, float8) interval",
				"to_years($1) + to_months($2) + to_weeks($3) + to_days($4) + to_hours($5) + to_minutes($6) + to_seconds($7)"),
		})
}

func makeTimestamp(args []schema.Value) (schema.Value, error) {
	field := func(i int) int { return int(args[i].Int()) }
	return pgfunc.MakeTimestamp(field(0), field(1), field(2), field(3), field(4), args[5].Float())
}

func justifying(name string, hours, days bool) function {
	return inGo("justify_"+name+"(interval) interval", func(args []schema.Value) (schema.Value, error) {
		return justify(args[0], hours, days)
	})
}

// overlaps compares two periods, each given by its ends in any order, or by one end and a length. An end that is NULL
// could be anywhere, so then only a start inside the other period settles the answer.
func overlaps(a *analyzer, c *call) expr {
	var ends []expr
	for period := range slices.Chunk(c.args, 2) {
		start, end := period[0], period[1]
		if end.typ == schema.Interval {
			end = a.operator("+", start, end)
		}
		ends = append(ends, template(start.typ, "least($1, $2)", start, end),
			template(start.typ, "CASE WHEN $1 > $2 THEN $1 WHEN $1 <= $2 THEN $2 END", start, end))
	}
	return template(schema.Bool, "CASE WHEN $1 > $3 THEN $1 < $4 OR $2 IS NULL AND NULL WHEN $1 < $3 THEN $3 < $2 OR $4 IS NULL AND NULL "+
		"WHEN $1 = $3 AND $2 IS NOT NULL AND $4 IS NOT NULL THEN true END", ends...)
}

func formatTime(c *Context, args []schema.Value) (schema.Value, error) {
	if args[1].Str() == "" || args[0].IsInfinite() {
		return schema.Null(schema.Text), nil
	}
	text, err := pgfunc.FormatTime(args[0], args[1].Str(), c.Zone)
	return schema.NewText(text), err
}

func inZone(to schema.Type) func(args []schema.Value) (schema.Value, error) {
	return func(args []schema.Value) (schema.Value, error) {
		zone, err := zoneOf(args[0])
		if err != nil {
			return schema.Value{}, err
		}
		return schema.Cast(args[1], to, zone)
	}
}

func unitFunctions() []function {
	return slices.Concat(
		forTypes(instantNames+" interval",
			composed("date_trunc(text, T) T", dateTrunc),
			function{signature: ".date_trunc(text, T) T", run: func(c *Context, args []schema.Value) (schema.Value, error) {
				return pgfunc.Trunc(args[0].Str(), args[1], c.Zone)
			}}),
		forTypes(instantNames+" date time interval",
			composed("extract(text, T) numeric", exactField),
			composed("date_part(text, T) float8", func(a *analyzer, c *call) expr {
				if c.args[1].typ == schema.Date {
					c.args[1] = a.to(c.args[1], schema.Timestamp)
				}
				return template(schema.Float8, "CAST($1 AS DOUBLE)", extract(a, c))
			})),
		[]function{inGo("date_trunc(text, timestamptz, text) timestamptz", func(args []schema.Value) (schema.Value, error) {
			zone, err := pgfunc.Zone(args[2].Str())
			if err != nil {
				return schema.Value{}, err
			}
			return pgfunc.Trunc(args[0].Str(), args[1], zone)
		})})
}

// dateTrunc leaves to DuckDB the common units of a timestamp. Go knows every unit, and which offset a cut time keeps.
func dateTrunc(a *analyzer, c *call) expr {
	unit := pgfunc.Unit(c.args[0].value.Str())
	if c.result == schema.Timestamp && slices.Contains(strings.Fields("year quarter month week day hour minute second"), unit) {
		return c.fill("CAST(date_trunc('" + unit + "', $2) AS TIMESTAMP)")
	}
	return a.operator(".date_trunc", c.args...)
}

// The fields of extract that DuckDB has too, for the types that have them.
var (
	calendarFields = strings.Fields("millennium century decade year quarter month day")
	weekFields     = strings.Fields("week dow isodow doy isoyear")
	clockFields    = strings.Fields("hour minute microsecond")
)

// yearFields are those of the fields above that never repeat.
var yearFields = strings.Fields("millennium century decade year isoyear")

// zoneFields holds what divides an offset in microseconds to give each field.
var zoneFields = map[string]string{"timezone": "1000000", "timezone_hour": "3600000000", "timezone_minute": "60000000 % 60"}

func extract(a *analyzer, c *call) expr {
	if !c.args[0].known() {
		refuse("a field of " + c.name + " that is not a literal")
	}
	unit, from := pgfunc.Unit(c.args[0].value.Str()), c.args[1]
	field := a.field(unit, from)
	switch {
	case !from.typ.IsTime():
		return field
	case slices.Contains(yearFields, unit):
		return template(field.typ, "CASE WHEN isinf($1) OR $1 < CAST('0001-01-01' AS "+DuckType(from.typ)+") THEN error('"+unit+
			" is not supported for a time that is infinite or BC') ELSE $2 END", from, field)
	case unit == "epoch":
		return a.field(unit, finite(from, unit))
	default: // NULL for an infinity, as in PostgreSQL
		return field
	}
}

func (a *analyzer) field(unit string, from expr) expr {
	const micros = "CAST(date_part('microsecond', $1) AS HUGEINT)"
	t, local := from.typ, from
	if t == schema.Timestamptz {
		local = a.to(from, schema.Timestamp)
	}
	has := func(fields []string, applies bool) bool {
		if slices.Contains(fields, unit) && !applies {
			failf(schema.Unsupported, "unit %q not supported for type %s", unit, t)
		}
		return slices.Contains(fields, unit)
	}
	switch {
	case unit == "epoch" && t == schema.Date:
		return template(schema.Numeric, "CAST(epoch($1) AS HUGEINT)", from)
	case unit == "epoch" && t == schema.Interval:
		return template(schema.Numeric, "CAST(epoch($1) AS DECIMAL(38, 6))", from)
	case unit == "epoch":
		return template(schema.Numeric, "CAST(epoch_us($1) AS DECIMAL(38, 0)) * 0.000001", from)
	case has([]string{"second"}, t != schema.Date):
		return template(schema.Numeric, micros+" * 0.000001", local)
	case has([]string{"millisecond"}, t != schema.Date):
		return template(schema.Numeric, micros+" * 0.001", local)
	case has(slices.Collect(maps.Keys(zoneFields)), t == schema.Timestamptz):
		return template(schema.Numeric, "CAST((epoch_us($1) - epoch_us($2)) // "+zoneFields[unit]+" AS HUGEINT)", local, from)
	case has(calendarFields, t != schema.TimeOfDay), has(weekFields, t.IsTime()),
		has(clockFields, t != schema.Date), has([]string{"julian"}, false):
		return template(schema.Numeric, "CAST(date_part('"+unit+"', $1) AS HUGEINT)", local)
	default:
		fail(pgfunc.UnknownUnit(unit, t))
		return expr{}
	}
}
