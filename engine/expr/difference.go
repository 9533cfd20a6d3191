package expr

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// difference is a way in which an expression can give another result than in PostgreSQL.
type difference uint8

const (
	untruncatedDivision difference = iota
	roundingToReal
	fixedDay
	hoursAsDays // the same difference, where it shows in any zone
)

var differenceWarnings = [...]struct{ message, hint string }{
	untruncatedDivision: {
		"/ does not truncate here, as it does between integers in SELECT and in PostgreSQL",
		"Write trunc(a / b) to drop the fraction, or a / b::float8 to keep it.",
	},
	roundingToReal: {
		"a constant is rounded to meet a real column here, which it is not in SELECT or in PostgreSQL",
		"Cast the constant to real, or the column to float8, to say which is meant.",
	},
	fixedDay: {
		"a day is 24 hours here, even where the time zone's clocks change, which it is not in SELECT or in PostgreSQL",
		"For calendar days, add them to a timestamp or a date and cast the sum to timestamptz.",
	},
	hoursAsDays: {
		"a day is 24 hours here, so an interval of '36 hours' has a day, which it has not in SELECT or in PostgreSQL",
		"Use extract(epoch FROM …), or the difference of two times, which are the same everywhere.",
	},
}

// Differences collects, as a statement is bound, the places where its result can differ from PostgreSQL's.
type Differences struct {
	// operands has, for each difference, those on which it depends.
	operands [len(differenceWarnings)][]*Expr
}

func (b *binder) note(kind difference, operand *Expr) {
	if b.Params != nil && b.Params.Differences != nil {
		list := &b.Params.Differences.operands[kind]
		*list = append(*list, operand)
	}
}

// noteDays notes the operands that are intervals, of something that tells days from hours. In the difference of two times,
// and in an age, PostgreSQL too makes a day of each 24 hours.
func (b *binder) noteDays(operands ...*Expr) {
	for _, e := range operands {
		if e.typ.Element() == schema.Interval && e.op != "age" && (e.op != OpSub || !e.args[0].typ.IsTime()) {
			b.note(hoursAsDays, e)
		}
	}
}

// Warnings names, once each, the differences that can change the result of one execution.
func (d *Differences) Warnings(env *Env) (warnings []*schema.Error) {
	for kind, operands := range d.operands {
		for _, operand := range operands {
			if difference(kind).shows(operand, env) {
				w := differenceWarnings[kind]
				warnings = append(warnings, &schema.Error{Message: w.message, Hint: w.hint})
				break
			}
		}
	}
	return warnings
}

// shows takes a divisor, a number that is compared with a real, or an interval that is added to a timestamptz.
func (kind difference) shows(operand *Expr, env *Env) bool {
	if kind == fixedDay && !changesClocks(env.Zone) {
		return false
	}
	if operand.perRow || kind == hoursAsDays {
		return true
	}
	v, err := operand.Eval(env, nil)
	if err != nil || v.IsNull() {
		return false
	}
	switch kind {
	case untruncatedDivision:
		size, _ := schema.Cast(v, schema.Float8, nil)
		return size.Float() != 1 && size.Float() != -1
	case roundingToReal:
		stored, _ := applyAsStored(env, nil, []schema.Value{v})
		return stored != v
	case fixedDay, hoursAsDays:
	}
	return operand.days || v.Days() != 0 || v.Int() >= microsPerDay || v.Int() <= -microsPerDay
}

func changesClocks(zone *time.Location) bool {
	if zone == nil {
		return false
	}
	start, end := time.Unix(0, 0).In(zone).ZoneBounds()
	return !start.IsZero() || !end.IsZero()
}
