package dialect

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// sortKey is an element of ORDER BY.
type sortKey struct {
	expr
	direction string
	// place is the key's position in the select list, counted from 1, or zero.
	place int
}

// text returns the key's position if it has one, so that a volatile target is not computed a second time to be sorted.
// A reg type is the exception: its target may yet become a name, and it sorts by its number.
func (k sortKey) text() string {
	if k.place > 0 && !isReg(k.typ.Element()) {
		return strconv.Itoa(k.place)
	}
	return keySQL(k.expr)
}

// keySQL returns the text of a key to sort or group by, which DuckDB must not take for a position.
func keySQL(e expr) string {
	if e.constant {
		return "coalesce(" + e.sql + ", NULL)"
	}
	return e.sql
}

func orderSQL(keys []sortKey) string {
	parts := make([]string, len(keys))
	for i, k := range keys {
		parts[i] = k.text() + k.direction
	}
	return listClause(" ORDER BY ", parts)
}

// plainName returns the name that n is, if it is an unqualified one.
func plainName(n *pg.Node) string {
	if fields := n.GetColumnRef().GetFields(); len(fields) == 1 {
		return lastName(fields)
	}
	return ""
}

// listPosition returns the index in a select list that n stands for, if it is a constant.
func listPosition(n *pg.Node, clauseName string, targets int) (int, bool) {
	c := n.GetAConst()
	if c == nil {
		return 0, false
	}
	if c.GetIval() == nil {
		failAt(c.Location, schema.Syntax, "non-integer constant in %s", clauseName)
	}
	position := int(c.GetIval().Ival)
	if position < 1 || position > targets {
		failAt(c.Location, schema.InvalidColumnReference, "%s position %d is not in select list", clauseName, position)
	}
	return position - 1, true
}

// resultKey resolves a key of ORDER BY or DISTINCT ON: a bare name is a column of the result before it is one of
// FROM. In a window or an aggregate there is no result, and s is nil.
func (a *analyzer) resultKey(n *pg.Node, s *statement, clauseName string) sortKey {
	if s == nil {
		return sortKey{expr: a.settle(a.expr(n))}
	}
	found, ok := listPosition(n, clauseName, len(s.targets))
	name := plainName(n)
	a.charge(len(s.targets))
	for i, target := range s.targets {
		if target.name != name {
			continue
		}
		if ok && s.targets[found].sql != target.sql {
			failAt(locationOf(n), schema.AmbiguousColumn, "%s %q is ambiguous", clauseName, name)
		}
		found, ok = i, true
	}
	if !ok {
		e := a.settle(a.expr(n))
		return sortKey{expr: e, place: 1 + slices.IndexFunc(s.targets, func(f field) bool { return f.sql == e.sql })}
	}
	s.targets[found].expr = a.settle(s.targets[found].expr)
	a.spend(s.targets[found].sql)
	return sortKey{expr: s.targets[found].expr, place: found + 1}
}

func (a *analyzer) sortKeys(list []*pg.Node, s *statement) []sortKey {
	checkTargetCount(len(list))
	keys := make([]sortKey, len(list))
	for i, n := range list {
		by := n.GetSortBy()
		keys[i] = a.resultKey(by.Node, s, "ORDER BY")
		keys[i].direction = directionOf(by)
		if err := checkOrdered(keys[i].typ); err != nil {
			fail(schema.At(err, int(locationOf(by.Node))+1))
		}
	}
	return keys
}

// checkOrdered refuses the types whose text, which DuckDB would compare, is not in PostgreSQL's order.
func checkOrdered(t schema.Type) error {
	switch t.Element() {
	case schema.JSON:
		return schema.Errorf(schema.UndefinedFunction, "could not identify an ordering operator for type json")
	case schema.JSONB:
		return schema.Errorf(schema.Unsupported, "ordering jsonb values is not supported").
			WithHint("Take a field out with ->> and cast it.")
	default:
		return nil
	}
}

func directionOf(by *pg.SortBy) string {
	descending := by.SortbyDir == pg.SortByDir_SORTBY_DESC
	if by.SortbyDir == pg.SortByDir_SORTBY_USING {
		op := builtinName(by.UseOp)
		if op != "<" && op != ">" {
			failAt(by.Location, schema.WrongObjectType, "operator %s is not a valid ordering operator", op)
		}
		descending = op == ">"
	}
	direction := " ASC"
	if descending {
		direction = " DESC"
	}
	if by.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST ||
		descending && by.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST {
		return direction + " NULLS FIRST"
	}
	return direction + " NULLS LAST"
}

func (a *analyzer) distinct(list []*pg.Node, s *statement, order []sortKey) string {
	if len(list) == 0 {
		return ""
	}
	if list[0].GetNode() == nil {
		a.settleTargets(s)
		for _, k := range order {
			if k.place == 0 {
				failf(schema.InvalidColumnReference, "for SELECT DISTINCT, ORDER BY expressions must appear in select list")
			}
		}
		return "DISTINCT "
	}
	checkTargetCount(len(list))
	keys := make([]string, len(list))
	unsorted := map[string]bool{}
	for i, n := range list {
		keys[i] = a.resultKey(n, s, "DISTINCT ON").text()
		unsorted[keys[i]] = true
	}
	for _, k := range order {
		if len(unsorted) > 0 && !slices.Contains(keys, k.text()) {
			failAt(locationOf(list[0]), schema.InvalidColumnReference,
				"SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
		}
		delete(unsorted, k.text())
	}
	return listClause("DISTINCT ON (", keys) + ") "
}

// ending returns the text of ORDER BY, LIMIT and OFFSET.
func (a *analyzer) ending(q *pg.SelectStmt, order []sortKey) string {
	sql := orderSQL(order)
	offset := "0"
	if q.LimitOffset != nil {
		offset = a.rowCount(q.LimitOffset, "OFFSET")
	}
	switch {
	case q.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES:
		if len(q.DistinctClause) > 0 || a.scope.windowed || len(a.scope.sets) > 0 {
			refuse("WITH TIES together with DISTINCT, a window or a set-returning function")
		}
		count := a.rowCount(q.LimitCount, "LIMIT")
		for i := range order {
			order[i].place = 0
		}
		rank := "rank() OVER (" + orderSQL(order) + ")"
		sql = " QUALIFY " + count + " > 0 AND " + rank + " - coalesce(" + offset + ", 0) <= " + count + sql
	case q.LimitCount != nil:
		sql += " LIMIT " + a.rowCount(q.LimitCount, "LIMIT")
	}
	if q.LimitOffset != nil {
		sql += " OFFSET " + offset
	}
	return sql
}

func (a *analyzer) rowCount(n *pg.Node, name string) string {
	var e expr
	uses := a.scope.uses
	a.within(clause{name: name}, func() { e = a.expr(n) })
	if a.scope.uses != uses {
		failAt(locationOf(n), schema.InvalidColumnReference, "argument of %s must not contain variables", name)
	}
	if !e.untyped() && categoryOf(e.typ) != numberCategory {
		failAt(locationOf(n), schema.TypeMismatch, "argument of %s must be type bigint, not type %s", name, e.typeName())
	}
	e = a.to(e, schema.Int8)
	if !e.constant || e.value.IsNull() {
		return e.sql
	}
	if e.value.Int() < 0 {
		failAt(locationOf(n), schema.InvalidArgument, "%s must not be negative", name)
	}
	const mostRows = 1<<62 - 1 // DuckDB refuses more
	return schema.NewInt(schema.Int8, min(e.value.Int(), mostRows)).String()
}
