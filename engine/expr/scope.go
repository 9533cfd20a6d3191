package expr

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Params holds the types of a statement's parameters. It starts as the types that the client declared, with Unknown
// for those to infer, and [Bind] grows and fills it. Arguments have exactly these types; one left Unknown is text.
type Params struct {
	Types []schema.Type
	// Meter bounds the binding of the statement.
	Meter
	// Subqueries has the type of each value that the caller computes before an execution. Their values follow the
	// arguments, so Types must have its full length by the time that one is bound.
	Subqueries []schema.Type
	// Differences may be nil.
	Differences *Differences
}

// Scope says what an expression may refer to.
type Scope struct {
	// Table is nil where there are no columns.
	Table *schema.Table
	Alias string
	// Excluded makes excluded.c the column len(Table.Columns)+c.
	Excluded bool
	// Signals allows decay, count, velocity and total.
	Signals  bool
	Features FeatureSet
	// Wide does integer arithmetic in bigint, for a sort key, where an overflow would sink the best rows unnoticed.
	Wide bool
	// Whole refuses a fraction where an integer is wanted, instead of rounding it to some other item's key.
	Whole bool
	// Params is nil where there are no parameters.
	Params *Params
}

// Env holds the values of one execution.
type Env struct {
	Args []schema.Value
	// Now is the query's time.
	Now schema.Time
	// Zone is the connection's time zone; nil is UTC.
	Zone *time.Location
	// Seed is what random() uses when it is given none.
	Seed uint64
	// Meter bounds the execution.
	Meter
}

// Source supplies the values of rows.
type Source interface {
	// Column resets out and fills it with a column's values.
	Column(column int, rows []uint32, out *schema.Batch)
	// Signal overwrites out[:len(rows)] with a measure's values.
	Signal(read schema.Read, rows []uint32, out []float64)
	// Feature resets out and fills it with a feature's values.
	Feature(f Feature, rows []uint32, out *schema.Batch)
}
