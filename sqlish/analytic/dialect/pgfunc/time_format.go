package pgfunc

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/internal/posix"
)

// timeKeywords are the fields of to_char's patterns. One that starts another comes after it.
var timeKeywords = strings.Fields(`A.M. P.M. AM PM A.D. B.C. AD BC CC DAY DDD DD DY D FF1 FF2 FF3 FF4 FF5 FF6 FX HH24 HH12 HH
	IDDD ID IW IYYY IYY IY I J MI MM MONTH MON MS OF Q RM SSSSS SSSS SS TZH TZM TZ US WW W Y,YYY YYYY YYY YY Y`)

// timeToken is a field of a pattern, or literal text.
type timeToken struct {
	keyword string // in upper case; empty for literal text
	written string
	trimmed bool   // by the prefix FM
	ordinal string // the suffix TH or th
}

// nextTimeToken splits a pattern that is not empty.
func nextTimeToken(pattern string) (timeToken, string) {
	var token timeToken
	if len(pattern) > 2 && (strings.EqualFold(pattern[:2], "FM") || strings.EqualFold(pattern[:2], "TM")) {
		token.trimmed, pattern = true, pattern[2:]
	}
	for _, keyword := range timeKeywords {
		if keyword[0] != pattern[0]&^0x20 || len(pattern) < len(keyword) || !spells(pattern[:len(keyword)], keyword) {
			continue
		}
		token.keyword, token.written, pattern = keyword, pattern[:len(keyword)], pattern[len(keyword):]
		if strings.HasPrefix(pattern, "TH") || strings.HasPrefix(pattern, "th") {
			token.ordinal, pattern = pattern[:2], pattern[2:]
		} else {
			pattern = strings.TrimPrefix(pattern, "SP") // which PostgreSQL ignores
		}
		return token, pattern
	}
	token.written, pattern = literalText(pattern)
	return token, pattern
}

func spells(written, keyword string) bool {
	switch written {
	case keyword, "Day", "Dy", "Month", "Mon":
		return strings.EqualFold(written, keyword)
	default:
		return written == strings.ToLower(keyword)
	}
}

// literalText splits off one byte of a pattern, or a run in double quotes.
func literalText(pattern string) (text, rest string) {
	switch {
	case strings.HasPrefix(pattern, `\"`):
		return `"`, pattern[2:]
	case pattern[0] != '"':
		return pattern[:1], pattern[1:]
	}
	end := min(closingQuote(pattern, 0), len(pattern))
	return unescapeQuoted.Replace(pattern[1:end]), pattern[min(end+1, len(pattern)):]
}

var unescapeQuoted = strings.NewReplacer(`\\`, `\`, `\`, "")

// clock holds the fields that both times and intervals have.
type clock struct {
	year, month, day, hour int
	// micros are those past the hour.
	micros int64
}

// FormatTime is to_char of a timestamp, an interval, or a timestamptz by the clocks of zone.
func FormatTime(v schema.Value, pattern string, zone *time.Location) (string, error) {
	t := v.Time().Std()
	if v.Type() == schema.Timestamptz {
		t = t.In(zone)
	}
	c := clock{t.Year(), int(t.Month()), t.Day(), t.Hour(), int64(t.Minute()*60+t.Second())*microsPerSecond + int64(t.Nanosecond()/1000)}
	if v.Type() == schema.Interval {
		c = intervalClock(v)
	} else if c.year < 1 {
		c.year = 1 - c.year
	}
	var out strings.Builder
	for pattern != "" {
		var token timeToken
		token, pattern = nextTimeToken(pattern)
		n, width, isNumber := c.number(token.keyword)
		if !isNumber && token.keyword != "" {
			if v.Type() == schema.Interval {
				return "", schema.Errorf(schema.Unsupported, `the field "%s" is not supported in to_char of an interval`, token.written)
			}
			n, width, isNumber = calendarNumber(t, token.keyword)
		}
		if isNumber {
			out.WriteString(token.digits(n, width))
		} else {
			out.WriteString(token.word(t, v.Type() == schema.Timestamptz))
		}
	}
	return out.String(), nil
}

func intervalClock(v schema.Value) clock {
	micros := v.Int() - int64(v.Days())*microsPerDay
	return clock{int(v.Months() / monthsPerYear), int(v.Months() % monthsPerYear), int(v.Days()), int(micros / microsPerHour), micros % microsPerHour}
}

func (c clock) number(keyword string) (n, width int, ok bool) {
	switch keyword {
	case "YYYY":
		return c.year, 4, true
	case "YYY", "YY", "Y":
		return c.year % powerOfTen(len(keyword)), len(keyword), true
	case "MM":
		return c.month, 2, true
	case "DD":
		return c.day, 2, true
	case "HH24":
		return c.hour, 2, true
	case "HH12", "HH":
		return cmp.Or(c.hour%12, 12), 2, true
	case "MI":
		return int(c.micros / microsPerMinute), 2, true
	case "SS":
		return int(c.micros % microsPerMinute / microsPerSecond), 2, true
	case "SSSS", "SSSSS":
		return c.hour*3600 + int(c.micros/microsPerSecond), 1, true
	}
	places := fractionPlaces[keyword]
	return int(c.micros%microsPerSecond) / powerOfTen(6-places), places, places > 0
}

var fractionPlaces = map[string]int{"MS": 3, "US": 6, "FF1": 1, "FF2": 2, "FF3": 3, "FF4": 4, "FF5": 5, "FF6": 6}

func powerOfTen(n int) int { return [...]int{1, 10, 100, 1e3, 1e4, 1e5, 1e6}[n] }

func calendarNumber(t time.Time, keyword string) (n, width int, ok bool) {
	const julianDayOfEpoch = 2440588
	isoYear, isoWeek := t.ISOWeek()
	switch keyword {
	case "IYYY", "IYY", "IY", "I":
		return isoYear % powerOfTen(len(keyword)), len(keyword), true
	case "IW":
		return isoWeek, 2, true
	case "ID":
		return isoWeekday(t), 1, true
	case "IDDD":
		return (isoWeek-1)*7 + isoWeekday(t), 3, true
	case "D":
		return int(t.Weekday()) + 1, 1, true
	case "DDD":
		return t.YearDay(), 3, true
	case "WW":
		return (t.YearDay()-1)/7 + 1, 2, true
	case "W":
		return (t.Day()-1)/7 + 1, 1, true
	case "Q":
		return (int(t.Month())-1)/3 + 1, 1, true
	case "CC":
		return (t.Year()-1)/100 + 1, 2, true
	case "J":
		return int(firstDay("day", t).UnixMicro()/microsPerDay) + julianDayOfEpoch, 1, true
	default:
		return 0, 0, false
	}
}

func (token timeToken) digits(n, width int) string {
	if token.trimmed && fractionPlaces[token.keyword] == 0 {
		width = 1
	}
	if n < 0 && (token.keyword == "DD" || fractionPlaces[token.keyword] > 0) {
		width-- // their sign takes a digit's place
	}
	text := strconv.Itoa(max(n, -n))
	text = strings.Repeat("0", max(width-len(text), 0)) + text
	if n < 0 {
		text = "-" + text
	}
	return text + ordinalSuffix(text, token.ordinal)
}

// ordinalSuffix returns st, nd, rd or th for some digits, in the case of written, which is TH, th or empty.
func ordinalSuffix(digits, written string) string {
	last := digits[len(digits)-1]
	if written == "" || last < '1' || last > '3' || len(digits) > 1 && digits[len(digits)-2] == '1' {
		return written
	}
	return inCaseOf(written, [...]string{"st", "nd", "rd"}[last-'1'])
}

func inCaseOf(written, word string) string {
	switch written {
	case strings.ToUpper(written):
		return strings.ToUpper(word)
	case strings.ToLower(written):
		return strings.ToLower(word)
	default:
		return word
	}
}

var romanMonths = strings.Fields("I II III IV V VI VII VIII IX X XI XII")

func (token timeToken) word(t time.Time, hasZone bool) string {
	var word string
	var width int
	switch token.keyword {
	case "":
		return token.written
	case "MONTH":
		word, width = t.Month().String(), len("September")
	case "DAY":
		word, width = t.Weekday().String(), len("Wednesday")
	case "RM":
		word, width = romanMonths[t.Month()-1], len("VIII")
	case "A.M.", "P.M.":
		word = t.Format("PM")[:1] + ".M."
	case "A.D.", "B.C.":
		word = [...]string{"B.C.", "A.D."}[min(max(t.Year(), 0), 1)]
	case "AD", "BC":
		word = [...]string{"BC", "AD"}[min(max(t.Year(), 0), 1)]
	case "Y,YYY":
		word = fmt.Sprintf("%d,%03d", t.Year()/1000, t.Year()%1000)
		return word + ordinalSuffix(word, token.ordinal)
	case "OF":
		word = strings.TrimSuffix(t.Format("-07:00"), ":00")
		if token.trimmed {
			word = word[:1] + strings.TrimPrefix(word[1:], "0")
		}
	case "TZM":
		word = t.Format("-0700")[3:]
	case "TZ":
		if hasZone {
			word = posix.Abbreviation(t.Format("MST"))
		}
	default:
		word = t.Format(timeLayouts[token.keyword])
	}
	if !token.trimmed {
		word += strings.Repeat(" ", max(width-len(word), 0))
	}
	return inCaseOf(token.written, word)
}

var timeLayouts = map[string]string{"MON": "Jan", "DY": "Mon", "AM": "PM", "PM": "PM", "TZH": "-07"}
