package dialect

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// sortKey is an element of ORDER BY.
type sortKey struct {
	expr
	direction string
	// place is the key's position in the select list, counted from 1, or zero.
	place int
	// byLength sorts an interval by its [lengthOf].
	byLength bool
}

// byLengths returns keys for a clause that only sorts by them, and so need not name them as they are.
func byLengths(keys []sortKey) []sortKey {
	for i, k := range keys {
		keys[i].byLength = k.typ == schema.Interval && !k.constant && !isVolatile(k.sql)
	}
	return keys
}

// text returns the key's position if it has one, so that a volatile target is not computed a second time to be sorted.
// A reg type is the exception: its target may yet become a name, and it sorts by its number.
func (k sortKey) text() string {
	if k.byLength {
		return lengthOf(k.expr).sql
	}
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

// distinct returns the text of a DISTINCT clause, or else that of a QUALIFY clause that does its work.
func (a *analyzer) distinct(list []*pg.Node, s *statement, order []sortKey) (head, qualify string) {
	if len(list) == 0 {
		return "", ""
	}
	if list[0].GetNode() == nil {
		a.settleTargets(s)
		for i := range s.targets {
			s.targets[i].digits = nil // the columns that they need would tell equal rows apart
		}
		for _, k := range order {
			if k.place == 0 {
				failf(schema.InvalidColumnReference, "for SELECT DISTINCT, ORDER BY expressions must appear in select list")
			}
		}
		return "DISTINCT ", ""
	}
	checkTargetCount(len(list))
	keys, partition := make([]string, len(list)), make([]string, len(list))
	unsorted := map[string]bool{}
	for i, n := range list {
		k := a.resultKey(n, s, "DISTINCT ON")
		keys[i], partition[i] = k.text(), keySQL(k.expr)
		unsorted[keys[i]] = true
	}
	for _, k := range order {
		if len(unsorted) > 0 && !slices.Contains(keys, k.text()) {
			failAt(locationOf(list[0]), schema.InvalidColumnReference,
				"SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
		}
		delete(unsorted, k.text())
	}
	window := listClause("PARTITION BY ", partition) + windowOrder(order)
	if len(order) == 0 || len(a.scope.sets) == 0 || strings.Contains(window, "unnest(") {
		return listClause("DISTINCT ON (", keys) + ") ", ""
	}
	// When it sorts by other things, PostgreSQL expands sets only for the rows that it keeps.
	return "", " QUALIFY row_number() OVER (" + window + ") = 1"
}

// keepingSets adds the keys that keep each row's sets together and in order. PostgreSQL sorts before it expands them,
// and DuckDB after.
func (s *scope) keepingSets(order []sortKey, distinct string) []sortKey {
	if len(order) == 0 || len(s.sets) == 0 || distinct != "" || strings.Contains(windowOrder(order), "unnest(") ||
		slices.ContainsFunc(s.sets, isVolatile) {
		return order
	}
	places := "unnest(range(greatest(len(" + strings.Join(s.sets, "), len(") + "))))"
	return append(order, sortKey{expr: expr{sql: "row_number() OVER ()"}}, sortKey{expr: expr{sql: places}})
}

// windowOrder returns the text of a result's ORDER BY for a window, in which a key cannot be a position.
func windowOrder(order []sortKey) string {
	order = slices.Clone(order)
	for i := range order {
		order[i].place = 0
	}
	return orderSQL(order)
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
		rank := "rank() OVER (" + windowOrder(order) + ")"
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
