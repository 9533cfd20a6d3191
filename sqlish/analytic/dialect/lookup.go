package dialect

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// condition says that a column equals one of some values, or else another column, or else that it has a bound.
type condition struct {
	column scanned
	values []Operand
	other  *scanned
	bound  *Bound
	// partial is set if the expression can be false although the condition holds.
	partial bool
}

// equalities returns what follows for scans from l being equal to one of the candidates, which have its type.
func equalities(l expr, candidates ...expr) []condition {
	if l.column == nil || l.column.origin == nil {
		return nil
	}
	c := condition{column: *l.column.origin, values: operandsOf(candidates)}
	if c.values == nil {
		if len(candidates) != 1 || candidates[0].column == nil || candidates[0].column.origin == nil {
			return nil
		}
		c.other = candidates[0].column.origin
	}
	return []condition{c}
}

// operandsOf returns nil unless all the expressions are constants or parameters.
func operandsOf(list []expr) []Operand {
	var operands []Operand
	for _, e := range list {
		switch {
		case e.constant:
			operands = append(operands, Operand{Value: e.value})
		case e.param > 0:
			operands = append(operands, Operand{Param: e.param})
		default:
			return nil
		}
	}
	return operands
}

// bothOf returns what follows from all the expressions being true.
func bothOf(list []expr) (all []condition) {
	tests := 0
	for _, e := range list {
		all = append(all, e.lookups...)
		if e.filterSQL() != "TRUE" {
			tests++
		}
	}
	for i := range all {
		all[i].partial = all[i].partial || tests > 1
	}
	return all
}

// eitherOf returns what follows from one of two sets of conditions holding.
func eitherOf(left, right []condition) []condition {
	var either []condition
	for _, l := range left {
		i := slices.IndexFunc(right, func(r condition) bool { return r.column == l.column && r.values != nil })
		if i >= 0 && l.values != nil {
			either = append(either, condition{
				column: l.column, values: slices.Concat(l.values, right[i].values), partial: l.partial || right[i].partial,
			})
		}
	}
	return either
}

// narrow applies a filter's conditions to the scans from first up to end, whose rows it discards. An outer join below
// the filter does no harm: the rows that it makes up for the missing ones have a NULL there, and are discarded too.
func (a *analyzer) narrow(conditions []condition, first, end int) {
	for _, c := range conditions {
		switch {
		case c.column.scan < first || c.column.scan >= end:
		case c.bound != nil:
			if scan := &a.scans[c.column.scan]; scan.Relation.Bounded {
				scan.Bound = &Bound{Upper: c.bound.Upper, Next: scan.Bound, moment: c.bound.moment}
			}
		case c.other != nil:
			a.links = append(a.links, c)
		default:
			a.offer(c.column, c.values)
		}
	}
}

// offer gives a scan a lookup, unless it cannot use it or has a better one.
func (a *analyzer) offer(c scanned, values []Operand) bool {
	scan := &a.scans[c.scan]
	ranks := scan.Relation.Lookups
	rank := slices.Index(ranks, c.position)
	if rank < 0 || scan.Lookup != nil && slices.Index(ranks, scan.Lookup.Column) <= rank {
		return false
	}
	want := scan.Relation.Columns[c.position].Type
	for _, v := range values {
		t := v.Value.Type().Element()
		if v.Param > 0 {
			t = a.params[v.Param-1].Element()
		}
		if !sameValues(t, want) && !sameValues(want, t) {
			return false
		}
	}
	scan.Lookup = &Lookup{Column: c.position, Values: values}
	return true
}

// spreadLookups narrows the scans that are joined by equality to a narrowed one.
func (a *analyzer) spreadLookups() {
	for changed := true; changed; {
		changed = false
		for _, link := range a.links {
			known := a.scans[link.other.scan].Lookup
			if known != nil && known.Column == link.other.position && a.offer(link.column, known.Values) {
				changed = true
			}
		}
	}
}

// sameValues reports whether a cast between two types changes no value, and never fails.
func sameValues(from, to schema.Type) bool {
	return from == to || from.IsInteger() && to.IsInteger() && from < to ||
		(from == schema.Text || from == schema.Varchar) && (to == schema.Text || to == schema.Varchar)
}
