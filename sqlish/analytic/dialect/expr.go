package dialect

import "github.com/tidal-pg/tidal-pg/engine/schema"

// expr is an expression whose names and type are resolved.
type expr struct {
	// sql is DuckDB text of the type's [DuckType]. It can stand as an operand without more brackets.
	sql string
	typ schema.Type
	// constant says that value is the expression's value. An unknown literal's value is a text or a NULL.
	constant bool
	value    schema.Value
	// param is the number of the parameter that the expression is, or zero.
	param int
	// column is the column that the expression is, or nil.
	column *column
	// length is the n of varchar(n), or zero.
	length int
	// fields are those of a row, whose own type is Unknown and whose sql is a STRUCT.
	fields []field
	// lookups are conditions that hold of every row for which the expression is true.
	lookups []condition
}

// field is one part of a row.
type field struct {
	name string
	expr
}

// condition says that a column equals one of some values.
type condition struct {
	column *column
	values []Operand
}

// constantOf returns the expression whose value is v.
func constantOf(v schema.Value) expr {
	return expr{sql: literal(v), typ: v.Type(), constant: true, value: v}
}
