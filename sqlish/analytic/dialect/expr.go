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
	// param is the number of the parameter that the expression is, or zero. Like column, it survives the casts
	// that change no value.
	param int
	// column is the column that the expression is, or nil.
	column *column
	// length is the n of varchar(n), or zero.
	length int
	// scales and digits belong to a numeric, or an array of them. The digits may be nil.
	scales scales
	digits *digits
	// fields are those of a row, whose own type is Unknown and whose sql is a STRUCT.
	fields []field
	// elements are those of an ARRAY[…].
	elements []expr
	// lookups are conditions that hold of every row for which the expression is true.
	lookups []condition
	// moment is set for a time that is computed from operands and now() alone.
	moment *moment
	// filter is cheaper text that is true just when sql is, but may be false where that is NULL; or it is empty.
	filter string
	// position is that of an unknown literal, as in [schema.Error].
	position int
}

// field is one part of a row.
type field struct {
	name string
	expr
	// carried are the digits of a subquery's target, in terms of the names of the subquery's columns, or nil.
	carried *digits
}

// constantOf returns the expression whose value is v.
func constantOf(v schema.Value) expr {
	return expr{sql: literal(v), typ: v.Type(), constant: true, value: v, scales: scalesOf(v)}
}

// untyped reports whether e is a literal or parameter that has not met its type yet.
func (e expr) untyped() bool { return e.typ == schema.Unknown && e.fields == nil }

// width counts e and all the fields within it.
func (e expr) width() int {
	n := 1
	for _, f := range e.fields {
		n += f.width()
	}
	return n
}

// typeName returns the name of e's type, for messages.
func (e expr) typeName() string {
	if e.fields != nil {
		return "record"
	}
	return e.typ.String()
}

// filterSQL returns the text of a condition for a place where NULL and false mean the same.
func (e expr) filterSQL() string {
	switch {
	case e.constant && e.value.Bool():
		return "TRUE"
	case e.filter != "":
		return e.filter
	default:
		return e.sql
	}
}
