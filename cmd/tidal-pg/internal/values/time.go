package values

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Order is how a date is written in numbers.
type Order int

// The orders of a date. Serial is a spreadsheet's count of days.
const (
	UnknownOrder Order = iota
	DayFirst
	MonthFirst
	YearFirst
	Serial
)

const (
	// Serial numbers in this range are dates from 1954 to 2064.
	firstSerial, lastSerial = 20000, 60000
	// lastShortYear is the last two-digit year that is read as 20xx, as in POSIX.
	lastShortYear = 68
	secondsPerDay = 24 * 60 * 60
)

var (
	// zoneName is what JavaScript adds after the offset.
	zoneName = regexp.MustCompile(`(GMT[-+]\d{4}) \([^()]+\)$`)
	weekday  = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	dateForm = regexp.MustCompile(`(?i)^(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. 年]+)(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?([-/., 月]+)(\d{1,4})日?` +
		`(?:(?:[T:]|,? +(?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?[ \x{202f}]*([ap]m)? *(z|utc|gmt)? *(?:([-+]\d\d?):?(\d\d)?)?(?: utc)?)?$`)
)

// The groups of dateForm.
const (
	groupFirst = iota + 1
	groupSeparator
	groupSecond
	groupLaterSeparator
	groupThird
	groupHour
	groupMinute
	groupSeconds
	groupFraction
	groupHalf
	groupUTC
	groupOffsetHours
	groupOffsetMinutes
)

// writtenTime is the groups of dateForm.
type writtenTime []string

// isoTime reads the commonest forms without the cost of a pattern.
func isoTime(text string, zone *time.Location) (time.Time, bool) {
	if len(text) < len(time.DateTime) || text[4] != '-' {
		return time.Time{}, false
	}
	layout := time.DateTime
	if text[len(time.DateOnly)] == 'T' {
		layout = time.RFC3339
	}
	t, err := time.ParseInLocation(layout, text, zone)
	return t, err == nil
}

// splitTime returns nil if the text has not the form of a date.
func splitTime(text string) writtenTime {
	const shortest, longest = len("1/1/24"), 60
	if strings.HasSuffix(text, ")") {
		text = zoneName.ReplaceAllString(text, "$1")
	}
	if len(text) < shortest || len(text) > longest || !strings.ContainsAny(text, "-/. 年") || !strings.ContainsAny(text, "0123456789") {
		return nil
	}
	return dateForm.FindStringSubmatch(weekday.ReplaceAllString(text, ""))
}

func (w writtenTime) number(group int) int {
	n, _ := strconv.Atoi(w[group]) // an absent part is zero
	return n
}

func monthNumber(text string) int {
	for month := time.January; month <= time.December; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), strings.ToLower(text)) {
			return int(month)
		}
	}
	n, _ := strconv.Atoi(text) // zero is no month
	return n
}

// date uses order only where the form leaves it open.
func (w writtenTime) date(order Order) (year, month, day int, ok bool) {
	first, second, third := w[groupFirst], w[groupSecond], w[groupThird]
	if isDigits(first + second) {
		version := w[groupSeparator] == "." && len(first+second+third) < len("010224")
		if version || w[groupSeparator] == " " || w[groupSeparator] != w[groupLaterSeparator] && w[groupSeparator] != "年" {
			return 0, 0, 0, false
		}
	}
	switch {
	case len(first) == 4 && isDigits(first):
		order = YearFirst
	case !isDigits(first):
		order = MonthFirst
	case !isDigits(second):
		order = DayFirst
	}
	switch order {
	case DayFirst:
		first, third = third, first
	case MonthFirst:
		first, second, third = third, first, second
	case YearFirst:
	case UnknownOrder, Serial:
		return 0, 0, 0, false
	}
	year, _ = strconv.Atoi(first)
	day, _ = strconv.Atoi(third)
	if len(first) == 2 {
		year += 1900
		if year <= 1900+lastShortYear {
			year += 100
		}
	}
	return year, monthNumber(second), day, (len(first) == 2 || len(first) == 4) && len(third) <= 2 && year > 0
}

func (w writtenTime) resolve(order Order, zone *time.Location) (time.Time, bool) {
	year, month, day, ok := w.date(order)
	hour, minute, second := w.number(groupHour), w.number(groupMinute), w.number(groupSeconds)
	if half := strings.ToLower(w[groupHalf]); half != "" {
		ok = ok && hour <= 12
		hour %= 12
		if half == "pm" {
			hour += 12
		}
	}
	if w[groupUTC] != "" || w[groupOffsetHours] != "" {
		minutes := w.number(groupOffsetMinutes)
		if strings.HasPrefix(w[groupOffsetHours], "-") {
			minutes = -minutes
		}
		zone = time.FixedZone("", (w.number(groupOffsetHours)*60+minutes)*60)
	}
	nanos, _ := strconv.Atoi((w[groupFraction] + "000000000")[:9])
	exists := month >= 1 && month <= 12 && time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Day() == day
	return time.Date(year, time.Month(month), day, hour, minute, second, nanos, zone), ok && exists && hour < 24 && minute < 60 && second <= 60
}

// countedTime reads a plain number as yyyymmdd[hhmm[ss]], or as Unix seconds, milliseconds, microseconds or nanoseconds.
func countedTime(plain string, zone *time.Location) (time.Time, bool) {
	whole, fraction, _ := strings.Cut(plain, ".")
	if len(whole) < len("yyyymmdd") {
		return time.Time{}, false
	}
	n, err := strconv.ParseInt(whole, 10, 64)
	if err != nil || n < 0 || fraction != "" && !isDigits(fraction) {
		return time.Time{}, false
	}
	var nanos int64
	if fraction != "" {
		nanos, _ = strconv.ParseInt((fraction + "00000000")[:9], 10, 64)
	}
	if t, ok := compactTime(whole, zone); ok {
		return t, nanos == 0
	}
	switch len(whole) {
	case 8:
		t, err := time.ParseInLocation("20060102", whole, zone)
		return t, err == nil && nanos == 0
	case 9, 10:
		return time.Unix(n, nanos), true
	case 12, 13:
		return time.UnixMilli(n).Add(time.Duration(nanos / 1000)), true
	case 16:
		return time.UnixMicro(n), true
	case 19:
		return time.Unix(0, n), true
	default:
		return time.Time{}, false
	}
}

// compactTime reads yyyymmddhhmm[ss] in the years 1900 to 2099. As Unix milliseconds, such digits would all fall in 1976.
func compactTime(digits string, zone *time.Location) (time.Time, bool) {
	const layout = "20060102150405"
	if len(digits) != len(layout) && len(digits) != len("yyyymmddhhmm") || digits[:2] != "19" && digits[:2] != "20" {
		return time.Time{}, false
	}
	t, err := time.ParseInLocation(layout[:len(digits)], digits, zone)
	return t, err == nil
}

// hourTime reads yyyymmddhh in the years 1900 to 2099. As Unix seconds, such digits would fall in 2030 to 2036.
func hourTime(digits string, zone *time.Location) (time.Time, bool) {
	if len(digits) != len("yyyymmddhh") || digits[:2] != "19" && digits[:2] != "20" {
		return time.Time{}, false
	}
	return compactTime(digits+"00", zone)
}

// serialTime reads days since 30 December 1899, to the second.
func serialTime(plain string, zone *time.Location) (time.Time, bool) {
	days, err := strconv.ParseFloat(plain, 64)
	if err != nil || days < firstSerial || days > lastSerial {
		return time.Time{}, false
	}
	whole, fraction := math.Modf(days)
	return time.Date(1899, time.December, 30+int(whole), 0, 0, int(math.Round(fraction*secondsPerDay)), 0, zone), true
}
