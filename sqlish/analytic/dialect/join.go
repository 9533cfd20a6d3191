package dialect

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var joinWords = map[pg.JoinType]string{
	pg.JoinType_JOIN_INNER: " JOIN ", pg.JoinType_JOIN_LEFT: " LEFT JOIN ",
	pg.JoinType_JOIN_RIGHT: " RIGHT JOIN ", pg.JoinType_JOIN_FULL: " FULL JOIN ",
}

func (a *analyzer) join(j *pg.JoinExpr) (string, []*source) {
	firstScan := len(a.scans)
	leftSQL, left := a.fromItem(j.Larg)
	middleScan := len(a.scans)
	var rightSQL string
	var right []*source
	a.seeing(slices.Concat(a.scope.ranges, left), func() { rightSQL, right = a.fromItem(j.Rarg) })
	both := combine(left, right)

	merged, columns, on := a.using(j, visible(left), visible(right))
	subLinks, outerUses := a.subLinks, a.scope.outerUses()
	if j.Quals != nil {
		a.seeing(both, func() { on = a.condition(j.Quals, clause{name: "JOIN/ON"}) })
	}
	keepsLeft := j.Jointype == pg.JoinType_JOIN_LEFT || j.Jointype == pg.JoinType_JOIN_FULL
	keepsRight := j.Jointype == pg.JoinType_JOIN_RIGHT || j.Jointype == pg.JoinType_JOIN_FULL
	if !keepsLeft {
		a.narrow(on.lookups, firstScan, middleScan)
	}
	if !keepsRight {
		a.narrow(on.lookups, middleScan, len(a.scans))
	}
	for i, r := range both {
		r.qualified = true
		r.nullable = r.nullable || i < len(left) && keepsRight || i >= len(left) && keepsLeft
	}

	filter, kind, inner := on.filterSQL(), j.Jointype, j.Rarg
	if a.subLinks > subLinks || a.scope.outerUses() > outerUses {
		// DuckDB takes neither a subquery nor an outer query's column in an outer join's condition, but it does in a
		// lateral filter.
		if kind == pg.JoinType_JOIN_RIGHT {
			kind, inner, leftSQL, rightSQL = pg.JoinType_JOIN_LEFT, j.Larg, rightSQL, leftSQL
		}
		if kind == pg.JoinType_JOIN_LEFT && inner.GetJoinExpr() == nil {
			rightSQL, filter = filteredItem(rightSQL, " WHERE "+filter), "TRUE"
		}
	}
	sql := "(" + leftSQL + joinWords[kind] + rightSQL + " ON " + filter + ")"
	a.spend(sql)
	whole := &source{columns: columns}
	if j.Alias != nil {
		whole.columns = copyColumns(columns)
		whole.rename(j.Alias)
		return sql, []*source{whole}
	}
	if j.JoinUsingAlias != nil {
		both = combine(both, []*source{{name: j.JoinUsingAlias.Aliasname, columns: merged, qualified: true}})
	}
	return sql, append(both, whole)
}

func copyColumns(columns []*column) []*column {
	copies := make([]*column, len(columns))
	for i, c := range columns {
		copies[i] = new(*c)
	}
	return copies
}

// using returns the columns that USING or NATURAL merges, all of the join's columns, and the condition.
func (a *analyzer) using(j *pg.JoinExpr, left, right []*column) (merged, all []*column, on expr) {
	names := namesOf(j.UsingClause)
	if j.IsNatural {
		for _, c := range left {
			if findColumn(right, c.name) != nil {
				names = append(names, c.name)
			}
		}
	}
	var equalities []expr
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			failf(schema.DuplicateColumn, "column name %q appears more than once in USING clause", name)
		}
		l := usingColumn(left, name, "left")
		r := usingColumn(right, name, "right")
		equalities = append(equalities, a.operator("=", l, r))
		merged = append(merged, a.merge(j.Jointype, name, l, r))
	}
	rest := slices.DeleteFunc(slices.Concat(left, right), func(c *column) bool { return slices.Contains(names, c.name) })
	return merged, slices.Concat(merged, rest), allOf(equalities)
}

func usingColumn(columns []*column, name, side string) expr {
	c := findColumn(columns, name)
	if c == nil {
		failf(schema.UndefinedColumn, "column %q specified in USING clause does not exist in %s table", name, side)
	}
	e := c.expr
	e.column = c
	return e
}

func (a *analyzer) merge(kind pg.JoinType, name string, l, r expr) *column {
	pair := a.unify("JOIN/USING", []expr{l, r})
	kept, converted := l, pair[0]
	switch kind {
	case pg.JoinType_JOIN_FULL:
		return &column{field: field{name: name, expr: oneOf("coalesce("+joinSQL(pair)+")", pair)}}
	case pg.JoinType_JOIN_RIGHT:
		kept, converted = r, pair[1]
	default:
	}
	if kept.typ == converted.typ {
		return kept.column
	}
	return &column{field: field{name: name, expr: held(converted.sql, converted)}}
}
