package library

import (
	"cmp"
	"math"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

const (
	microsPerSecond = int64(time.Second / time.Microsecond)
	microsPerMinute = 60 * microsPerSecond
	microsPerHour   = 60 * microsPerMinute
	microsPerDay    = 24 * microsPerHour
	monthsPerYear   = 12
)

func timeBodies() map[string]body {
	bodies := map[string]body{
		"make_date(int4, int4, int4)":                               making(schema.Date),
		"make_timestamptz(int4, int4, int4, int4, int4, float8)":    making(schema.Timestamptz),
		"make_interval(int4, int4, int4, int4, int4, int4, float8)": {call: makeInterval},
		"age(timestamp, timestamp)":                                 {call: age},
		"age(timestamptz, timestamptz)":                             {call: age},
	}
	for _, t := range []schema.Type{schema.Date, schema.Timestamp, schema.Timestamptz, schema.Interval} {
		arguments := "(text, " + t.Info().Name + ")"
		bodies["extract"+arguments] = body{call: extract}
		bodies["date_part"+arguments] = body{call: datePart}
		bodies["isfinite("+t.Info().Name+")"] = pure(func(args []schema.Value) schema.Value { return schema.NewBool(!args[0].IsInfinite()) })
		if t != schema.Date {
			bodies["date_trunc"+arguments] = step(".date_trunc", schema.Text, t)
		}
	}
	return bodies
}

// making returns make_timestamp for another type of time. The fields that are not given are zero.
func making(t schema.Type) body {
	return body{call: func(env *expr.Env, args []schema.Value) (schema.Value, error) {
		var fields [6]schema.Value
		copy(fields[:], args)
		field := func(i int) int { return int(fields[i].Int()) }
		wall, err := pgfunc.MakeTimestamp(field(0), field(1), field(2), field(3), field(4), fields[5].Float())
		if err != nil {
			return wall, err
		}
		return schema.Cast(wall, t, env.Zone)
	}}
}

func makeInterval(_ *expr.Env, args []schema.Value) (schema.Value, error) {
	const daysPerWeek, mostMicros = 7, 1 << 62
	months := args[0].Int()*monthsPerYear + args[1].Int()
	minutes := ((args[2].Int()*daysPerWeek+args[3].Int())*24+args[4].Int())*60 + args[5].Int()
	micros := math.RoundToEven(args[6].Float() * float64(microsPerSecond))
	if schema.Int4.Holds(months) && math.Abs(float64(minutes)*float64(microsPerMinute)) < mostMicros && math.Abs(micros) < mostMicros {
		return schema.NewInterval(int32(months), minutes*microsPerMinute+int64(micros)), nil
	}
	return schema.Value{}, schema.Interval.OutOfRange()
}

// clock returns what the connection's clocks show at a time.
func clock(env *expr.Env, v schema.Value) time.Time {
	if v.Type() == schema.Timestamptz {
		return v.Time().Std().In(cmp.Or(env.Zone, time.UTC))
	}
	return v.Time().Std()
}

func sinceMidnight(t time.Time) int64 {
	hour, minute, second := t.Clock()
	return int64(hour)*microsPerHour + int64(minute)*microsPerMinute + int64(second)*microsPerSecond + int64(t.Nanosecond())/1000
}

// age subtracts field by field. Days that it lacks are borrowed from the month of the earlier time.
func age(env *expr.Env, args []schema.Value) (schema.Value, error) {
	if args[0].IsInfinite() || args[1].IsInfinite() {
		return schema.Value{}, schema.Errorf(schema.Unsupported, "age is not supported for an infinite time")
	}
	later, earlier, sign := clock(env, args[0]), clock(env, args[1]), int64(1)
	if later.Before(earlier) {
		later, earlier, sign = earlier, later, -1
	}
	months := int64(later.Year()-earlier.Year())*monthsPerYear + int64(later.Month()-earlier.Month())
	micros := int64(later.Day()-earlier.Day())*microsPerDay + sinceMidnight(later) - sinceMidnight(earlier)
	if micros < 0 {
		lastDay := time.Date(earlier.Year(), earlier.Month()+1, 0, 0, 0, 0, 0, time.UTC).Day()
		months, micros = months-1, micros+int64(lastDay)*microsPerDay
	}
	return schema.NewInterval(int32(sign*months), sign*micros), nil
}
