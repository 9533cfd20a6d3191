package pgfunc

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const spaces = " \t\n\v\f\r"

// timeField says how a number is read.
type timeField struct {
	// name is the same for the keywords that give one part of a time.
	name string
	// width is how many digits the number has when another follows it directly.
	width int
	// calendar is 'i' for a part of an ISO week date, and 'g' for one of an ordinary date.
	calendar byte
}

var timeFields = map[string]timeField{
	"YYYY": {"year", 4, 'g'}, "YYY": {"year", 3, 'g'}, "YY": {"year", 2, 'g'}, "Y": {"year", 1, 'g'},
	"IYYY": {"year", 4, 'i'}, "IYY": {"year", 3, 'i'}, "IY": {"year", 2, 'i'}, "I": {"year", 1, 'i'},
	"MM": {"month", 2, 'g'}, "MON": {"month", 0, 'g'}, "MONTH": {"month", 0, 'g'}, "Q": {"quarter", 1, 0},
	"WW": {"week", 2, 'g'}, "IW": {"week", 2, 'i'}, "W": {"week of month", 1, 'g'},
	"DD": {"day", 2, 'g'}, "DDD": {"day of year", 3, 'g'}, "IDDD": {"day of year", 3, 'i'},
	"D": {"weekday", 1, 'g'}, "ID": {"weekday", 1, 'i'}, "DAY": {"weekday", 0, 0}, "DY": {"weekday", 0, 0},
	"HH24": {"hour", 2, 0}, "HH12": {"hour", 2, 0}, "HH": {"hour", 2, 0}, "MI": {"minute", 2, 0}, "SS": {"second", 2, 0},
	"AM": {"half", 0, 0}, "PM": {"half", 0, 0}, "A.M.": {"half", 0, 0}, "P.M.": {"half", 0, 0},
	"SSSS": {"second of day", 4, 0}, "SSSSS": {"second of day", 5, 0}, "MS": {"millisecond", 3, 0}, "US": {"fraction", 6, 0},
	"FF1": {"fraction", 1, 0}, "FF2": {"fraction", 2, 0}, "FF3": {"fraction", 3, 0}, "FF4": {"fraction", 4, 0},
	"FF5": {"fraction", 5, 0}, "FF6": {"fraction", 6, 0}, "TZH": {"zone hour", 2, 0}, "TZM": {"zone minute", 2, 0},
}

// timeReader collects the fields of a text by their names.
type timeReader struct {
	text, rest string
	fields     map[string]int
	calendar   byte
	// spare counts the spaces that were passed over and that the pattern has not asked for.
	spare int
	// places is the n of FFn.
	places                         int
	twelveHours, hasZone, westward bool
}

// ParseTime reads a text by a pattern of to_timestamp, into a date or else a timestamptz.
func ParseTime(text, pattern string, to schema.Type, zone *time.Location) (schema.Value, error) {
	r := timeReader{text: text, rest: text, fields: map[string]int{}}
	r.skipSpace()
	for pattern != "" && r.rest != "" {
		var token timeToken
		written := pattern
		token, pattern = nextTimeToken(pattern)
		if token.keyword == "" {
			r.skip(token.written, written[0] == '"')
		} else if err := r.read(token, pattern); err != nil {
			return schema.Value{}, err
		}
	}
	date, err := r.date()
	if err != nil {
		return schema.Value{}, err
	}
	clock, err := r.clock()
	if err != nil {
		return schema.Value{}, err
	}
	if r.hasZone && to != schema.Date {
		east := r.fields["zone hour"]*3600 + r.fields["zone minute"]*60
		if r.westward {
			east = -east
		}
		zone = time.FixedZone("", east)
	}
	if to == schema.Date {
		clock = 0
	}
	return schema.Cast(schema.NewInt(schema.Timestamp, date.UnixMicro()+clock), to, zone)
}

func (r *timeReader) skipSpace() {
	trimmed := strings.TrimLeft(r.rest, spaces)
	r.spare, r.rest = r.spare+len(r.rest)-len(trimmed), trimmed
}

// skip passes literal text. A separator stands for any separator or for none, and any other character for any one.
func (r *timeReader) skip(literal string, quoted bool) {
	isSeparator := func(c byte) bool { return c < utf8.RuneSelf && !isAlphanumeric(c) }
	for i := 0; i < len(literal) && r.rest != ""; i++ {
		switch c := literal[i]; {
		case !utf8.RuneStart(c):
		case !quoted && isSeparator(c) && isSeparator(r.rest[0]):
			r.rest = r.rest[1:]
		case !quoted && isSeparator(c), r.spare > 0:
			r.spare--
		default:
			_, size := utf8.DecodeRuneInString(r.rest)
			r.rest = r.rest[size:]
		}
	}
}

func (r *timeReader) read(token timeToken, following string) error {
	field, known := timeFields[token.keyword]
	switch {
	case !known:
		return schema.Errorf(schema.Unsupported, `the field "%s" is not supported in to_date and to_timestamp`, token.written)
	case field.calendar != 0 && cmp.Or(r.calendar, field.calendar) != field.calendar:
		return schema.Errorf(schema.InvalidTime, "invalid combination of date conventions").
			WithHint("Do not mix Gregorian and ISO week date conventions in a formatting template.")
	}
	r.calendar = cmp.Or(r.calendar, field.calendar)
	r.skipSpace()
	n, ok := r.value(token, field, following)
	switch {
	case !ok:
		return schema.Errorf(schema.InvalidTime, `invalid value "%.10s" for "%s"`, r.rest, token.written)
	case cmp.Or(r.fields[field.name], n) != n && field.name != "quarter":
		return schema.Errorf(schema.InvalidTime, `conflicting values for "%s" field in formatting string`, token.written)
	}
	r.fields[field.name], r.spare = n, 0
	r.twelveHours = r.twelveHours || field.name == "half" || token.keyword == "HH" || token.keyword == "HH12"
	r.skipSpace()
	return nil
}

func (r *timeReader) value(token timeToken, field timeField, following string) (int, bool) {
	switch token.keyword {
	case "MONTH":
		return r.name(monthsPerYear, func(i int) string { return time.Month(i).String() })
	case "MON":
		return r.name(monthsPerYear, func(i int) string { return time.Month(i).String()[:3] })
	case "DAY":
		return r.name(7, func(i int) string { return time.Weekday(i - 1).String() })
	case "DY":
		return r.name(7, func(i int) string { return time.Weekday(i - 1).String()[:3] })
	case "AM", "PM":
		return r.name(2, func(i int) string { return [...]string{"AM", "PM"}[i-1] })
	case "A.M.", "P.M.":
		return r.name(2, func(i int) string { return [...]string{"A.M.", "P.M."}[i-1] })
	case "TZH":
		// A separator of the pattern may have taken the sign.
		r.westward = r.spare > 0 && strings.HasSuffix(r.text[:len(r.text)-len(r.rest)], "-")
		if strings.IndexAny(r.rest, "+-") == 0 {
			r.westward, r.rest = r.rest[0] == '-', r.rest[1:]
		}
	}
	r.hasZone = r.hasZone || strings.HasPrefix(token.keyword, "TZ")
	n, length := r.number(field.width, !token.trimmed && token.ordinal == "" && startsWithNumber(following))
	if length == 0 {
		return 0, false
	}
	r.rest = strings.TrimPrefix(r.rest, schema.Truncate(r.rest, len(token.ordinal)))
	switch {
	case field.name == "year" && field.width < 4 && length < 4:
		n = nearestYear(n)
	case token.keyword == "ID":
		n = min(n, 7)%7 + 1 // Sunday is 1
	case field.name == "millisecond":
		n *= powerOfTen(max(3-length, 0))
	case field.name == "fraction":
		n *= powerOfTen(max(6-length, 0))
		r.places = field.width
	}
	return n, true
}

// nearestYear takes a year that is written short for the one nearest to 2020.
func nearestYear(n int) int {
	switch {
	case n >= 70 && n < 100:
		return n + 1900
	case n < 520:
		return n + 2000
	default:
		return n + 1000
	}
}

func (r *timeReader) name(count int, name func(int) string) (int, bool) {
	for i := 1; i <= count; i++ {
		if n := len(name(i)); len(r.rest) >= n && strings.EqualFold(r.rest[:n], name(i)) {
			r.rest = r.rest[n:]
			return i, true
		}
	}
	return 0, false
}

// number reads all the digits that come next, or exactly width of them. Its length is zero if it cannot.
func (r *timeReader) number(width int, exact bool) (n, length int) {
	if strings.IndexAny(r.rest[:min(len(r.rest), 1)], "+-") == 0 {
		length++
	}
	for length < len(r.rest) && isDigit(r.rest[length]) && (!exact || length < width) {
		length++
	}
	n, err := strconv.Atoi(r.rest[:length])
	if err != nil && n == 0 || exact && length < width {
		return 0, 0
	}
	r.rest = r.rest[length:]
	return min(max(n, math.MinInt32), math.MaxInt32), length
}

func startsWithNumber(pattern string) bool {
	if pattern == "" {
		return false
	}
	token, _ := nextTimeToken(pattern)
	if token.keyword == "" {
		return token.written != "" && isDigit(token.written[0])
	}
	return timeFields[token.keyword].width > 0 && token.keyword != "TZH"
}

func (r *timeReader) outOfRange() error {
	return schema.Errorf(schema.TimeOutOfRange, `date/time field value out of range: "%.64s"`, r.text)
}

// clock returns the microseconds since midnight.
func (r *timeReader) clock() (int64, error) {
	f, ofDay := r.fields, r.fields["second of day"]
	hour, minute, second := cmp.Or(f["hour"], ofDay/3600), cmp.Or(f["minute"], ofDay/60%60), cmp.Or(f["second"], ofDay%60)
	if r.twelveHours {
		if hour < 1 || hour > 12 {
			return 0, schema.Errorf(schema.InvalidTime, `hour "%d" is invalid for the 12-hour clock`, hour)
		}
		hour = hour%12 + 12*max(f["half"]-1, 0)
	}
	micros := f["millisecond"]*1000 + f["fraction"]
	if min(hour, minute, second, micros, f["zone hour"], f["zone minute"]) < 0 ||
		hour >= 24 || max(minute, second, f["zone minute"]) >= 60 || micros >= 1e6 || f["zone hour"] > 15 {
		return 0, r.outOfRange()
	}
	if r.places > 0 {
		step := powerOfTen(6 - r.places)
		micros = (micros + step/2) / step * step
	}
	return int64((hour*60+minute)*60+second)*microsPerSecond + int64(micros), nil
}

// date takes a missing year for 1 BC, which is the year 0.
func (r *timeReader) date() (time.Time, error) {
	f := r.fields
	year, month, day, dayOfYear := f["year"], cmp.Or(f["month"], 1), cmp.Or(f["day"], 1), f["day of year"]
	if year < 0 || year > lastYear {
		return time.Time{}, r.outOfRange()
	}
	ofYear := func(day int) time.Time { return time.Date(year, time.January, day, 0, 0, 0, 0, time.UTC) }
	if f["week of month"] != 0 {
		day = (f["week of month"]-1)*7 + 1
	}
	if f["week"] != 0 {
		dayOfYear = (f["week"]-1)*7 + 1
	}
	switch {
	case dayOfYear == 0:
	case year == 0 && (r.calendar != 'i' || f["week"] == 0):
		return time.Time{}, schema.Errorf(schema.InvalidTime, "cannot calculate day of year without year information")
	case r.calendar == 'i':
		if f["week"] != 0 && f["weekday"] != 0 {
			dayOfYear += (f["weekday"] + 5) % 7
		}
		if max(dayOfYear, -dayOfYear) > 1000 {
			return time.Time{}, r.outOfRange()
		}
		return ofYear(4 - isoWeekday(ofYear(4)) + dayOfYear), nil // the first ISO week is the one with the 4th of January
	case month > 1 && day > 1:
	case ofYear(dayOfYear).Year() != year:
		return time.Time{}, r.outOfRange()
	default:
		if month == 1 {
			month = int(ofYear(dayOfYear).Month())
		}
		if day == 1 {
			day = ofYear(dayOfYear).Day()
		}
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if date.Year() != year || int(date.Month()) != month || date.Day() != day {
		return time.Time{}, r.outOfRange()
	}
	return date, nil
}
