package dialect

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// cte is a query named by WITH.
type cte struct {
	// name is what DuckDB calls it.
	name    string
	targets []field
	// pending says that the columns are not known yet, so that a mention is a recursion of the wrong form.
	pending  bool
	mentions int
}

func (a *analyzer) findCTE(v *pg.RangeVar) *cte {
	for s := a.scope; s != nil && v.Schemaname == ""; s = s.parent {
		c := s.ctes[v.Relname]
		if c == nil {
			continue
		}
		if c.pending {
			failAt(v.Location, schema.Unsupported,
				"query %q can only be named after its definition, or in the second half of its own UNION", v.Relname)
		}
		c.mentions++
		return c
	}
	return nil
}

// with declares a WITH clause's queries in the current level, and returns its text.
func (a *analyzer) with(w *pg.WithClause) string {
	if w == nil {
		return ""
	}
	declared := map[string]*cte{}
	a.scope.ctes = map[string]*cte{}
	for _, n := range w.Ctes {
		def := n.GetCommonTableExpr()
		if declared[def.Ctename] != nil {
			failAt(def.Location, schema.DuplicateAlias, "WITH query name %q specified more than once", def.Ctename)
		}
		declared[def.Ctename] = &cte{name: a.newName("w"), pending: true}
	}
	keyword := "WITH "
	if w.Recursive {
		a.scope.ctes = declared
		keyword = "WITH RECURSIVE "
	}
	parts := make([]string, len(w.Ctes))
	for i, n := range w.Ctes {
		def := n.GetCommonTableExpr()
		c := declared[def.Ctename]
		parts[i] = c.name + " AS (" + a.defineCTE(c, def, w.Recursive) + ")"
		a.scope.ctes[def.Ctename] = c
	}
	return listClause(keyword, parts) + " "
}

func (a *analyzer) defineCTE(c *cte, def *pg.CommonTableExpr, recursive bool) string {
	if def.SearchClause != nil || def.CycleClause != nil {
		refuse("SEARCH or CYCLE in a recursive query")
	}
	q := def.Ctequery.GetSelectStmt()
	if recursive && q.GetOp() == pg.SetOperation_SETOP_UNION && q.WithClause == nil && len(q.LockingClause) == 0 {
		return a.recursion(c, def, q)
	}
	s := a.subquery(def.Ctequery)
	c.declare(def, a.carry(s))
	return s.text()
}

func (c *cte) declare(def *pg.CommonTableExpr, targets []field) {
	if len(def.Aliascolnames) > len(targets) {
		failAt(def.Location, schema.InvalidColumnReference, "WITH query %q has %d columns available but %d columns specified",
			def.Ctename, len(targets), len(def.Aliascolnames))
	}
	c.pending = false
	c.targets = slices.Clone(targets)
	for i, name := range namesOf(def.Aliascolnames) {
		c.targets[i].name = name
	}
}

// recursion analyzes a UNION whose second half may read the rows made so far.
func (a *analyzer) recursion(c *cte, def *pg.CommonTableExpr, q *pg.SelectStmt) string {
	a.push()
	defer a.pop()
	left := a.query(q.Larg)
	a.settleTargets(left)
	// DuckDB gives every later row the type of the first. So a numeric that the second half widens is widened in the
	// first, once to the places that it came to, and then to a DOUBLE.
	for pass := 0; ; pass++ {
		c.mentions = 0
		c.declare(def, left.targets)
		first := c.targets
		right := a.query(q.Rarg)
		t := a.setOperation(q, left, right)
		c.declare(def, t.targets)
		switch {
		case c.mentions == 0:
			return a.reading(q, t).text()
		case c.mentions > 1:
			refuse("more than one recursive reference to a query")
		case len(q.SortClause) > 0 || q.LimitCount != nil || q.LimitOffset != nil:
			refuse("ORDER BY, LIMIT or OFFSET in a recursive query")
		}
		settled := true
		for i, target := range t.targets {
			if target.typ != first[i].typ {
				failAt(def.Location, schema.TypeMismatch,
					"recursive query %q column %d has type %s in non-recursive term but type %s overall",
					def.Ctename, i+1, first[i].typ, target.typ)
			}
			if target.typ.Element() != schema.Numeric || target.scales != 0 && target.scales.duckType() == first[i].scales.duckType() {
				continue
			}
			settled = false
			if pass > 0 || target.scales == 0 {
				left.targets[i].expr = left.targets[i].heldAs(inDouble)
			}
		}
		if settled {
			return t.sql
		}
	}
}
