package dialect

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// from brings a FROM list into view, and returns its items' text.
func (a *analyzer) from(items []*pg.Node) []string {
	parts := make([]string, len(items))
	for i, item := range items {
		var ranges []*source
		parts[i], ranges = a.fromItem(item)
		a.scope.ranges = combine(a.scope.ranges, ranges)
	}
	return parts
}

func combine(left, right []*source) []*source {
	for _, r := range right {
		for _, l := range left {
			if r.name != "" && l.name == r.name && (l.schema == r.schema || l.schema == "" || r.schema == "") {
				failf(schema.DuplicateAlias, "table name %q specified more than once", r.name)
			}
		}
	}
	all := slices.Concat(left, right)
	// Each join adds a source of its own to those that it joins.
	if len(all) > 2*maxJoined || len(visible(all)) > maxRangeColumns {
		fail(tooComplex())
	}
	return all
}

// fromItem returns an item's text and the sources that it brings into view. Those already in view are the ones that
// a lateral item may use.
func (a *analyzer) fromItem(n *pg.Node) (string, []*source) {
	var sql string
	var r *source
	switch n := n.Node.(type) {
	case *pg.Node_JoinExpr:
		return a.join(n.JoinExpr)
	case *pg.Node_RangeVar:
		sql, r = a.named(n.RangeVar)
		r.rename(n.RangeVar.Alias)
	case *pg.Node_RangeSubselect:
		sql, r = a.derived(n.RangeSubselect)
		r.rename(n.RangeSubselect.Alias)
	case *pg.Node_RangeFunction:
		sql, r = a.fromFunctions(n.RangeFunction)
		r.rename(n.RangeFunction.Alias)
	case *pg.Node_RangeTableSample:
		sql, r = a.sampled(n.RangeTableSample)
	default:
		refuse("XMLTABLE or JSON_TABLE")
	}
	for _, c := range r.columns {
		c.source = r.name
		a.charge(c.width() * columnBytes)
	}
	return sql, []*source{r}
}

func (r *source) rename(alias *pg.Alias) {
	if alias == nil {
		return
	}
	r.schema = ""
	r.name = alias.Aliasname
	if len(alias.Colnames) > len(r.columns) {
		failf(schema.InvalidColumnReference, "table %q has %d columns available but %d columns specified",
			r.name, len(r.columns), len(alias.Colnames))
	}
	for i, name := range namesOf(alias.Colnames) {
		r.columns[i].name = name
	}
}

func (a *analyzer) named(v *pg.RangeVar) (string, *source) {
	alias := a.newName("t")
	if c := a.findCTE(v); c != nil {
		return c.name + " AS " + alias, &source{name: v.Relname, columns: columnsOf(alias, c.targets, false)}
	}
	relation, err := a.env.Relation(v.Schemaname, v.Relname)
	if err != nil {
		fail(schema.At(err, int(v.Location)+1))
	}
	if len(a.scans) == maxScans {
		fail(tooComplex())
	}
	scan := len(a.scans)
	a.scans = append(a.scans, Scan{Relation: relation})
	r := &source{schema: relation.Schema, name: v.Relname, oid: relation.OID}
	for i, c := range relation.Columns {
		e := expr{sql: alias + "." + columnName(i), typ: c.Type, length: c.Length}
		if c.Type == schema.Vector {
			e.typ = schema.ArrayOf(schema.Float4)
			e.length = 0
		}
		r.columns = append(r.columns, &column{
			field:  field{name: c.Name, expr: e},
			table:  relation.OID,
			number: int16(i + 1),
			origin: &scanned{scan: scan, position: i},
		})
	}
	if relation.PrimaryKey >= 0 {
		for _, c := range r.columns {
			c.key = r.columns[relation.PrimaryKey]
		}
	}
	return hole(scanHole, strconv.Itoa(scan)) + " AS " + alias, r
}

// sampled keeps each row of a relation by chance. A table has no pages, so SYSTEM is the same as BERNOULLI.
func (a *analyzer) sampled(n *pg.RangeTableSample) (string, *source) {
	method, v := builtinName(n.Method), n.Relation.GetRangeVar()
	switch {
	case method != "system" && method != "bernoulli":
		failAt(n.Location, schema.UndefinedObject, "tablesample method %s does not exist", method)
	case len(n.Args) != 1:
		failAt(n.Location, schema.InvalidSample, "tablesample method %s requires 1 argument, not %d", method, len(n.Args))
	case a.findCTE(v) != nil:
		refuse("TABLESAMPLE on a query of WITH")
	}
	argument := func(n *pg.Node) (e expr) {
		a.seeing(nil, func() { a.within(clause{name: "TABLESAMPLE"}, func() { e = a.to(a.expr(n), schema.Float8) }) })
		return e
	}
	share := a.operator(".sampled_share", argument(n.Args[0]))
	sql, r := a.named(v)
	r.rename(v.Alias)
	chance := " WHERE random()"
	if n.Repeatable != nil {
		row := make([]expr, len(r.columns))
		for i, c := range r.columns {
			row[i] = c.expr
		}
		if key := r.columns[0].key; key != nil {
			row = []expr{key.expr}
		}
		chance = " WHERE (hash(hash(" + joinSQL(append(row, argument(n.Repeatable))) + ")) >> 11) * pow(2, -53)"
	}
	return filteredItem(sql, chance+" < "+share.sql), r
}

func sampledShare(_ *Context, args []schema.Value) (schema.Value, error) {
	if percent := args[0].Float(); !args[0].IsNull() && percent >= 0 && percent <= 100 {
		return schema.NewFloat(schema.Float8, percent/100), nil
	}
	return schema.Value{}, schema.Errorf(schema.InvalidSample, "sample percentage must be between 0 and 100")
}

// filteredItem adds a WHERE clause to an item of FROM that is not a join.
func filteredItem(sql, where string) string {
	return "(SELECT * FROM " + sql + where + ")" + sql[strings.LastIndex(sql, " AS "):]
}

// columnsOf returns the columns of a subquery that is called alias. If it is transparent, a filter on its result may
// be applied to its scans.
func columnsOf(alias string, targets []field, transparent bool) []*column {
	columns := make([]*column, len(targets))
	for i, target := range targets {
		c := &column{field: field{name: target.name, expr: held(alias+"."+columnName(i), target.expr)}}
		c.digits = target.carried.under(alias)
		if inner := target.column; inner != nil && inner.typ == target.typ {
			c.table = inner.table
			c.number = inner.number
		}
		if transparent && target.column != nil {
			c.origin = target.column.origin
		}
		columns[i] = c
	}
	return columns
}

func (a *analyzer) derived(sub *pg.RangeSubselect) (string, *source) {
	var inView []*source
	if sub.Lateral {
		inView = a.scope.ranges
	}
	var s *statement
	firstScan := len(a.scans)
	a.seeing(inView, func() { s = a.subquery(sub.Subquery) })
	alias := a.newName("t")
	columns := columnsOf(alias, a.carry(s), s.transparent)
	for _, c := range columns {
		// A column that only passes on an outer one says nothing of the rows that the outer scan must give.
		if c.origin != nil && c.origin.scan < firstScan {
			c.origin = nil
		}
	}
	return "(" + s.text() + ") AS " + alias, &source{columns: columns}
}

// fromFunctions makes a source of function calls, whose results stand side by side.
func (a *analyzer) fromFunctions(f *pg.RangeFunction) (string, *source) {
	calls := functionsOf(f)
	alias := a.newName("t")
	r := &source{name: targetName(calls[0])}
	var targets []field
	lengths := []string{"0"}
	for i, n := range calls {
		e, list := a.fromFunction(n)
		lengths = append(lengths, "len("+list+")")
		targets = append(targets, field{expr: e})
		value := held(alias+"."+columnName(i), e)
		fields := value.fields
		if fields == nil {
			fields = []field{{name: scalarName(n, f.Alias, len(calls)), expr: value}}
		}
		for _, part := range fields {
			r.columns = append(r.columns, &column{field: part})
		}
	}
	r.scalar = len(r.columns) == 1 && !f.Ordinality
	if f.Ordinality {
		e := expr{sql: "unnest(range(1, greatest(" + strings.Join(lengths, ", ") + ") + 1))", typ: schema.Int8}
		value := held(alias+"."+columnName(len(targets)), e)
		r.columns = append(r.columns, &column{field: field{name: "ordinality", expr: value}})
		targets = append(targets, field{expr: e})
	}
	s := statement{head: "SELECT ", targets: targets}
	if len(calls) > 1 || f.Ordinality {
		for i := range calls {
			if !strings.HasPrefix(targets[i].sql, "unnest(") {
				targets[i].sql = "unnest([" + targets[i].sql + "])"
			}
		}
	}
	return "(" + s.text() + ") AS " + alias, r
}

// fromFunction returns the value of a call in FROM, and the list of its rows.
func (a *analyzer) fromFunction(n *pg.Node) (e expr, list string) {
	s := a.scope
	a.within(clause{name: "functions in FROM", sets: true}, func() { e = a.settle(a.expr(n)) })
	sets := s.sets
	s.sets = nil
	if len(sets) == 0 {
		return e, "[1]"
	}
	if len(sets) > 1 || e.sql != "unnest("+sets[0]+")" {
		failAt(locationOf(n), schema.Unsupported, "set-returning functions must appear at top level of FROM")
	}
	return e, sets[0]
}

// scalarName returns the name of the one column of a function in FROM.
func scalarName(n *pg.Node, alias *pg.Alias, calls int) string {
	name := targetName(n)
	switch {
	case strings.HasPrefix(name, "json") && strings.Contains(name, "_array_elements"):
		return "value"
	case alias != nil && calls == 1:
		return alias.Aliasname
	default:
		return name
	}
}

// functionsOf lists the calls of a FROM item, taking unnest(a, b) as unnest(a) beside unnest(b).
func functionsOf(f *pg.RangeFunction) []*pg.Node {
	var calls []*pg.Node
	for _, pair := range f.Functions {
		items := pair.GetList().Items
		if len(f.Coldeflist) > 0 || items[1].GetList() != nil {
			refuse("a column definition list")
		}
		c := items[0].GetFuncCall()
		if c == nil || builtinName(c.Funcname) != "unnest" || len(c.Args) < 2 {
			calls = append(calls, items[0])
			continue
		}
		for _, arg := range c.Args {
			calls = append(calls, pg.MakeFuncCallNode(c.Funcname, []*pg.Node{arg}, c.Location))
		}
	}
	return calls
}
