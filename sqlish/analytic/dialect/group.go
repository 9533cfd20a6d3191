package dialect

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	maxGroupingSets = 4096
	maxCubeElements = 12
	maxGroupingArgs = 31
)

// grouping is what a level knows of its GROUP BY. Two expressions are the same if they are printed the same.
type grouping struct {
	// keys holds the text of each grouped expression, and whether it is in every grouping set.
	keys  map[string]bool
	types map[string]schema.Type
	// manySets says that there is a ROLLUP, a CUBE or GROUPING SETS.
	manySets bool
	// loose are the references to columns that no aggregate or grouped expression has covered.
	loose []reference
	// unnested are the set-returning calls of GROUP BY, as items of FROM; elements maps their lists to their columns.
	unnested []string
	elements map[string]string
}

type reference struct {
	column   *column
	location int32
}

const groupClause = "GROUP BY"

func (a *analyzer) groupBy(q *pg.SelectStmt, items []*item) []string {
	if len(q.GroupClause) == 0 {
		return nil
	}
	a.scope.keys = map[string]bool{}
	a.scope.types = map[string]schema.Type{}
	a.scope.elements = map[string]string{}
	a.scope.clause = clause{name: groupClause, sets: true}
	a.scope.manySets = slices.ContainsFunc(q.GroupClause, func(n *pg.Node) bool { return n.GetGroupingSet() != nil })
	sets := [][]string{nil}
	for _, n := range q.GroupClause {
		sets = a.crossSets(sets, a.groupingSets(n, items))
	}
	for _, key := range sets[0] {
		a.scope.keys[key] = !slices.ContainsFunc(sets, func(set []string) bool { return !slices.Contains(set, key) })
	}
	if len(sets) == 1 && len(sets[0]) > 0 {
		return sets[0]
	}
	if len(a.scope.keys) == 0 && len(sets) > 1 && !q.GroupDistinct {
		refuse("GROUPING SETS of several empty sets and no other")
	}
	var parts []string
	for _, set := range sets {
		slices.Sort(set)
		part := "(" + strings.Join(slices.Compact(set), ", ") + ")"
		a.spend(part)
		if !q.GroupDistinct || !slices.Contains(parts, part) {
			parts = append(parts, part)
		}
	}
	return []string{"GROUPING SETS (" + strings.Join(parts, ", ") + ")"}
}

func (a *analyzer) crossSets(left, right [][]string) [][]string {
	checkSetCount(len(left) * len(right))
	var sets [][]string
	for _, l := range left {
		for _, r := range right {
			checkTargetCount(len(l) + len(r))
			a.charge((len(l) + len(r)) * nodeBytes)
			sets = append(sets, slices.Concat(l, r))
		}
	}
	return sets
}

func checkSetCount(n int) {
	if n > maxGroupingSets {
		failf(schema.LimitExceeded, "too many grouping sets present (maximum %d)", maxGroupingSets)
	}
}

// groupingSets returns the sets of keys that one element of GROUP BY stands for.
func (a *analyzer) groupingSets(n *pg.Node, items []*item) [][]string {
	set := n.GetGroupingSet()
	if set == nil {
		return [][]string{a.groupKeys(n, items)}
	}
	if set.Kind == pg.GroupingSetKind_GROUPING_SET_CUBE && len(set.Content) > maxCubeElements {
		failAt(set.Location, schema.LimitExceeded, "CUBE is limited to %d elements", maxCubeElements)
	}
	sets := [][]string{nil}
	if set.Kind == pg.GroupingSetKind_GROUPING_SET_SETS {
		sets = nil
	}
	for _, element := range set.Content {
		switch set.Kind {
		case pg.GroupingSetKind_GROUPING_SET_ROLLUP:
			sets = slices.Concat(a.crossSets(sets[:1], a.groupingSets(element, items)), sets)
		case pg.GroupingSetKind_GROUPING_SET_CUBE:
			sets = a.crossSets(sets, append(a.groupingSets(element, items), nil))
		default:
			sets = append(sets, a.groupingSets(element, items)...)
		}
		checkSetCount(len(sets))
	}
	return sets
}

func (a *analyzer) groupKeys(n *pg.Node, items []*item) []string {
	if row := n.GetRowExpr(); row != nil && row.RowFormat == pg.CoercionForm_COERCE_IMPLICIT_CAST {
		var keys []string
		for _, arg := range row.Args {
			keys = append(keys, a.groupKeys(arg, items)...)
		}
		return keys
	}
	e := a.groupKey(n, items)
	if e.typ == schema.JSON {
		failAt(locationOf(n), schema.UndefinedFunction, "could not identify an equality operator for type json")
	}
	key := keySQL(e)
	a.spend(key)
	if other, ok := a.scope.types[key]; ok && other != e.typ && a.scope.manySets {
		refuse("a grouping set over a value and a cast that does not change it")
	}
	a.scope.keys[key], a.scope.types[key] = false, e.typ
	return []string{key}
}

// groupKey resolves a key: a bare name is a column of FROM before it is one of the result.
func (a *analyzer) groupKey(n *pg.Node, items []*item) expr {
	var found *item
	if i, ok := listPosition(n, groupClause, len(items)); ok {
		found = items[i]
	} else if name := plainName(n); name != "" && findColumn(visible(a.scope.ranges), name) == nil {
		for _, it := range items {
			if it.name != name {
				continue
			}
			if found != nil && a.target(found).sql != a.target(it).sql {
				failAt(locationOf(n), schema.AmbiguousColumn, "GROUP BY %q is ambiguous", name)
			}
			found = it
		}
	}
	if i := slices.IndexFunc(items, func(it *item) bool { return plainName(it.node) == plainName(n) }); found == nil && i >= 0 && plainName(n) != "" {
		found = items[i]
	}
	if found == nil {
		return a.settle(a.expr(n))
	}
	if found.key == nil {
		e := a.settle(a.target(found))
		e.digits = nil
		twin := slices.ContainsFunc(items, func(it *item) bool { return it.key != nil && it.key.sql == e.sql })
		if a.scope.manySets && (twin || e.constant || e.param > 0) {
			// A grouping set that leaves this column out makes it NULL, and no other that is written the same.
			e = held("(CASE WHEN "+strconv.Itoa(1+slices.Index(items, found))+" > 0 THEN "+e.sql+" END)", e)
		}
		found.key = &e
	}
	return *found.key
}

// dependentColumns checks that every loose column is grouped, and returns those that are so only because their
// relation's key is.
func (s *scope) dependentColumns() []string {
	var extra []string
	for _, ref := range s.loose {
		c := ref.column
		if _, ok := s.keys[c.sql]; ok {
			continue
		}
		if c.key == nil || !s.keys[c.key.sql] {
			failAt(ref.location, schema.GroupingError,
				"column %q must appear in the GROUP BY clause or be used in an aggregate function",
				strings.TrimPrefix(c.source+"."+c.name, "."))
		}
		s.keys[c.sql] = true
		extra = append(extra, c.sql)
	}
	return extra
}

func (a *analyzer) groupingCall(n *pg.GroupingFunc) expr {
	if !a.scope.clause.aggregates {
		failf(schema.GroupingError, "grouping operations are not allowed in %s", a.scope.clause.name)
	}
	if len(n.Args) > maxGroupingArgs {
		failf(schema.LimitExceeded, "GROUPING must have at most %d arguments", maxGroupingArgs)
	}
	args := a.exprs(n.Args)
	for i, arg := range args {
		args[i].sql = keySQL(arg)
		if _, ok := a.scope.keys[args[i].sql]; !ok {
			failf(schema.GroupingError, "arguments to GROUPING must be grouping expressions of the associated query level")
		}
	}
	return template(schema.Int4, "CAST(grouping($*) AS INTEGER)", args...)
}

// unnest returns the text of the elements of a set-returning call's list.
func (a *analyzer) unnest(list string) string {
	s := a.scope
	if !s.clause.sets {
		failf(schema.Unsupported, "set-returning functions are not allowed in %s", s.clause.name)
	}
	if element, ok := s.elements[list]; ok {
		return element
	}
	if s.clause.name != groupClause {
		s.sets = append(s.sets, list)
		return "unnest(" + list + ")"
	}
	if len(s.unnested) > 0 {
		refuse("more than one set-returning function in GROUP BY")
	}
	alias := a.newName("t")
	s.unnested = append(s.unnested, "(SELECT unnest("+list+") AS c0) AS "+alias)
	s.elements[list] = alias + ".c0"
	return s.elements[list]
}
