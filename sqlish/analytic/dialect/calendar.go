package dialect

import (
	"math"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

const (
	daysPerMonth = 30
	// epochMicros is the start of the year 2000, from which PostgreSQL counts, and so rounds.
	epochMicros = 10_957 * microsPerDay
	// maxZonedSeries bounds a series that is built in Go, which nothing can interrupt.
	maxZonedSeries = 200_000
)

// clockPart returns the microseconds of an interval that are not its days.
func clockPart(interval schema.Value) int64 {
	return interval.Int() - int64(interval.Days())*microsPerDay
}

// shift adds an interval to a timestamptz: its months, then its days, each by the calendar of zone, and then its time.
func shift(v, by schema.Value, zone *time.Location) (schema.Value, error) {
	v, err := schema.AddInterval(v, schema.NewInterval(by.Months(), 0), zone)
	if days := int64(by.Days()); days != 0 && err == nil {
		if v, err = schema.Cast(v, schema.Timestamp, zone); err == nil {
			v, err = schema.AddInterval(v, schema.NewInterval(0, days*microsPerDay), nil)
		}
		if err == nil {
			v, err = schema.Cast(v, schema.Timestamptz, zone)
		}
	}
	if err != nil {
		return schema.Value{}, err
	}
	return schema.AddInterval(v, schema.NewInterval(0, clockPart(by)), zone)
}

// zonedSeries is generate_series of timestamptz, as an array.
func zonedSeries(c *Context, args []schema.Value) (schema.Value, error) {
	v, end, step := args[0], args[1], args[2]
	length, err := step.WithoutMonths()
	if err == nil && length.Int() == 0 {
		err = schema.Errorf(schema.InvalidArgument, "step size cannot equal zero")
	}
	var encoded []byte
	for n := 0; err == nil && (v == end || v.Int() < end.Int() == (length.Int() > 0)); n++ {
		if n == maxZonedSeries {
			return schema.Value{}, schema.Errorf(schema.LimitExceeded,
				"generate_series can make at most %d steps of days or months in a time zone other than UTC", maxZonedSeries)
		}
		encoded = schema.AppendValue(encoded, v)
		v, err = shift(v, step, c.Zone)
	}
	return schema.NewString(schema.ArrayOf(schema.Timestamptz), schema.View(encoded)), err
}

// justify turns each 24 hours of an interval into a day, or each 30 days into a month, or both. The parts that it
// exchanges end with one sign.
func justify(v schema.Value, hours, days bool) (schema.Value, error) {
	if !days {
		return schema.NewInterval(v.Months(), v.Int()), nil
	}
	kept, rest := clockPart(v), int64(0)
	allDays := int64(v.Months())*daysPerMonth + int64(v.Days())
	if hours {
		allDays, rest, kept = int64(v.Months())*daysPerMonth+v.Int()/microsPerDay, v.Int()%microsPerDay, 0
		if allDays > 0 && rest < 0 || allDays < 0 && rest > 0 {
			sign := min(max(allDays, -1), 1)
			allDays, rest = allDays-sign, rest+sign*microsPerDay
		}
	}
	if !schema.Int4.Holds(allDays / daysPerMonth) {
		return schema.Value{}, schema.Interval.OutOfRange()
	}
	left := allDays % daysPerMonth
	return schema.NewInterval(int32(allDays/daysPerMonth), left*microsPerDay+rest+kept).WithDays(int32(left)), nil
}

// roundTime keeps so many places of a second. A half goes away from the epoch.
func roundTime(v schema.Value, places int) schema.Value {
	step := int64(math.Pow10(6 - min(max(places, 0), 6)))
	switch {
	case v.IsInfinite():
		return v
	case v.Type() == schema.TimeOfDay || v.Int() >= epochMicros:
		return schema.NewInt(v.Type(), (v.Int()+step/2)/step*step)
	default:
		return schema.NewInt(v.Type(), epochMicros-(epochMicros-v.Int()+step/2)/step*step)
	}
}

// fromUnix is to_timestamp of a number of seconds.
func fromUnix(seconds float64) (schema.Value, error) {
	if math.IsInf(seconds, 0) {
		return schema.NewTime(schema.Time(math.Copysign(1, seconds)) * math.MaxInt64), nil
	}
	micros := math.RoundToEven((seconds - float64(epochMicros)/1e6) * 1e6)
	if micros >= float64(int64(schema.MinTime)-epochMicros) && micros < float64(int64(schema.MaxTime)-epochMicros) {
		return schema.NewTime(schema.Time(int64(micros) + epochMicros)), nil
	}
	return schema.Value{}, schema.Timestamptz.OutOfRange()
}

// zoneOf returns the zone that a text names, or that is an interval east of UTC.
func zoneOf(v schema.Value) (*time.Location, error) {
	switch {
	case v.Type() != schema.Interval:
		return pgfunc.Zone(v.Str())
	case v.Months() != 0 || v.Days() != 0:
		return nil, schema.Errorf(schema.InvalidArgument, `interval time zone "%s" must not include months or days`, v)
	default:
		return time.FixedZone("", int(v.Int()/time.Second.Microseconds())), nil
	}
}

// atOffset reads a timestamp in the zone that make_timestamptz takes. Unlike in AT TIME ZONE, '+02' is east of UTC.
func atOffset(wall schema.Value, name string) (schema.Value, error) {
	switch {
	case strings.IndexAny(name, "0123456789") == 0:
		return schema.Value{}, schema.Errorf(schema.InvalidArgument, `invalid input syntax for type numeric time zone: "%.64s"`, name).
			WithHint(`Numeric time zones must have "-" or "+" as first character.`)
	case strings.IndexAny(name, "+-") == 0:
		if v, err := schema.Parse(schema.Timestamptz, wall.String()+name, nil); err == nil {
			return v, nil
		}
		return schema.Value{}, schema.Errorf(schema.InvalidArgument, `numeric time zone "%.64s" out of range`, name)
	}
	zone, err := pgfunc.Zone(name)
	if err != nil {
		return schema.Value{}, err
	}
	return schema.Cast(wall, schema.Timestamptz, zone)
}
