package dialect

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

func timeOperators() []function {
	return slices.Concat(
		forTypes(instantNames+" time interval", native("+(T, interval) T", "$1 + $2"), native("-(T, interval) T", "$1 - $2")),
		forTypes(instantNames+" time", native("+(interval, T) T", "$2 + $1")),
		// A day of a difference is 24 hours, whatever the clocks did.
		forTypes(instantNames, native("-(T, T) interval", "make_timestamp(epoch_us($1)) - make_timestamp(epoch_us($2))")),
		[]function{
			native("+(date, int4) date", "$1 + $2"),
			native("+(int4, date) date", "$2 + $1"),
			native("-(date, int4) date", "$1 - $2"),
			native("-(date, date) int4", "CAST($1 - $2 AS INTEGER)"),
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
		forTypes(instantNames+" date interval", native("isfinite(T) bool", "CASE WHEN $1 IS NOT NULL THEN true END")),
		forTypes(instantNames+" time",
			composed("overlaps(T, T, T, T) bool", overlaps),
			composed("overlaps(T, interval, T, interval) bool", overlaps),
			composed("overlaps(T, T, T, interval) bool", overlaps),
			composed("overlaps(T, interval, T, T) bool", overlaps)),
		forTypes(instantNames,
			native("age(T, T) interval", "age(CAST($1 AS TIMESTAMP), CAST($2 AS TIMESTAMP))"),
			native("age(T) interval", "age(CAST(CAST(${now} AS DATE) AS TIMESTAMP), CAST($1 AS TIMESTAMP))"),
			inGo("date_bin(interval, T, T) T", func(args []schema.Value) (schema.Value, error) {
				return pgfunc.Bin(args[0], args[1], args[2])
			})),
		[]function{
			// An interval that passes through Go has each 24 hours made a day.
			inGo("justify_hours(interval) interval", func(args []schema.Value) (schema.Value, error) { return args[0], nil }),
			inGo("justify_days(interval) interval", justify),
			inGo("justify_interval(interval) interval", justify),
			native("now() timestamptz", "${now}"),
			native("transaction_timestamp() timestamptz", "${now}"),
			native("statement_timestamp() timestamptz", "${now}"),
			native("clock_timestamp() timestamptz", "${now}"),
			// PostgreSQL rounds to microseconds after moving to its own epoch, the year 2000.
			native("to_timestamp(float8) timestamptz", "make_timestamptz(CAST(($1 - 946684800) * 1e6 AS BIGINT) + 946684800000000)"),
			{signature: "to_timestamp(text, text) timestamptz", run: parse(schema.Timestamptz)},
			{signature: "to_date(text, text) date", run: parse(schema.Date)},
			inGo("timezone(text, timestamptz) timestamp", inZone(schema.Timestamp)),
			inGo("timezone(text, timestamp) timestamptz", inZone(schema.Timestamptz)),
			native("timezone(interval, timestamptz) timestamp", "make_timestamp(epoch_us($2)) + $1"),
			native("timezone(interval, timestamp) timestamptz", "make_timestamptz(epoch_us($2 - $1))"),
			inGo("make_timestamp(int4, int4, int4, int4, int4, float8) timestamp", func(args []schema.Value) (schema.Value, error) {
				field := func(i int) int { return int(args[i].Int()) }
				return pgfunc.MakeTimestamp(field(0), field(1), field(2), field(3), field(4), args[5].Float())
			}),
			composed("make_timestamptz(int4, int4, int4, int4, int4, float8) timestamptz", func(a *analyzer, c *call) expr {
				return a.to(a.operator("make_timestamp", c.args...), schema.Timestamptz)
			}),
			composed("make_timestamptz(int4, int4, int4, int4, int4, float8, text) timestamptz", func(a *analyzer, c *call) expr {
				return a.operator("timezone", c.args[6], a.operator("make_timestamp", c.args[:6]...))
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

func justify(args []schema.Value) (schema.Value, error) {
	const microsPerMonth = 30 * microsPerDay
	flat, err := args[0].WithoutMonths()
	return schema.NewInterval(int32(flat.Int()/microsPerMonth), flat.Int()%microsPerMonth), err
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
	if args[1].Str() == "" {
		return schema.Null(schema.Text), nil
	}
	text, err := pgfunc.FormatTime(args[0], args[1].Str(), c.Zone)
	return schema.NewText(text), err
}

func inZone(to schema.Type) func(args []schema.Value) (schema.Value, error) {
	return func(args []schema.Value) (schema.Value, error) {
		zone, err := pgfunc.Zone(args[0].Str())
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
	zoneFields     = strings.Fields("timezone timezone_hour timezone_minute")
)

func extract(_ *analyzer, c *call) expr {
	const micros = "CAST(date_part('microsecond', $2) AS HUGEINT)"
	if !c.args[0].known() {
		refuse("a field of " + c.name + " that is not a literal")
	}
	unit, t := pgfunc.Unit(c.args[0].value.Str()), c.args[1].typ
	has := func(fields []string, applies bool) bool {
		if slices.Contains(fields, unit) && !applies {
			failf(schema.Unsupported, "unit %q not supported for type %s", unit, t)
		}
		return slices.Contains(fields, unit)
	}
	switch {
	case unit == "epoch" && t == schema.Date:
		return c.fill("CAST(epoch($2) AS HUGEINT)")
	case unit == "epoch" && t == schema.Interval:
		return c.fill("CAST(epoch($2) AS DECIMAL(38, 6))")
	case unit == "epoch":
		return c.fill("CAST(epoch_us($2) AS DECIMAL(38, 0)) * 0.000001")
	case has([]string{"second"}, t != schema.Date):
		return c.fill(micros + " * 0.000001")
	case has([]string{"millisecond"}, t != schema.Date):
		return c.fill(micros + " * 0.001")
	case has(calendarFields, t != schema.TimeOfDay), has(weekFields, t.IsTime()), has(clockFields, t != schema.Date),
		has(zoneFields, t == schema.Timestamptz), has([]string{"julian"}, false):
		return c.fill("CAST(date_part('" + unit + "', $2) AS HUGEINT)")
	default:
		fail(pgfunc.UnknownUnit(unit, t))
		return expr{}
	}
}
