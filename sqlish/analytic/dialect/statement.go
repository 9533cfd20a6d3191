package dialect

import (
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// statement is an analyzed query. Its targets are printed last, so that whoever uses it can still convert them.
type statement struct {
	head    string
	targets []field
	tail    string
	// bare says that there is no clause but the select list.
	bare bool
	// transparent says that each row of the result depends on one row of FROM alone.
	transparent bool
}

func (s *statement) text() string {
	parts := make([]string, len(s.targets))
	for i, target := range s.targets {
		parts[i] = target.sql + " AS " + columnName(i)
	}
	if len(parts) == 0 {
		// DuckDB has no rows without columns.
		parts = []string{"TRUE"}
	}
	return s.head + strings.Join(parts, ", ") + s.tail
}

func (a *analyzer) settleTargets(s *statement) {
	for i := range s.targets {
		s.targets[i].expr = a.settle(s.targets[i].expr)
	}
}

// subquery analyzes a query whose unknown columns are text.
func (a *analyzer) subquery(n *pg.Node) *statement {
	s := a.query(n.GetSelectStmt())
	a.settleTargets(s)
	return s
}

func (a *analyzer) query(q *pg.SelectStmt) *statement {
	switch {
	case q == nil:
		refuse("a statement that changes data inside a query")
	case q.IntoClause != nil:
		refuse("SELECT INTO")
	case len(q.LockingClause) > 0:
		refuse("locking rows with FOR UPDATE or FOR SHARE")
	}
	a.push()
	defer a.pop()
	with := a.with(q.WithClause)
	var s *statement
	switch {
	case q.Op != pg.SetOperation_SETOP_NONE:
		s = a.reading(q, a.setOperation(q, a.query(q.Larg), a.query(q.Rarg)))
	case len(q.ValuesLists) > 0:
		s = a.reading(q, a.values(q.ValuesLists))
	default:
		s = a.plainSelect(q)
	}
	s.head = with + s.head
	s.bare = s.bare && with == ""
	a.spend(s.head)
	a.spend(s.tail)
	return s
}

// table is the text of a set operation or a VALUES list, with the names and types of its columns.
type table struct {
	sql     string
	targets []field
}

// reading returns the statement that reads all of t under the ORDER BY and LIMIT of q.
func (a *analyzer) reading(q *pg.SelectStmt, t table) *statement {
	alias := a.newName("t")
	columns := columnsOf(alias, t.targets, false)
	a.scope.ranges = []*source{{columns: columns}}
	s := &statement{head: "SELECT ", tail: " FROM (" + t.sql + ") AS " + alias}
	names := make([]string, len(columns))
	for i, c := range columns {
		s.targets = append(s.targets, c.field)
		names[i] = columnName(i)
	}
	if len(names) > 0 {
		s.tail += "(" + strings.Join(names, ", ") + ")"
	}
	a.scope.clause = clause{name: "ORDER BY"}
	s.tail += a.ending(q, a.sortKeys(q.SortClause, s))
	return s
}

var setWords = map[pg.SetOperation]string{
	pg.SetOperation_SETOP_UNION:     "UNION",
	pg.SetOperation_SETOP_INTERSECT: "INTERSECT",
	pg.SetOperation_SETOP_EXCEPT:    "EXCEPT",
}

func (a *analyzer) setOperation(q *pg.SelectStmt, left, right *statement) table {
	word := setWords[q.Op]
	if len(left.targets) != len(right.targets) {
		failf(schema.Syntax, "each %s query must have the same number of columns", word)
	}
	var t table
	for i := range left.targets {
		pair := a.unify(word, []expr{left.targets[i].expr, right.targets[i].expr})
		left.targets[i].expr = pair[0]
		right.targets[i].expr = pair[1]
		t.targets = append(t.targets, field{name: left.targets[i].name, expr: oneOf("", pair)})
	}
	if q.All {
		word += " ALL"
	}
	t.sql = "(" + left.text() + ") " + word + " (" + right.text() + ")"
	return t
}

func (a *analyzer) values(lists []*pg.Node) table {
	a.scope.clause = clause{name: "VALUES"}
	rows := make([][]expr, len(lists))
	for i, list := range lists {
		rows[i] = a.exprs(list.GetList().Items)
		if len(rows[i]) != len(rows[0]) {
			failAt(locationOf(list.GetList().Items[0]), schema.Syntax, "VALUES lists must all be the same length")
		}
	}
	checkTargetCount(len(rows[0]))
	var t table
	for c := range rows[0] {
		cells := make([]expr, len(rows))
		for i, row := range rows {
			cells[i] = row[c]
		}
		cells = a.unify("VALUES", cells)
		for i, row := range rows {
			row[c] = cells[i]
		}
		t.targets = append(t.targets, field{name: "column" + strconv.Itoa(c+1), expr: oneOf("", cells)})
	}
	parts := make([]string, len(rows))
	for i, row := range rows {
		parts[i] = "(" + joinSQL(row) + ")"
	}
	t.sql = "VALUES " + strings.Join(parts, ", ")
	return t
}

func (a *analyzer) plainSelect(q *pg.SelectStmt) *statement {
	level := a.scope
	firstScan := len(a.scans)
	from := a.from(q.FromClause)
	var where, having string
	var conditions []condition
	if q.WhereClause != nil {
		endScan := len(a.scans)
		e := a.condition(q.WhereClause, clause{name: "WHERE"})
		a.narrow(e.lookups, firstScan, endScan)
		where, conditions = " WHERE "+e.filterSQL(), e.lookups
	}
	a.declareWindows(q.WindowClause)
	items := a.expandTargets(q.TargetList)
	groups := a.groupBy(q, items)

	level.clause = clause{name: "SELECT", aggregates: true, windows: true, sets: true}
	s := &statement{}
	for i, item := range items {
		e, acts := a.actionTarget(q, i, item.node)
		if !acts {
			e = a.target(item)
		}
		s.targets = append(s.targets, field{name: item.name, expr: e})
	}
	if q.HavingClause != nil {
		having = " HAVING " + a.condition(q.HavingClause, clause{name: "HAVING", aggregates: true}).filterSQL()
	}
	order := a.sortKeys(q.SortClause, s)
	if len(q.DistinctClause) == 0 {
		order = byLengths(order)
	}
	if q == a.outermost {
		a.checkActionsUnsorted(order)
		a.addArguments(s)
	}
	distinct, qualify := a.distinct(q.DistinctClause, s, order)
	s.head = "SELECT " + distinct

	grouped := len(q.GroupClause) > 0 || having != "" || level.aggregate != ""
	if grouped {
		groups = append(groups, level.dependentColumns()...)
	}
	if having == "" && len(groups) == 0 && !strings.Contains(s.text(), level.aggregate) {
		// A function has dropped the aggregate that was its argument, but the result is still one row.
		having = " HAVING count(*) >= 0"
	}
	s.tail = listClause(" FROM ", append(from, level.unnested...)) + where + listClause(" GROUP BY ", groups) + having
	s.tail += qualify + a.ending(q, level.keepingSets(order, distinct))
	s.bare = s.tail == "" && len(q.DistinctClause) == 0
	s.transparent = !grouped && !level.windowed && len(q.DistinctClause) == 0 && q.LimitCount == nil && q.LimitOffset == nil
	if q == a.outermost && !grouped {
		a.byKey = a.keyed(q, s, conditions, order)
	}
	return s
}

func listClause(keyword string, parts []string) string {
	if len(parts) == 0 {
		return ""
	}
	return keyword + strings.Join(parts, ", ")
}
