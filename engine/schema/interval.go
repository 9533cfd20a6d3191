package schema

import (
	"cmp"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"time"
)

const (
	monthsPerYear  = 12
	microsPerMonth = 30 * microsPerDay
)

// intervalUnit is worth so many months, or else so many nanoseconds.
type intervalUnit struct {
	names  string
	months int64
	length time.Duration
}

// Positions in intervalUnits.
const (
	unitYear = iota
	unitMonth
	unitWeek
	unitDay
	unitHour
	unitMinute
	unitSecond
)

var intervalUnits = [...]intervalUnit{
	unitYear:   {names: "y yr yrs year years", months: monthsPerYear},
	unitMonth:  {names: "mon mons month months", months: 1},
	unitWeek:   {names: "w week weeks", length: 7 * 24 * time.Hour},
	unitDay:    {names: "d day days", length: 24 * time.Hour},
	unitHour:   {names: "h hr hrs hour hours", length: time.Hour},
	unitMinute: {names: "m min mins minute minutes", length: time.Minute},
	unitSecond: {names: "s sec secs second seconds", length: time.Second},
	{names: "ms msec msecs msecond mseconds millisecond milliseconds", length: time.Millisecond},
	{names: "us µs μs usec usecs usecond useconds microsecond microseconds", length: time.Microsecond},
	{names: "ns", length: time.Nanosecond},
	{names: "dec decs decade decades", months: 10 * monthsPerYear},
	{names: "c cent century centuries", months: 100 * monthsPerYear},
	{names: "mil mils millennium millennia", months: 1000 * monthsPerYear},
}

var unitsByName = func() map[string]int {
	byName := make(map[string]int)
	for i, unit := range intervalUnits {
		for name := range strings.FieldsSeq(unit.names) {
			byName[name] = i
		}
	}
	return byName
}()

// quantity is a signed number with its whole part kept exact.
type quantity struct {
	sign     int64
	whole    int64 // -1 if too large
	fraction float64
}

// intervalParser sums the fields of an interval.
type intervalParser struct {
	scanner
	months, micros int64
	days           int64  // how many of those in micros were written as days
	seen           uint16 // a bit for each unit given
	overflow       bool
}

func parseInterval(_ Type, text string, _ *time.Location) (Value, error) {
	v, err := ParseInterval(text)
	v.str = ""
	return v, err
}

// ParseInterval is [Parse] of an interval, except that it keeps the [Value.Days] that are written.
func ParseInterval(text string) (Value, error) {
	p := intervalParser{scanner: scanner{strings.ToLower(trimSpace(text))}}
	var ok bool
	if p.accept('p') {
		ok = p.designated()
	} else {
		ok = p.fields()
	}
	switch {
	case !ok || p.seen == 0:
		return Value{}, invalidSyntax(InvalidTime, Interval, text).
			WithHint("Write a duration as '90s', '1h', '7d' or '1 day 12 hours'.")
	case p.overflow || p.months != int64(int32(p.months)):
		return Value{}, Errorf(TimeOutOfRange, `interval field value out of range: "%s"`, clip(text))
	}
	return NewInterval(int32(p.months), p.micros).WithDays(int32(p.days)), nil
}

// Days returns how many days of an interval's [Value.Int] are days of the calendar, which a SELECT tells from 24 hours.
// Unless [Value.WithDays] has said otherwise, all the whole ones are.
func (v Value) Days() int32 {
	days := v.num / microsPerDay
	if v.str != "" {
		days, _ = strconv.ParseInt(v.str, 10, 32) // as WithDays wrote it
	}
	return int32(days)
}

// WithDays returns an interval of the same length with other [Value.Days].
func (v Value) WithDays(days int32) Value {
	v.str = ""
	if days != v.Days() {
		v.str = strconv.Itoa(int(days))
	}
	return v
}

func (p *intervalParser) quantity(sign int64) (quantity, bool) {
	whole, digits := p.number()
	ok := digits > 0 || len(p.rest) > 1 && p.rest[0] == '.' && isDigit(p.rest[1])
	return quantity{sign: sign, whole: whole, fraction: p.fraction()}, ok
}

// fields reads PostgreSQL's forms and Go's. A sign covers the fields that follow it without a space, as in -1h30m.
func (p *intervalParser) fields() bool {
	p.accept('@')
	sign := int64(1)
	for !p.done() {
		if p.skipSpace() || p.accept(',') {
			sign = 1
			continue
		}
		if p.rest == "ago" {
			p.months, p.days, p.micros = -p.months, -p.days, -p.micros
			break
		}
		sign = cmp.Or(p.sign(), sign)
		p.skipSpace()
		q, ok := p.quantity(sign)
		if !ok || !p.field(q) {
			return false
		}
	}
	return true
}

func (p *intervalParser) field(q quantity) bool {
	switch {
	case p.accept(':'):
		return q.fraction == 0 && p.clock(q)
	case p.accept('-'):
		months, ok := p.quantity(q.sign)
		return ok && q.fraction == 0 && months.whole < monthsPerYear && p.add(q, unitYear) && p.add(months, unitMonth)
	}
	p.skipSpace()
	name := p.span(func(c byte) bool { return isLetter(c) || c >= 0x80 })
	if unit, ok := unitsByName[name]; ok {
		return p.add(q, unit)
	}
	if name != "" {
		return false
	}
	// A bare number is seconds at the end, and days before a clock.
	if p.done() {
		return p.add(q, unitSecond)
	}
	hours, ok := p.quantity(cmp.Or(p.sign(), 1))
	return ok && p.accept(':') && p.add(q, unitDay) && p.clock(hours)
}

// clock reads what follows "first:" in h:m, h:m:s or m:s.f.
func (p *intervalParser) clock(first quantity) bool {
	second, ok := p.quantity(first.sign)
	p.overflow = p.overflow || second.whole >= 60
	switch {
	case !ok:
		return false
	case second.fraction != 0:
		return p.add(first, unitMinute) && p.add(second, unitSecond)
	case !p.accept(':'):
		return p.add(first, unitHour) && p.add(second, unitMinute)
	}
	third, ok := p.quantity(first.sign)
	p.overflow = p.overflow || third.whole > 60
	return ok && p.add(first, unitHour) && p.add(second, unitMinute) && p.add(third, unitSecond)
}

// designated reads ISO 8601's form after its P.
func (p *intervalParser) designated() bool {
	designators, first := "ymwd", unitYear
	for !p.done() {
		if first == unitYear && p.accept('t') {
			designators, first = "hms", unitHour
			continue
		}
		q, ok := p.quantity(cmp.Or(p.sign(), 1))
		i := strings.IndexByte(designators, p.peek())
		if !ok || i < 0 || !p.add(q, first+i) {
			return false
		}
		p.take(1)
	}
	return true
}

// add reports false if the unit was given before.
func (p *intervalParser) add(q quantity, index int) bool {
	if p.seen&(1<<index) != 0 {
		return false
	}
	p.seen |= 1 << index
	unit := &intervalUnits[index]
	switch {
	case unit.months == 1:
		p.accumulate(&p.months, q, 1, 0)
		p.accumulate(&p.micros, q, 0, microsPerMonth)
		p.days += q.sign * int64(q.fraction*(microsPerMonth/microsPerDay))
	case unit.months > 1:
		p.accumulate(&p.months, q, unit.months, unit.months)
	case unit.length == time.Nanosecond && q.whole >= 0:
		const perMicro = int64(time.Microsecond)
		p.accumulate(&p.micros, quantity{q.sign, q.whole / perMicro, float64(q.whole%perMicro) / float64(perMicro)}, 1, 1)
	default:
		p.accumulate(&p.micros, q, unit.length.Microseconds(), unit.length.Microseconds())
		days := unit.length.Microseconds() / microsPerDay
		p.days += q.sign * (q.whole*days + int64(q.fraction*float64(days)))
	}
	return true
}

func (p *intervalParser) accumulate(total *int64, q quantity, wholeScale, fractionScale int64) {
	high, whole := bits.Mul64(uint64(q.whole), uint64(wholeScale))
	size := whole + uint64(math.RoundToEven(q.fraction*float64(fractionScale)))
	sum, ok := checkedAdd(*total, q.sign*int64(size))
	p.overflow = p.overflow || !ok || q.whole < 0 || high != 0 || max(whole, size) > math.MaxInt64 || sum == math.MinInt64
	*total = sum
}

func checkedAdd(a, b int64) (int64, bool) {
	sum := a + b
	return sum, (sum > a) == (b > 0)
}

func appendInterval(dst []byte, v Value, _ *time.Location) []byte {
	months, days := v.months, int64(v.Days())
	start, afterNegative := len(dst), false
	begin := func(n int64) {
		if len(dst) > start {
			dst = append(dst, ' ')
		}
		if afterNegative && n > 0 {
			dst = append(dst, '+')
		}
		afterNegative = n < 0
	}
	counts := [...]int64{int64(months / monthsPerYear), int64(months % monthsPerYear), days}
	for i, unit := range [...]string{"year", "mon", "day"} {
		if counts[i] != 0 {
			begin(counts[i])
			dst = appendCount(dst, counts[i], unit)
		}
	}
	clock := v.num - days*microsPerDay
	if clock == 0 && len(dst) > start {
		return dst
	}
	begin(clock)
	if clock < 0 {
		dst = append(dst, '-')
	}
	return appendClock(dst, max(clock, -clock))
}

func appendCount(dst []byte, n int64, unit string) []byte {
	dst = append(append(strconv.AppendInt(dst, n, 10), ' '), unit...)
	if n != 1 {
		dst = append(dst, 's')
	}
	return dst
}

// WithoutMonths returns an interval with each month turned into 30 days, as a [Batch] or an array must hold it.
func (v Value) WithoutMonths() (Value, error) {
	if v.months == 0 {
		if v.typ == Interval {
			v.str = ""
		}
		return v, nil
	}
	months := int64(v.months)
	micros, ok := checkedAdd(v.num, months*microsPerMonth)
	if !ok || max(months, -months) > math.MaxInt64/microsPerMonth {
		return Value{}, Interval.OutOfRange()
	}
	return NewInterval(0, micros), nil
}

// Duration returns an interval's length, taking a month as 30 days.
func (v Value) Duration() (time.Duration, error) {
	const maxMicros = math.MaxInt64 / int64(time.Microsecond)
	flat, err := v.WithoutMonths()
	if err != nil || flat.num > maxMicros || flat.num < -maxMicros {
		return 0, Errorf(TimeOutOfRange, `duration "%s" is out of range`, v).WithHint("A duration is at most 292 years.")
	}
	return time.Duration(flat.num) * time.Microsecond, nil
}

// FormatDuration writes d in the largest unit that divides it, such as "7 days" or "90 minutes".
func FormatDuration(d time.Duration) string {
	if d == 0 {
		return "0 seconds"
	}
	names := [...]string{"day", "hour", "minute", "second", "millisecond"}
	for i, name := range names {
		if length := intervalUnits[unitDay+i].length; d%length == 0 {
			return View(appendCount(nil, int64(d/length), name))
		}
	}
	return View(appendCount(nil, d.Microseconds(), "microsecond"))
}
