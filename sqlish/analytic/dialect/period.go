package dialect

import (
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Bound says that a query needs only the rows whose time is not before a moment, or else not after it.
type Bound struct {
	Upper bool
	// Next is another of the same scan, or nil.
	Next *Bound
	moment
}

// moment is a time that is known before a query runs: the statement's own or an operand, moved by some intervals.
type moment struct {
	start  *Operand
	shifts []momentShift
	// local is set if start was read in another zone than it will be.
	local bool
}

type momentShift struct {
	by   Operand
	back bool
}

// Time returns the bound, or one that is a little wider. It reports false if it can tell none.
func (b *Bound) Time(args []schema.Value, now schema.Time) (schema.Time, bool) {
	const (
		day                  = 24 * time.Hour
		farthest, mostMonths = 50 * 365 * day, 50 * 12 // within which nothing overflows
	)
	// The slack is for what the calendar and the zone may do.
	at, slack := now, time.Duration(0)
	if b.local {
		slack = day
	}
	if b.start != nil {
		start := b.start.value(args)
		if at = start.Time(); start.IsNull() || at > now.Add(farthest) || at < now.Add(-farthest) {
			return 0, false
		}
	}
	for _, s := range b.shifts {
		by := s.by.value(args)
		length, err := by.Duration()
		months := max(int64(by.Months()), -int64(by.Months()))
		if by.IsNull() || err != nil || length.Abs() > farthest || months > mostMonths {
			return 0, false
		}
		if s.back {
			length = -length
		}
		if by.Months() != 0 || by.Days() != 0 {
			slack += day + time.Duration(months)*3*day
		}
		at = at.Add(length)
	}
	if !b.Upper {
		slack = -slack
	}
	return at.Add(slack), true
}

// momentOf returns nil unless e is one.
func momentOf(e expr) *moment {
	switch operands := operandsOf([]expr{e}); {
	case e.typ != schema.Timestamptz:
		return nil
	case operands != nil:
		return &moment{start: &operands[0]}
	case strings.Trim(e.sql, "()") == connectionValue("now"):
		return &moment{}
	default:
		return e.moment
	}
}

// shifted returns the moment that a call makes of another, or nil.
func shifted(name string, args []expr) *moment {
	const mostShifts = 4
	if name != "+" && name != "-" || len(args) != 2 || args[1].typ != schema.Interval {
		return nil
	}
	from, by := momentOf(args[0]), operandsOf(args[1:])
	if from == nil || by == nil || len(from.shifts) == mostShifts {
		return nil
	}
	return &moment{start: from.start, local: from.local, shifts: append(slices.Clip(from.shifts), momentShift{by: by[0], back: name == "-"})}
}

// bounds returns what follows for scans from lesser being before greater.
func bounds(lesser, greater expr) (all []condition) {
	for i, sides := range [...][2]expr{{greater, lesser}, {lesser, greater}} {
		if column, at := sides[0].column, momentOf(sides[1]); at != nil && column != nil && column.origin != nil && sides[0].typ == schema.Timestamptz {
			all = append(all, condition{column: *column.origin, bound: &Bound{Upper: i == 1, moment: *at}, partial: true})
		}
	}
	return all
}
