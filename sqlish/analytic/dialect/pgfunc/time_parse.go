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

// timeReader collects the fields of a text by their keywords.
type timeReader struct {
	rest    string
	fields  map[string]int
	seconds float64 // the fraction of one
	west    bool
}

// ParseTime reads a text by a pattern of to_timestamp, into a date or else a timestamptz.
func ParseTime(text, pattern string, to schema.Type, zone *time.Location) (schema.Value, error) {
	r := timeReader{rest: text, fields: map[string]int{}}
	for pattern != "" && r.rest != "" {
		var token timeToken
		token, pattern = nextTimeToken(pattern)
		if err := r.read(token, pattern); err != nil {
			return schema.Value{}, err
		}
	}
	wall, err := r.timestamp()
	if err != nil {
		return schema.Value{}, err
	}
	if hours, ok := r.fields["TZH"]; ok {
		east := hours*3600 + r.fields["TZM"]*60
		if r.west {
			east = -east
		}
		zone = time.FixedZone("", east)
	}
	return schema.Cast(wall, to, zone)
}

// fieldWidths are the numbers that can be read, with the digits that each has when another follows it directly.
var fieldWidths = map[string]int{
	"YYYY": 4, "YY": 2, "IYYY": 4, "MM": 2, "DD": 2, "DDD": 3, "IW": 2, "ID": 1, "D": 1, "Q": 1, "WW": 2, "HH24": 2,
	"HH12": 2, "HH": 2, "MI": 2, "SS": 2, "TZH": 2, "TZM": 2,
}

func (r *timeReader) read(token timeToken, following string) error {
	if token.keyword == "" {
		r.skip(token.written, following)
		return nil
	}
	r.rest = strings.TrimLeft(r.rest, " ")
	switch token.keyword {
	case "MONTH":
		return r.name(token, "MM", monthsPerYear, func(i int) string { return time.Month(i).String() })
	case "MON":
		return r.name(token, "MM", monthsPerYear, func(i int) string { return time.Month(i).String()[:3] })
	case "DAY":
		return r.name(token, "D", 7, func(i int) string { return time.Weekday(i - 1).String() })
	case "DY":
		return r.name(token, "D", 7, func(i int) string { return time.Weekday(i - 1).String()[:3] })
	case "AM", "PM":
		return r.name(token, "PM", 2, func(i int) string { return [...]string{"AM", "PM"}[i-1] })
	case "TZH":
		r.west = strings.HasPrefix(r.rest, "-")
		r.rest = strings.TrimLeft(r.rest, "+-")
	}
	return r.number(token, following)
}

// skip passes literal text. A separator stands for any separator or for none, but not for the sign of an offset.
func (r *timeReader) skip(literal, following string) {
	if len(literal) != 1 || isAlphanumeric(literal[0]) || literal[0] >= utf8.RuneSelf {
		r.rest = r.rest[min(len(literal), len(r.rest)):]
	} else if !isAlphanumeric(r.rest[0]) && !strings.HasPrefix(strings.ToUpper(following), "TZH") {
		r.rest = r.rest[1:]
	}
}

func (r *timeReader) name(token timeToken, field string, count int, name func(int) string) error {
	for i := 1; i <= count; i++ {
		if n := len(name(i)); len(r.rest) >= n && strings.EqualFold(r.rest[:n], name(i)) {
			r.fields[field], r.rest = i, r.rest[n:]
			return nil
		}
	}
	return r.invalid(token)
}

func (r *timeReader) invalid(token timeToken) error {
	return schema.Errorf(schema.InvalidTime, `invalid value "%.10s" for "%s"`, strings.ToValidUTF8(r.rest, "?"), token.written)
}

func (r *timeReader) number(token timeToken, following string) error {
	const maxDigits = 9
	width := cmp.Or(fieldWidths[token.keyword], fractionPlaces[token.keyword])
	if width == 0 {
		return schema.Errorf(schema.Unsupported, `the field "%s" is not supported in to_date and to_timestamp`, token.written)
	}
	if !startsWithNumber(following) || token.trimmed {
		width = maxDigits
	}
	length := 0
	for length < min(width, len(r.rest)) && isDigit(r.rest[length]) {
		length++
	}
	n, err := strconv.Atoi(r.rest[:length])
	if err != nil {
		return r.invalid(token)
	}
	r.rest = r.rest[min(length+len(token.ordinal), len(r.rest)):]
	if fractionPlaces[token.keyword] > 0 {
		r.seconds += float64(n) / math.Pow10(length)
	} else {
		r.fields[token.keyword] = n
	}
	return nil
}

func startsWithNumber(pattern string) bool {
	if pattern == "" {
		return false
	}
	token, _ := nextTimeToken(pattern)
	return token.keyword != "TZH" && fieldWidths[token.keyword]+fractionPlaces[token.keyword] > 0
}

func (r *timeReader) timestamp() (schema.Value, error) {
	f := r.fields
	hour := f["HH24"] + f["HH12"] + f["HH"]
	if f["PM"] > 0 || f["HH12"]+f["HH"] > 0 {
		if hour < 1 || hour > 12 {
			return schema.Value{}, schema.Errorf(schema.InvalidTime, `hour "%d" is invalid for the 12-hour clock`, hour)
		}
		hour = hour%12 + 12*max(f["PM"]-1, 0)
	}
	year, month, day := r.date()
	return MakeTimestamp(year, month, day, hour, f["MI"], float64(f["SS"])+r.seconds)
}

func (r *timeReader) date() (year, month, day int) {
	f := r.fields
	year = cmp.Or(f["YYYY"], f["IYYY"], 1)
	if short, ok := f["YY"]; ok {
		// Two digits mean the year nearest to 2020.
		year = short
		if short < 100 {
			year = 1970 + (short+30)%100
		}
	}
	switch {
	case f["IW"] > 0:
		// The first ISO week is the one with the 4th of January.
		day = 4 - isoWeekday(time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC)) + (f["IW"]-1)*7 + max(f["ID"], 1)
	case f["WW"] > 0:
		day = (f["WW"]-1)*7 + 1
	case f["DDD"] > 0:
		day = f["DDD"]
	default:
		return year, max(f["MM"], 1), max(f["DD"], 1)
	}
	t := time.Date(year, time.January, day, 0, 0, 0, 0, time.UTC)
	return t.Year(), int(t.Month()), t.Day()
}
