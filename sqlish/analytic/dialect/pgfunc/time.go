package pgfunc

import (
	"math"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/internal/posix"
)

const (
	microsPerSecond = int64(time.Second / time.Microsecond)
	microsPerMinute = 60 * microsPerSecond
	microsPerHour   = 60 * microsPerMinute
	microsPerDay    = 24 * microsPerHour
	daysPerMonth    = 30
	monthsPerYear   = 12
	lastYear        = 9999
)

// Zone returns the time zone of a name, an abbreviation or a POSIX offset.
func Zone(name string) (*time.Location, error) {
	if zone := schema.LookupZone(name); zone != nil {
		return zone, nil
	}
	if zone, _ := posix.Zone(name); zone != nil {
		return zone, nil
	}
	return nil, schema.Errorf(schema.InvalidArgument, `time zone "%.64s" not recognized`, name)
}

var unitSpellings = map[string]string{
	"y": "year", "yr": "year", "qtr": "quarter", "mon": "month", "w": "week", "d": "day", "h": "hour", "hr": "hour",
	"m": "minute", "min": "minute", "s": "second", "sec": "second", "ms": "millisecond", "msec": "millisecond",
	"us": "microsecond", "usec": "microsecond", "centuries": "century", "millennia": "millennium",
}

// Unit returns the usual singular spelling of a unit of time.
func Unit(name string) string {
	name = strings.ToLower(name)
	if unitSpellings[name] == "" {
		name = strings.TrimSuffix(name, "s")
	}
	if usual := unitSpellings[name]; usual != "" {
		return usual
	}
	return name
}

// UnknownUnit returns the error for a unit that type t does not have.
func UnknownUnit(unit string, t schema.Type) error {
	return schema.Errorf(schema.InvalidArgument, `unit "%.64s" not recognized for type %s`, unit, t)
}

// The lengths of the units.
var (
	unitMicros = map[string]int64{
		"microsecond": 1, "millisecond": 1000, "second": microsPerSecond, "minute": microsPerMinute,
		"hour": microsPerHour, "day": microsPerDay,
	}
	unitMonths = map[string]int{"month": 1, "quarter": 3, "year": 12, "decade": 120, "century": 1200, "millennium": 12000}
)

func floorTo(n, step int64) int64 { return n - (n%step+step)%step }

// Trunc is date_trunc of a timestamp, an interval, or a timestamptz by the clocks of zone.
func Trunc(unit string, v schema.Value, zone *time.Location) (schema.Value, error) {
	unit = Unit(unit)
	step, months := unitMicros[unit], unitMonths[unit]
	switch t := v.Type(); {
	case unit == "week" && t == schema.Interval:
		return schema.Value{}, schema.Errorf(schema.Unsupported, `unit "week" not supported for type interval`)
	case step == 0 && months == 0 && unit != "week":
		return schema.Value{}, UnknownUnit(unit, t)
	case v.IsInfinite():
		return v, nil
	case t == schema.Interval && unit == "day":
		return schema.NewInterval(v.Months(), int64(v.Days())*microsPerDay), nil
	case t == schema.Interval && step > 0:
		clock := v.Int() - int64(v.Days())*microsPerDay
		return schema.NewInterval(v.Months(), v.Int()-clock%step).WithDays(v.Days()), nil
	case t == schema.Interval:
		return schema.NewInterval(v.Months()-v.Months()%int32(months), 0), nil
	}
	wall, err := schema.Cast(v, schema.Timestamp, zone)
	if err != nil {
		return schema.Value{}, err
	}
	if step > 0 && step < microsPerDay {
		// The offset stays, so that an hour that the clocks show twice is two groups.
		return schema.NewInt(v.Type(), v.Int()-(wall.Int()-floorTo(wall.Int(), step))), nil
	}
	return schema.Cast(schema.NewInt(schema.Timestamp, firstDay(unit, wall.Time().Std()).UnixMicro()), v.Type(), zone)
}

func firstDay(unit string, t time.Time) time.Time {
	year, month, day := t.Date()
	switch months := unitMonths[unit]; unit {
	case "day":
	case "week":
		day -= isoWeekday(t) - 1
	case "century", "millennium":
		year, month, day = int(floorTo(int64(year-1), int64(months/monthsPerYear)))+1, time.January, 1
	default:
		n := year*monthsPerYear + int(month) - 1
		year, month, day = 0, time.Month(n-n%months+1), 1
	}
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func isoWeekday(t time.Time) int { return (int(t.Weekday())+6)%7 + 1 }

// Bin is date_bin.
func Bin(stride, v, origin schema.Value) (schema.Value, error) {
	switch {
	case v.IsInfinite():
		return v, nil
	case origin.IsInfinite():
		return schema.Value{}, schema.Errorf(schema.TimeOutOfRange, "origin out of range")
	case stride.Months() != 0:
		return schema.Value{}, schema.Errorf(schema.Unsupported, "timestamps cannot be binned into intervals containing months or years")
	case stride.Int() <= 0:
		return schema.Value{}, schema.Errorf(schema.TimeOutOfRange, "stride must be greater than zero")
	}
	return schema.NewInt(v.Type(), origin.Int()+floorTo(v.Int()-origin.Int(), stride.Int())), nil
}

// DivideInterval divides an interval, handing what is left of a month down as days, and of a day as time.
func DivideInterval(v schema.Value, divisor float64) (schema.Value, error) {
	if divisor == 0 {
		return schema.Value{}, schema.Errorf(schema.DivisionByZero, "division by zero")
	}
	const secondsPerDay = float64(microsPerDay / microsPerSecond)
	toMicro := func(x float64) float64 { return math.RoundToEven(x*1e6) / 1e6 }
	months, monthFraction := math.Modf(float64(v.Months()) / divisor)
	days, dayFraction := math.Modf(float64(v.Days()) / divisor)
	moreDays, moreFraction := math.Modf(toMicro(monthFraction * daysPerMonth))
	seconds := toMicro((dayFraction + moreFraction) * secondsPerDay)
	days += moreDays + math.Trunc(seconds/secondsPerDay)
	clock := math.RoundToEven(float64(v.Int()-int64(v.Days())*microsPerDay)/divisor + math.Mod(seconds, secondsPerDay)*1e6)
	if math.Abs(months) < math.MaxInt32 && math.Abs(days)*float64(microsPerDay)+math.Abs(clock) < math.MaxInt64 {
		return schema.NewInterval(int32(months), int64(days)*microsPerDay+int64(clock)).WithDays(int32(days)), nil
	}
	return schema.Value{}, schema.Interval.OutOfRange()
}

// MakeTimestamp returns the timestamp with the given fields, each of which must be in its range.
func MakeTimestamp(year, month, day, hour, minute int, seconds float64) (schema.Value, error) {
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	validDate := year >= 1 && year <= lastYear && int(date.Month()) == month && date.Day() == day && date.Year() == year
	clock := int64(hour)*microsPerHour + int64(minute)*microsPerMinute + int64(math.RoundToEven(seconds*1e6))
	validClock := hour >= 0 && minute >= 0 && minute < 60 && seconds >= 0 && seconds <= 60 && clock <= microsPerDay
	if !validDate || !validClock {
		return schema.Value{}, schema.Errorf(schema.TimeOutOfRange,
			"date/time field value out of range: %d-%02d-%02d %02d:%02d:%02g", year, month, day, hour, minute, seconds)
	}
	return schema.NewInt(schema.Timestamp, date.UnixMicro()+clock), nil
}
