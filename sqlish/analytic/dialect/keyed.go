package dialect

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// ByKey describes a query that computes nothing: its rows are just those of the [Lookup] of its one scan, which is on the
// primary key.
type ByKey struct {
	// Columns has the relation's column for each of the result's. Where that is a constant, it has the key instead.
	Columns []int
	// Constants holds the constant columns of the result by their places.
	Constants map[int]schema.Value
	// Order is 1 or -1 if the rows are sorted up or down by the key, and otherwise 0.
	Order int
	// Limit and Offset are integers, and NULL if they were not given.
	Limit, Offset Operand
}

// keyed returns nil unless the outermost query, whose WHERE has the conditions, is a [ByKey].
func (a *analyzer) keyed(q *pg.SelectStmt, s *statement, conditions []condition, order []sortKey) *ByKey {
	if len(a.scans) != 1 || len(q.FromClause) != 1 || q.FromClause[0].GetRangeVar() == nil || q.WithClause != nil ||
		len(a.actions) > 0 || len(q.DistinctClause) > 0 || q.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES {
		return nil
	}
	lookup, key := a.scans[0].Lookup, a.scans[0].Relation.PrimaryKey
	if lookup == nil || lookup.Column != key || len(conditions) != 1 || conditions[0].partial {
		return nil
	}
	k := &ByKey{Constants: map[int]schema.Value{}}
	for i, target := range s.targets {
		switch position, plain := positionOf(target.expr); {
		case plain:
			k.Columns = append(k.Columns, position)
		case target.constant && target.typ.IsInteger():
			k.Columns, k.Constants[i] = append(k.Columns, key), target.value
		default:
			return nil
		}
	}
	for i, by := range order {
		switch position, plain := positionOf(by.expr); {
		case !plain || i == 0 && position != key && !a.isOneValue(lookup.Values):
			return nil
		case i > 0:
		case strings.Contains(by.direction, "DESC"):
			k.Order = -1
		default:
			k.Order = 1
		}
	}
	var limited, skipped bool
	k.Limit, limited = a.countOperand(q.LimitCount)
	k.Offset, skipped = a.countOperand(q.LimitOffset)
	if !limited || !skipped {
		return nil
	}
	return k
}

// positionOf returns the column of a scan that e is, unchanged.
func positionOf(e expr) (position int, ok bool) {
	if e.column == nil || e.column.origin == nil || e.column.typ != e.typ {
		return 0, false
	}
	return e.column.origin.position, true
}

func (a *analyzer) isOneValue(values []Operand) bool {
	v := values[0]
	return len(values) == 1 && !v.Value.Type().IsArray() && (v.Param == 0 || !a.params[v.Param-1].IsArray())
}

// countOperand returns a LIMIT or an OFFSET, which has been analyzed already, unless it must be computed.
func (a *analyzer) countOperand(n *pg.Node) (count Operand, ok bool) {
	if n == nil {
		return Operand{Value: schema.Null(schema.Int8)}, true
	}
	var e expr
	a.within(clause{name: "LIMIT"}, func() { e = a.to(a.expr(n), schema.Int8) })
	return Operand{Value: e.value, Param: e.param}, e.constant || e.param > 0
}
