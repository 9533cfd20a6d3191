// Package dialect translates a PostgreSQL SELECT into DuckDB's SQL.
//
// It resolves every name and type as PostgreSQL does and prints the DuckDB text itself, so only known syntax, functions
// and relations can reach DuckDB: identifiers are all replaced, and literals are quoted here. What would silently
// give another answer than PostgreSQL's is rewritten or refused.
//
// Any goroutine may call [Translate], and a [Query] is immutable.
//
// Its exported names serve the server and are not meant for users; they stay only for compatibility.
package dialect

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Column describes a column of a relation or of a result.
type Column struct {
	Name string
	Type schema.Type
	// Length is the n of varchar(n), or zero.
	Length int
	// Table and Number name the relation's column that a result column comes straight from, or are zero.
	Table  uint32
	Number int16
}

// Relation is something that a query can read.
type Relation struct {
	Schema, Name string
	OID          uint32
	Columns      []Column
	// PrimaryKey is the position of the key column, or -1. Grouping by it lets the other columns be named.
	PrimaryKey int
	// Lookups are the columns by whose equality a scan can be narrowed, best first.
	Lookups []int
	// Bounded is set if a scan can be narrowed by bounds on the one column that is a time.
	Bounded bool
	// Source belongs to whoever runs the query.
	Source any
}

// Env is what a query's text is understood against.
type Env struct {
	// Relation finds a relation. An empty schemaName searches pg_catalog, then public.
	Relation func(schemaName, name string) (*Relation, error)
	// Params are the declared types of the parameters. Those that are Unknown or missing are inferred.
	Params []schema.Type
	// Part is set for a query within another statement. Parameters that it does not mention stay as they are.
	Part bool
}

// Query is a translated SELECT.
type Query struct {
	Columns []Column
	Params  []schema.Type
	// Scans has an element for each mention of a relation.
	Scans   []Scan
	Actions []Action
	// ByKey is nil unless the query can be answered without the database.
	ByKey *ByKey

	sql string
	// lists has the values of each [longList].
	lists [][]Operand
	// row is the answer of a query that needs no database, or nil.
	row []Operand
}

// Scan is one mention of a relation.
type Scan struct {
	Relation *Relation
	// Lookup is nil if every row is needed.
	Lookup *Lookup
	// Bound is the first of those that narrow it further, or nil.
	Bound *Bound
}

// Lookup says that a query needs only the rows whose column equals one of some values. The query still applies its
// own conditions. A value has the column's type, or another integer or text type if the column has one; values may be
// NULL, and may repeat.
type Lookup struct {
	Column int
	Values []Operand
}

// Operand is a constant or a parameter.
type Operand struct {
	Value schema.Value
	// Param counts from 1, and is 0 for Value. In a Lookup, an array stands for its elements.
	Param int
}

func (o Operand) value(args []schema.Value) schema.Value {
	if o.Param > 0 {
		return args[o.Param-1]
	}
	return o.Value
}

// Bindings supplies the parts of a query's text that belong to one execution.
type Bindings struct {
	// Scan returns a table expression with the columns c0, c1 and so on.
	Scan func(i int) string
	// Param returns an expression, of the [DuckType] of the parameter's type. Parameters count from 1.
	Param func(n int) string
	// Session returns an expression for "now" (timestamptz), "user", "database" (text), "pid" (int4) or
	// "context" (int8, the first argument of every [GoFunction]).
	Session func(name string) string
}

// Constant returns the one row of a query that selects only literals and parameters, and so needs no database. The
// parameters have the types of [Query.Params].
func (q *Query) Constant(params []schema.Value) (row []schema.Value, ok bool) {
	if q.row == nil {
		return nil, false
	}
	row = make([]schema.Value, len(q.row))
	for i, o := range q.row {
		row[i] = o.value(params)
	}
	return row, true
}

// GoFunction is a scalar function that DuckDB calls back. It is printed as Name(context, args…).
type GoFunction struct {
	Name   string
	Args   []schema.Type
	Result schema.Type
	Call   func(c *Context, args []schema.Value) (schema.Value, error)
	// Strict makes the result NULL, without a call, when any argument is.
	Strict bool
}

// Context is what a [GoFunction] knows of the statement that calls it.
type Context struct {
	Zone           *time.Location
	Now            schema.Time
	User, Database string
	Setting        func(name string) (string, bool)
	Catalog        Catalog
	// Path has the schemas of search_path that exist.
	Path []string
	// HoldsLocks is set if the connection has an advisory lock.
	HoldsLocks bool

	// seriesElements counts what the long series have made so far. It is changed atomically.
	seriesElements int64
	// sets has an element for each of the query's lists, which is nil if the execution does not ask it.
	sets []*set
}
