package rank

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// maxRanges is how many numbers or times of one filter may be looked up by their ranges.
	maxRanges = 4
	// A filter that keeps less than one in narrowShare of at least costlyRows would gain by an index of its ranges.
	narrowShare = 8
	costlyRows  = 2048
)

// limit is what a comparison says of a number or a time that changes only when its row does.
type limit struct {
	subject *expr.Expr
	value   *expr.Expr
	// The subject is at least the value, at most the value, or both.
	least, most bool
	// formula is shared by the limits of one subject.
	formula *standing.Formula
}

// findLimits gives the conditions that have one their limit.
func findLimits(conditions []condition) {
	var formulas []*standing.Formula
	for i := range conditions {
		subject, value, least, most := conditions[i].test.Limit()
		if subject == nil || subject.Moves() || subject.Unbounded() != "" {
			continue
		}
		formula := standing.NewRange(subject)
		switch same := slices.IndexFunc(formulas, formula.Same); {
		case same >= 0:
			formula = formulas[same]
		case len(formulas) == maxRanges:
			return
		default:
			formulas = append(formulas, formula)
		}
		conditions[i].limit = &limit{subject: subject, value: value, least: least, most: most, formula: formula}
	}
}

// valueRange is the values that a subject's limits leave it, ends included. Comparing as floats only widens it.
type valueRange struct {
	*limit
	low, high float64
}

// useLimit narrows the range of a limit's subject.
func (f *filter) useLimit(l *limit) {
	v, err := l.value.Eval(&f.env, nil)
	x := v.Float()
	if v.Type().Form() == schema.IntForm {
		x = float64(v.Int())
	}
	if err != nil || v.IsNull() || math.IsNaN(x) {
		return // the condition itself deals with these, if any row reaches it
	}
	i := slices.IndexFunc(f.ranges, func(r valueRange) bool { return r.formula == l.formula })
	if i < 0 {
		i, f.ranges = len(f.ranges), append(f.ranges, valueRange{limit: l, low: math.Inf(-1), high: math.Inf(1)})
	}
	if r := &f.ranges[i]; l.least {
		r.low = max(r.low, x)
	}
	if r := &f.ranges[i]; l.most {
		r.high = min(r.high, x)
	}
}

// useRanges drives the filter by the narrowest range that has an index.
func (f *filter) useRanges() error {
	for _, r := range f.ranges {
		if f.rows <= batchRows {
			break
		}
		kept := f.findStanding(r.formula)
		if kept == nil {
			continue
		}
		list, err := f.openStanding(kept)
		if err != nil {
			return err
		}
		if list == nil {
			continue
		}
		most := standing.NumberMerit(r.high)
		if math.IsInf(r.high, 1) {
			most = standing.BestMerit // NaN is above infinity
		}
		if first, end, rows := list.Range(standing.NumberMerit(r.low), most); rows < f.rows {
			f.rows = rows
			f.driver = driver{shape: inRange, subject: r.subject, list: list, first: first, runs: end - first, rows: f.driver.rows[:0]}
		}
	}
	return nil
}

// askForRanges comes after a run. It asks for indexes if the filter has had to test many rows for each that passed.
func (f *filter) askForRanges() {
	if f.tested < costlyRows || f.passed > f.tested/narrowShare {
		return
	}
	for _, r := range f.ranges {
		if !isAge(f.view.Def, r.subject) || !math.IsInf(r.high, 1) { // the newest rows have an index of their own
			_ = f.askStanding(r.formula, false) // this run is over, so there is nothing to put off
		}
	}
}

// bestMerit returns one that no row which passes can exceed under a sort key.
func (f *filter) bestMerit(k *sortKey) uint64 {
	column, isColumn := k.value.AsColumn()
	for _, r := range f.ranges {
		if limited, ok := r.subject.AsColumn(); ok && isColumn && limited == column && !k.nullsFirst {
			return standing.NumberMerit(max(k.sign()*r.low, k.sign()*r.high))
		}
	}
	return standing.BestMerit
}

// eachInRange visits the rows of the driver's tiers, once each.
func (f *filter) eachInRange(visit func(rows []uint32) error) error {
	f.seen.reset(f.view.Rows.End())
	for tier := range f.driver.runs {
		listed, _ := f.driver.list.Tier(f.driver.first + tier)
		err := f.eachOf(listed, func(rows []uint32) error {
			return visit(f.seen.addNew(rows[:0], f.view.Rows.Live().Filter(rows[:0], rows)))
		})
		if err != nil {
			return err
		}
	}
	return nil
}
