package library

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

// field is a part of a time or of an interval: digits, of which the last scale are after the point.
type field struct {
	digits int64
	scale  int
}

func extract(env *expr.Env, args []schema.Value) (schema.Value, error) {
	f, err := fieldOf(env, args[0].Str(), args[1])
	digits := strconv.FormatInt(f.digits, 10)
	if f.scale == 0 {
		return schema.NewString(schema.Numeric, digits), err
	}
	return schema.NewNumeric(f.digits < 0, strings.TrimPrefix(digits, "-"), f.scale), err
}

func datePart(env *expr.Env, args []schema.Value) (schema.Value, error) {
	v := args[1]
	if v.Type() == schema.Date {
		v = schema.NewInt(schema.Timestamp, v.Int())
	}
	f, err := fieldOf(env, args[0].Str(), v)
	return schema.NewFloat(schema.Float8, float64(f.digits)/math.Pow10(f.scale)), err
}

func fieldOf(env *expr.Env, written string, v schema.Value) (field, error) {
	unit, t := pgfunc.Unit(written), v.Type()
	var f field
	if v.IsInfinite() {
		return f, schema.Errorf(schema.Unsupported, "the fields of an infinite time are not supported")
	}
	if t.IsTime() && v.Time() < schema.MinTime && slices.Contains(strings.Fields("millennium century decade year isoyear"), unit) {
		return f, schema.Errorf(schema.Unsupported, "%s is not supported for a time that is BC", unit)
	}
	var found bool
	if t == schema.Interval {
		f, found = intervalField(unit, v)
	} else {
		f, found = timeField(unit, t, clock(env, v))
	}
	if found {
		return f, nil
	}
	if _, known := timeField(unit, schema.Timestamptz, time.Time{}); known || unit == "julian" {
		return f, schema.Errorf(schema.Unsupported, `unit "%s" not supported for type %s`, unit, t)
	}
	return f, pgfunc.UnknownUnit(unit, t)
}

func whole[T ~int | ~int64](n T) (field, bool) { return field{digits: int64(n)}, true }

func timeField(unit string, t schema.Type, at time.Time) (field, bool) {
	const daysPerWeek = 7
	_, offset := at.Zone()
	switch unit {
	case "millennium":
		return whole((at.Year() + 999) / 1000)
	case "century":
		return whole((at.Year() + 99) / 100)
	case "decade":
		return whole(at.Year() / 10)
	case "year":
		return whole(at.Year())
	case "isoyear":
		year, _ := at.ISOWeek()
		return whole(year)
	case "quarter":
		return whole((at.Month() + 2) / 3)
	case "month":
		return whole(at.Month())
	case "week":
		_, week := at.ISOWeek()
		return whole(week)
	case "day":
		return whole(at.Day())
	case "doy":
		return whole(at.YearDay())
	case "dow":
		return whole(at.Weekday())
	case "isodow":
		return whole((at.Weekday()+daysPerWeek-1)%daysPerWeek + 1)
	case "epoch":
		if t == schema.Date {
			return whole(at.Unix())
		}
		return field{digits: at.UnixMicro(), scale: 6}, true
	case "timezone":
		return field{digits: int64(offset)}, t == schema.Timestamptz
	case "timezone_hour":
		return field{digits: int64(offset / 3600)}, t == schema.Timestamptz
	case "timezone_minute":
		return field{digits: int64(offset / 60 % 60)}, t == schema.Timestamptz
	}
	f, found := clockField(unit, sinceMidnight(at))
	return f, found && t != schema.Date
}

func intervalField(unit string, v schema.Value) (field, bool) {
	years, months := int64(v.Months()/monthsPerYear), int64(v.Months()%monthsPerYear)
	switch unit {
	case "millennium":
		return whole(years / 1000)
	case "century":
		return whole(years / 100)
	case "decade":
		return whole(years / 10)
	case "year":
		return whole(years)
	case "quarter":
		return whole(months/3 + 1)
	case "month":
		return whole(months)
	case "day":
		return whole(v.Int() / microsPerDay)
	case "epoch":
		const secondsPerYear, secondsPerMonth = 31_557_600, 2_592_000 // 365.25 days, and 30
		seconds := years*secondsPerYear + months*secondsPerMonth
		if total := seconds + v.Int()/microsPerSecond; max(total, -total) >= math.MaxInt64/microsPerSecond {
			return whole(total)
		}
		return field{digits: seconds*microsPerSecond + v.Int(), scale: 6}, true
	}
	return clockField(unit, v.Int()%microsPerDay)
}

func clockField(unit string, micros int64) (field, bool) {
	switch unit {
	case "hour":
		return whole(micros / microsPerHour)
	case "minute":
		return whole(micros % microsPerHour / microsPerMinute)
	case "second":
		return field{digits: micros % microsPerMinute, scale: 6}, true
	case "millisecond":
		return field{digits: micros % microsPerMinute, scale: 3}, true
	case "microsecond":
		return whole(micros % microsPerMinute)
	}
	return field{}, false
}
