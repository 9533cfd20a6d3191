// Package values reads numbers, times and lists as people write them. A Survey sees every value of a column, and so
// settles its type, decimal mark and date order, or says what is ambiguous. A Reader then rewrites each value in the
// server's form. One goroutine uses each at a time.
package values

import (
	"fmt"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
)

// Example is a value and where it was found. The zero Example stands for none.
type Example struct {
	Line int
	Text string
}

func (e *Example) keepFirst(line int, text string) {
	if e.Line == 0 {
		*e = Example{Line: line, Text: text}
	}
}

// tally counts the values that have some form, and keeps the first that does not.
type tally struct {
	fits  int
	stray Example
}

func (t *tally) add(fits bool, line int, text string) {
	if fits {
		t.fits++
	} else {
		t.stray.keepFirst(line, text)
	}
}

// Survey is what the values of one column have in common.
type Survey struct {
	// Values counts those that are neither empty nor Placeholders, such as n/a.
	Values, Placeholders int
	// Phrases counts the values of several words.
	Phrases int
	// Rounded is a long number that a spreadsheet has cut short.
	Rounded Example
	// Structures counts the JSON arrays and objects.
	Structures int

	spellings spellings
	// lettered is a number such as 2E3.
	lettered Example

	numbers, wholes [Comma + 1]tally
	dates           [YearFirst + 1]tally
	// eitherMark reads differently with each mark, and eitherOrder with the order of its index and the next.
	eitherMark  Example
	eitherOrder [YearFirst + 1]Example

	codes, fractions, quoted, clocks, counted, serials, booleans, uuids, measures int
	lists, vectors, dimensions, hours, innerIDs                                   int
}

// Add takes the column's next value.
func (s *Survey) Add(field records.Field, line int) {
	text := field.Text
	if text == "" {
		return
	}
	if IsPlaceholder(text) {
		s.Placeholders++
		return
	}
	s.Values++
	count(&s.quoted, field.Kind == records.String)
	count(&s.uuids, isUUID(text))
	if s.addNumber(field, line) {
		for order := DayFirst; order <= YearFirst; order++ {
			s.dates[order].add(false, line, text)
		}
		return
	}
	s.addTime(text, line)
	s.addList(field)
	_, boolean := truth(text)
	count(&s.booleans, boolean && len(text) > 1)
	count(&s.Phrases, strings.Contains(text, " "))
	count(&s.measures, s.measures == s.Values-1 && measure.MatchString(text))
}

func count(n *int, holds bool) {
	if holds {
		*n++
	}
}

func (s *Survey) addNumber(field records.Field, line int) bool {
	text := field.Text
	var plain [Comma + 1]string
	digits := isDigits(text)
	for mark := Point; mark <= Comma; mark++ {
		number, ok := text, true
		if field.Kind != records.Number && !digits {
			number, ok = plainNumber(text, mark)
		}
		whole := digits && len(text) <= exactDigits
		if ok {
			plain[mark] = number
		}
		if ok && !whole {
			_, whole = wholeNumber(number)
			count(&s.codes, digits && !whole)
		}
		s.numbers[mark].add(ok, line, text)
		s.wholes[mark].add(whole, line, text)
	}
	number := plain[Point]
	if number == "" {
		number = plain[Comma]
	} else if plain[Comma] != "" && plain[Comma] != number {
		s.eitherMark.keepFirst(line, text)
	}
	if number == "" {
		return false
	}
	if !digits && strings.Contains(text, "+") && rounded.MatchString(text) {
		s.Rounded.keepFirst(line, text)
	}
	if isLettered(field) {
		s.lettered.keepFirst(line, text)
	}
	s.spellings.add(field, line)
	count(&s.codes, isCode(text) || isLettered(field) || field.Kind == records.Literal)
	count(&s.fractions, strings.Contains(plain[Point], ".") && (plain[Comma] == "" || plain[Comma] == plain[Point]) ||
		plain[Point] == "" && strings.Contains(number, "."))
	_, counted := countedTime(number, time.UTC)
	count(&s.counted, counted)
	_, hour := hourTime(strings.TrimSuffix(number, ".0"), time.UTC)
	count(&s.hours, hour)
	if s.serials == s.Values-1 {
		_, serial := serialTime(number, time.UTC)
		count(&s.serials, serial)
	}
	return true
}

func (s *Survey) addTime(text string, line int) {
	_, iso := isoTime(text, time.UTC)
	var written writtenTime
	if !iso {
		written = splitTime(text)
	}
	count(&s.clocks, iso || written != nil && written[groupHour] != "")
	var times [YearFirst + 1]time.Time
	var valid [YearFirst + 1]bool
	for order := DayFirst; order <= YearFirst; order++ {
		if written != nil {
			times[order], valid[order] = written.resolve(order, time.UTC)
		}
		s.dates[order].add(iso || valid[order], line, text)
	}
	for order := DayFirst; order <= YearFirst; order++ {
		if next := order%YearFirst + 1; valid[order] && valid[next] && !times[order].Equal(times[next]) {
			s.eitherOrder[order].keepFirst(line, text)
		}
	}
}

func (s *Survey) addList(field records.Field) {
	if dimensions := vectorLength(field.Text); dimensions > 0 && (s.vectors == 0 || dimensions == s.dimensions) {
		s.vectors++
		s.dimensions = dimensions
	}
	if field.Text[0] == '[' {
		_, list := bracketedList(field.Text)
		count(&s.lists, list)
	}
	if field.Kind == records.Structure {
		if s.innerIDs == s.Structures {
			_, found := innerID(field.Text)
			count(&s.innerIDs, found)
		}
		s.Structures++
	}
}

// Mark returns the decimal mark that the column's own values show, if they show one and only one.
func (s *Survey) Mark() Mark {
	points, commas := s.numbers[Point].fits, s.numbers[Comma].fits
	switch {
	case points > commas && 2*points > s.Values:
		return Point
	case commas > points && 2*commas > s.Values:
		return Comma
	default:
		return UnknownMark
	}
}

// Order returns the date order that fits more of the column's values than any other, if there is one.
func (s *Survey) Order() Order {
	for order := DayFirst; order <= YearFirst; order++ {
		next, last := order%YearFirst+1, (order+1)%YearFirst+1
		if s.dates[order].fits > max(s.dates[next].fits, s.dates[last].fits) {
			return order
		}
	}
	return UnknownOrder
}

// SettleMark returns the mark to read the column with. Where its values leave that open, it takes the rest of the
// file's, and then that of a file whose delimiter is a comma.
func (s *Survey) SettleMark(ofFile Mark, commaDelimited bool) (Mark, error) {
	switch doubt := s.eitherMark; {
	case s.Mark() != UnknownMark:
		return s.Mark(), nil
	case ofFile != UnknownMark:
		return ofFile, nil
	case doubt.Line == 0 || commaDelimited && !strings.Contains(doubt.Text, ","):
		return Point, nil
	default:
		return Point, fmt.Errorf("%q on line %d could have a decimal mark or a thousands separator: give --decimal point or --decimal comma",
			doubt.Text, doubt.Line)
	}
}

// SettleOrder returns the order to read the column with. Where its values leave that open, it takes the rest of the file's.
func (s *Survey) SettleOrder(ofFile Order) (Order, error) {
	best := DayFirst
	for order := MonthFirst; order <= YearFirst; order++ {
		if s.dates[order].fits > s.dates[best].fits {
			best = order
		}
	}
	if ofFile != UnknownOrder && s.dates[ofFile].fits == s.dates[best].fits {
		return ofFile, nil
	}
	for order := DayFirst; order <= YearFirst; order++ {
		tied := min(s.dates[order].fits, s.dates[order%YearFirst+1].fits) == s.dates[best].fits
		if doubt := s.eitherOrder[order]; tied && doubt.Line > 0 {
			return best, fmt.Errorf("%q on line %d can be read as more than one date: give --date-order dmy, mdy or ymd", doubt.Text, doubt.Line)
		}
	}
	// Each value may fit only one order, and not all the same one.
	return best, nil
}

// Serials reports whether every value could be a spreadsheet's serial number of a date.
func (s *Survey) Serials() bool { return s.Values > 0 && s.serials == s.Values }

// Hours reports whether every number that could be a time has the form yyyymmddhh.
func (s *Survey) Hours() bool { return s.hours > 0 && s.hours == s.counted }

// Measures reports whether every value is a number with a unit.
func (s *Survey) Measures() bool { return s.Values > 0 && s.measures == s.Values }

// Wholes reports whether every value is a whole number that loses nothing as one.
func (s *Survey) Wholes() bool { return s.codes == 0 && s.wholes[Point].fits == s.Values }
