package schema

import (
	"math"
	"strconv"
	"strings"
	"time"
)

const (
	microsPerMilli  = 1000
	microsPerSecond = 1_000_000
	microsPerMinute = 60 * microsPerSecond
	microsPerHour   = 60 * microsPerMinute
	maxOffsetHours  = 15
)

// The range of dates and timestamps: the years 1 to 9999.
const (
	MinTime Time = -62_135_596_800 * microsPerSecond
	MaxTime Time = 253_402_300_800*microsPerSecond - 1
)

const (
	// earliestComputed lets a computed time lie in 1 BC, the year that to_timestamp gives to a text without one.
	earliestComputed = int64(MinTime) - 367*microsPerDay
	// infinity is the time after all others, and its negation the time before them.
	infinity = math.MaxInt64
)

// IsInfinite reports whether v is the time 'infinity' or '-infinity', whose [Value.Int] is ±[math.MaxInt64]. No column holds one.
func (v Value) IsInfinite() bool { return (v.num == infinity || v.num == -infinity) && v.typ.IsTime() }

const timeHint = "Write a time as 2024-05-31 18:30:00+00, as Unix seconds (9 or 10 digits) " +
	"or as Unix milliseconds (12 or 13 digits)."

// civilTime is a time as it was written.
type civilTime struct {
	year, month, day     int64
	hour, minute, second int64
	micros               int64
	offset               int64 // microseconds ahead of UTC
	hasOffset            bool
	zoneName             string
}

func parseTime(t Type, text string, zone *time.Location) (Value, error) {
	s := scanner{trimSpace(text)}
	if micros, ok := scanUnixTime(s); ok {
		return timeValue(t, micros)
	}
	switch {
	case strings.EqualFold(s.rest, "infinity"):
		return NewInt(t, infinity), nil
	case strings.EqualFold(s.rest, "-infinity"):
		return NewInt(t, -infinity), nil
	}
	var c civilTime
	if !c.scanDate(&s) || !c.scanClock(&s) || !c.scanZone(&s) {
		return Value{}, invalidSyntax(InvalidTime, t, text).WithHint(timeHint)
	}
	if !c.valid() {
		return Value{}, Errorf(TimeOutOfRange, `date/time field value out of range: "%s"`, clip(text))
	}
	if c.zoneName != "" {
		if zone = LookupZone(c.zoneName); zone == nil {
			return Value{}, invalidSyntax(InvalidTime, t, text).
				WithDetail(`Time zone "%s" is not recognized.`, clip(c.zoneName))
		}
	}
	micros := daysFromEpoch(c.year, c.month, c.day) * microsPerDay
	if t != Date {
		micros += c.clock()
	}
	if t == Timestamptz && c.hasOffset {
		micros -= c.offset
	} else if t == Timestamptz {
		micros = instantOf(micros, zone)
	}
	if Time(micros) < MinTime || Time(micros) > MaxTime {
		return Value{}, Errorf(TimeOutOfRange, `%s: "%s"`, t.OutOfRange(), clip(text))
	}
	return NewInt(t, micros), nil
}

// timeValue returns micros as a value of t, dropping the time of day for a date.
func timeValue(t Type, micros int64) (Value, error) {
	if micros < earliestComputed || Time(micros) > MaxTime {
		return Value{}, t.OutOfRange()
	}
	if t == Date {
		micros -= (micros - earliestComputed) % microsPerDay
	}
	return NewInt(t, micros), nil
}

func scanUnixTime(s scanner) (micros int64, ok bool) {
	n, digits := s.number()
	switch digits {
	case 0:
		return 0, strings.EqualFold(s.rest, "epoch")
	case 9, 10:
		return n*microsPerSecond + roundedMicros(s.fraction(), microsPerSecond), s.done()
	case 12, 13:
		return n*microsPerMilli + roundedMicros(s.fraction(), microsPerMilli), s.done()
	}
	return 0, false
}

func roundedMicros(fraction float64, unitMicros int64) int64 {
	return int64(math.RoundToEven(fraction * float64(unitMicros)))
}

// scanField reads the one or two digits of a month, day, hour, minute or second.
func scanField(s *scanner, field *int64) bool {
	n, digits := s.number()
	*field = n
	return digits == 1 || digits == 2
}

func (c *civilTime) scanClock(s *scanner) bool {
	marked := s.accept('T') || s.accept('t')
	if !marked && (!s.skipSpace() || !isDigit(s.peek())) {
		return true
	}
	n, digits := s.number()
	if digits == len("hhmmss") {
		c.hour, c.minute, c.second = n/10_000, n/100%100, n%100
	} else {
		c.hour = n
		if digits < 1 || digits > 2 || !s.accept(':') || !scanField(s, &c.minute) {
			return false
		}
		if !s.accept(':') {
			return true
		}
		if !scanField(s, &c.second) {
			return false
		}
	}
	c.micros = roundedMicros(s.fraction(), microsPerSecond)
	return true
}

// scanZone reads the rest: at most one zone, and the words AM, PM, AD and BC.
func (c *civilTime) scanZone(s *scanner) bool {
	for s.skipSpace(); !s.done(); s.skipSpace() {
		zoned := c.hasOffset || c.zoneName != ""
		if sign := s.sign(); sign != 0 {
			if zoned || !c.scanOffset(s, sign) {
				return false
			}
			continue
		}
		if !isLetter(s.peek()) {
			return false
		}
		word := s.span(func(c byte) bool { return isLetter(c) || isDigit(c) || strings.IndexByte("/_+-", c) >= 0 })
		if !c.applyWord(word, zoned) {
			return false
		}
	}
	return true
}

func (c *civilTime) applyWord(word string, zoned bool) bool {
	upper := word
	if len(word) <= len("ZULU") {
		upper = strings.ToUpper(word)
	}
	switch upper {
	case "AD":
		return true
	case "BC":
		c.year = 1 - c.year
		return c.year <= 0
	case "AM", "PM":
		valid := c.hour <= 12
		c.hour %= 12
		if upper == "PM" {
			c.hour += 12
		}
		return valid
	}
	hours, known := abbreviationHours[upper]
	c.offset, c.hasOffset = int64(hours*microsPerHour), known
	if !known {
		c.zoneName = word
	}
	return !zoned
}

func (c *civilTime) scanOffset(s *scanner, sign int64) bool {
	hours, digits := s.number()
	var minutes, seconds int64
	switch {
	case digits == 3 || digits == 4:
		hours, minutes = hours/100, hours%100
	case digits == 0 || digits > 4:
		return false
	case s.accept(':'):
		if !scanField(s, &minutes) || s.accept(':') && !scanField(s, &seconds) {
			return false
		}
	}
	c.offset = sign * (hours*microsPerHour + minutes*microsPerMinute + seconds*microsPerSecond)
	c.hasOffset = true
	return hours <= maxOffsetHours && minutes < 60 && seconds < 60
}

func (c *civilTime) clock() int64 {
	return c.hour*microsPerHour + c.minute*microsPerMinute + c.second*microsPerSecond + c.micros
}

func (c *civilTime) valid() bool {
	return c.month >= 1 && c.month <= 12 && c.day >= 1 && c.day <= daysInMonth(c.year, c.month) &&
		c.minute < 60 && c.second <= 60 && c.clock() <= microsPerDay
}

func isLeap(year int64) bool { return year%4 == 0 && (year%100 != 0 || year%400 == 0) }

var daysBeforeMonth = [...]int64{1: 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}

func daysInMonth(year, month int64) int64 {
	if month == 2 && isLeap(year) {
		return 29
	}
	return daysBeforeMonth[month+1] - daysBeforeMonth[month]
}

func daysFromEpoch(year, month, day int64) int64 {
	// Counting from one whole cycle before the year 1 keeps the divisions right for the year 0.
	const cycleYears, cycleDays = 400, 146_097
	past := year - 1 + cycleYears
	days := past*365 + past/4 - past/100 + past/400 - cycleDays + daysBeforeMonth[month] + day - 1
	if month > 2 && isLeap(year) {
		days++
	}
	return days + int64(MinTime)/microsPerDay
}

func appendTime(dst []byte, v Value, zone *time.Location) []byte {
	t, micros := v.typ, v.num
	switch micros {
	case infinity:
		return append(dst, "infinity"...)
	case -infinity:
		return append(dst, "-infinity"...)
	}
	var offset int64
	if t == Timestamptz {
		offset = offsetAt(micros, zone)
	}
	wall := time.UnixMicro(micros + offset).UTC()
	year, month, day := wall.Date()
	shown := int64(max(year, 1-year))
	dst = appendTwoDigits(appendTwoDigits(dst, shown/100), shown%100)
	dst = appendTwoDigits(append(dst, '-'), int64(month))
	dst = appendTwoDigits(append(dst, '-'), int64(day))
	if t != Date {
		dst = appendClock(append(dst, ' '), ((micros+offset)%microsPerDay+microsPerDay)%microsPerDay)
	}
	if t == Timestamptz {
		dst = appendOffset(dst, offset/microsPerSecond)
	}
	if year < 1 {
		dst = append(dst, " BC"...)
	}
	return dst
}

// appendTwoDigits writes n, which is not negative, with at least two digits.
func appendTwoDigits(dst []byte, n int64) []byte {
	if n > 99 {
		return strconv.AppendInt(dst, n, 10)
	}
	return append(dst, byte('0'+n/10), byte('0'+n%10))
}

func appendClock(dst []byte, micros int64) []byte {
	dst = appendTwoDigits(dst, micros/microsPerHour)
	dst = appendTwoDigits(append(dst, ':'), micros/microsPerMinute%60)
	dst = appendTwoDigits(append(dst, ':'), micros/microsPerSecond%60)
	rest := micros % microsPerSecond
	if rest != 0 {
		dst = append(dst, '.')
	}
	for ; rest != 0; rest = rest * 10 % microsPerSecond {
		dst = append(dst, byte('0'+rest*10/microsPerSecond))
	}
	return dst
}

func appendOffset(dst []byte, seconds int64) []byte {
	sign := byte('+')
	if seconds < 0 {
		sign, seconds = '-', -seconds
	}
	dst = appendTwoDigits(append(dst, sign), seconds/3600)
	if seconds%3600 != 0 {
		dst = appendTwoDigits(append(dst, ':'), seconds/60%60)
	}
	if seconds%60 != 0 {
		dst = appendTwoDigits(append(dst, ':'), seconds%60)
	}
	return dst
}

// AddInterval returns a timestamp or timestamptz moved by an interval. Months follow the calendar of zone, and stop
// at the last day of a shorter month; a day is always 24 hours.
func AddInterval(v, interval Value, zone *time.Location) (Value, error) {
	if v.IsInfinite() {
		return v, nil
	}
	micros := v.num
	if interval.months != 0 {
		if v.typ != Timestamptz {
			zone = nil
		}
		wall := micros + offsetAt(micros, zone)
		y, m, d := time.UnixMicro(wall).UTC().Date()
		months := int64(y)*monthsPerYear + int64(m-1) + int64(interval.months)
		year, month := months/monthsPerYear, months%monthsPerYear+1
		if months < 0 || year > 10_000 {
			return Value{}, v.typ.OutOfRange()
		}
		days := daysFromEpoch(year, month, min(int64(d), daysInMonth(year, month))) -
			daysFromEpoch(int64(y), int64(m), int64(d))
		micros = instantOf(wall+days*microsPerDay, zone)
	}
	// A sum that wraps around lands far outside the range of times.
	return timeValue(v.typ, micros+interval.num)
}
