package dialect

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// scope is one level of a query: the names that it can see, and what its expressions have used so far.
type scope struct {
	parent *scope
	ranges []*source
	ctes   map[string]*cte
	clause clause

	windows map[string]*pg.WindowDef
	grouping
	// uses counts the references to this level's columns.
	uses int
	// aggregate is the text of one of this level's aggregate calls, or empty.
	aggregate string
	windowed  bool
	// sets are the lists that this level's set-returning calls unnest.
	sets []string
}

// clause is a part of a query, with the kinds of call that it allows.
type clause struct {
	name                      string
	aggregates, windows, sets bool
}

// source is an item of FROM as names see it.
type source struct {
	schema, name string
	columns      []*column
	// qualified hides the columns from bare names, because a join above lists them.
	qualified bool
	// nullable says that an outer join may supply a row of NULLs.
	nullable bool
	// scalar says that the item's name stands for its one column.
	scalar bool
	// oid is that of the relation that the item scans, or zero.
	oid uint32
}

// column is a column of a source.
type column struct {
	field
	source string
	table  uint32
	number int16
	// key is the primary key of the column's relation, or nil.
	key *column
	// origin is the scanned column that a filter on this one can be applied to, or nil.
	origin *scanned
}

// scanned names a column of a scan.
type scanned struct{ scan, position int }

func (a *analyzer) push() {
	a.scope = &scope{parent: a.scope}
}

func (a *analyzer) pop() { a.scope = a.scope.parent }

// within runs f in another clause of the current level.
func (a *analyzer) within(c clause, f func()) {
	saved := a.scope.clause
	a.scope.clause = c
	f()
	a.scope.clause = saved
}

// seeing runs f with other sources in view.
func (a *analyzer) seeing(ranges []*source, f func()) {
	saved := a.scope.ranges
	a.scope.ranges = ranges
	f()
	a.scope.ranges = saved
}

func columnName(i int) string { return "c" + strconv.Itoa(i) }

// held returns the expression that reads, from sql, a value of the same type as e.
func held(sql string, e expr) expr {
	out := expr{sql: sql, typ: e.typ, length: e.length, scales: e.scales}
	for i, f := range e.fields {
		inner := held("struct_extract("+sql+", '"+columnName(i)+"')", f.expr)
		out.fields = append(out.fields, field{name: f.name, expr: inner})
	}
	return out
}

func rowOf(fields []field) expr {
	if len(fields) == 0 {
		refuse("a row without fields")
	}
	parts := make([]string, len(fields))
	for i, f := range fields {
		parts[i] = columnName(i) + " := " + f.sql
	}
	return expr{sql: "struct_pack(" + strings.Join(parts, ", ") + ")", fields: fields}
}

// use returns the value of a column of level s.
func (s *scope) use(c *column, location int32) expr {
	s.uses++
	if s.clause.aggregates {
		s.loose = append(s.loose, reference{column: c, location: location})
	}
	e := c.expr
	e.column = c
	if _, grouped := s.keys[e.sql]; grouped {
		e.digits = nil
	}
	return e
}

func findColumn(columns []*column, name string) *column {
	var found *column
	for _, c := range columns {
		if c.name != name {
			continue
		}
		if found != nil {
			failf(schema.AmbiguousColumn, "column reference %q is ambiguous", name)
		}
		found = c
	}
	return found
}

// visible returns the columns that a bare name or star can mean.
func visible(ranges []*source) []*column {
	var columns []*column
	for _, r := range ranges {
		if !r.qualified {
			columns = append(columns, r.columns...)
		}
	}
	return columns
}

// findSource resolves [[database.]schema.]name, from the innermost level outwards.
func (a *analyzer) findSource(names []string) (*scope, *source) {
	name := names[len(names)-1]
	for s := a.scope; s != nil; s = s.parent {
		var found *source
		for _, r := range s.ranges {
			if r.name != name || len(names) > 1 && r.schema != names[len(names)-2] {
				continue
			}
			if found != nil {
				failf(schema.AmbiguousColumn, "table reference %q is ambiguous", name)
			}
			found = r
		}
		if found != nil {
			return s, found
		}
	}
	return nil, nil
}

func (a *analyzer) needSource(names []string) (*scope, *source) {
	s, r := a.findSource(names)
	if r == nil {
		failf(schema.UndefinedTable, "missing FROM-clause entry for table %q", names[len(names)-1])
	}
	return s, r
}

func (a *analyzer) columnRef(ref *pg.ColumnRef) expr {
	names := namesOf(ref.Fields)
	last := len(names) - 1
	name := names[last]
	if last == 0 {
		return a.bareName(name, ref.Location)
	}
	s, r := a.needSource(names[:last])
	if name == "" {
		return s.wholeRow(r, ref.Location)
	}
	c := findColumn(r.columns, name)
	if c == nil && name == "tableoid" && r.oid != 0 {
		return r.tableOID()
	}
	if c == nil {
		fail(schema.Errorf(schema.UndefinedColumn, "column %s.%s does not exist", r.name, name).
			Suggest(name, columnNames(r.columns)))
	}
	return s.use(c, ref.Location)
}

// tableOID returns the one system column that there is, by which tools join an object to its comment.
func (r *source) tableOID() expr {
	if r.nullable {
		refuse("tableoid on the nullable side of an outer join")
	}
	return template(schema.OID, "$1", constantOf(schema.NewInt(schema.OID, int64(r.oid))))
}

func (a *analyzer) bareName(name string, location int32) expr {
	for s := a.scope; s != nil; s = s.parent {
		columns := visible(s.ranges)
		a.charge(len(columns))
		if c := findColumn(columns, name); c != nil {
			return s.use(c, location)
		}
	}
	s, r := a.findSource([]string{name})
	if r == nil {
		fail(schema.Errorf(schema.UndefinedColumn, "column %q does not exist", name).
			Suggest(name, columnNames(visible(a.scope.ranges))))
	}
	if r.scalar {
		return s.use(r.columns[0], location)
	}
	return s.wholeRow(r, location)
}

func columnNames(columns []*column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.name
	}
	return names
}

func (s *scope) wholeRow(r *source, location int32) expr {
	fields := make([]field, len(r.columns))
	for i, c := range r.columns {
		fields[i] = field{name: c.name, expr: s.use(c, location)}
	}
	row := rowOf(fields)
	if !r.nullable {
		return row
	}
	key := r.columns[0].key
	if key == nil || !slices.Contains(r.columns, key) {
		refuse("a whole-row reference to the keyless side of an outer join")
	}
	row.sql = "(CASE WHEN " + key.sql + " IS NOT NULL THEN " + row.sql + " END)"
	return row
}
