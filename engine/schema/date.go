package schema

import (
	"strings"
	"time"
)

// datePart is one of the three parts of a written date.
type datePart struct {
	n int64
	// digits is zero for the name of a month.
	digits int
}

// scanDate reads a date whose year comes first, or last after the month and the day. The day comes before the month only
// if that is a name. Any weekday is passed over.
func (c *civilTime) scanDate(s *scanner) bool {
	start := *s
	n, digits := s.number()
	if digits == len("yyyymmdd") {
		c.year, c.month, c.day = n/10_000, n/100%100, n%100
		return true
	}
	c.year = n
	separator := s.peek()
	if digits >= 4 && digits <= 5 && strings.IndexByte("-/.", separator) >= 0 &&
		s.accept(separator) && scanField(s, &c.month) && s.accept(separator) && scanField(s, &c.day) {
		return true
	}
	*s = start
	return c.scanSpelledDate(s)
}

func (c *civilTime) scanSpelledDate(s *scanner) bool {
	after := *s
	if numberOfName(after.span(isLetter), 7, func(i int) string { return time.Weekday(i - 1).String() }) > 0 {
		*s = after
		s.span(separatesDate)
	}
	var parts [3]datePart
	for i := range parts {
		if i > 0 {
			s.span(separatesDate)
		}
		part, ok := scanDatePart(s)
		if !ok || s.peek() == ':' {
			return false
		}
		parts[i] = part
	}
	s.accept(',')
	month, day, year := parts[0], parts[1], parts[2]
	switch {
	case parts[0].digits >= 4:
		year, month, day = parts[0], parts[1], parts[2]
	case parts[1].digits == 0:
		day, month = parts[0], parts[1]
	}
	c.year, c.month, c.day = year.n, month.n, day.n
	if year.digits <= 2 {
		c.year = 1970 + (year.n+30)%100
	}
	return year.digits > 0 && month.digits <= 2 && day.digits > 0 && day.digits <= 2
}

func separatesDate(c byte) bool { return isSpace(c) || strings.IndexByte(",-/.", c) >= 0 }

func scanDatePart(s *scanner) (datePart, bool) {
	if n, digits := s.number(); digits > 0 {
		return datePart{n: n, digits: digits}, digits <= 5
	}
	month := numberOfName(s.span(isLetter), monthsPerYear, func(i int) string { return time.Month(i).String() })
	return datePart{n: month}, month > 0
}

// numberOfName returns which of the names 1 to count a word is, in full or abbreviated, or zero.
func numberOfName(word string, count int, name func(int) string) int64 {
	for i := 1; i <= count; i++ {
		full := name(i)
		if len(word) >= 3 && len(word) <= len(full) && strings.EqualFold(word, full[:len(word)]) {
			return int64(i)
		}
	}
	return 0
}
