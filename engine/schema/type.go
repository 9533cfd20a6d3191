// Package schema defines what all layers share: value types and their text and stored forms, the definitions of
// tables, signals and profiles, and typed errors.
//
// A [Value] is immutable, and so is every definition reached from a [Catalog]; any goroutine may read them.
package schema

// Type is the type of a value. The numbers are stored on disk: add to the end.
type Type uint8

// The scalar types. [ArrayOf] makes the rest.
const (
	Unknown Type = iota // a string literal or NULL that has not met its type yet
	Bool
	Int2
	Int4
	Int8
	Float4
	Float8
	Text
	Varchar
	UUID
	Date
	Timestamp
	Timestamptz
	Interval
	JSONB
	Vector

	// The system types appear in SELECT and the catalog. No column has one.

	Numeric // decimal text, as [NewNumeric] writes it, or NaN, Infinity or -Infinity
	OID
	RegClass
	RegType
	RegProc
	RegNamespace
	Name
	Char // the one-byte "char"
	BPChar
	Int2Vector // held like an array of smallint
	OIDVector  // held like an array of oid
	TimeOfDay  // microseconds since midnight
	Bytea
	JSON

	arrayFlag Type = 0x80
	// TextArray is the one array type that a column may have.
	TextArray = Text | arrayFlag
)

var typeNames = [...]string{
	Unknown: "unknown", Bool: "boolean", Int2: "smallint", Int4: "integer", Int8: "bigint", Float4: "real",
	Float8: "double precision", Text: "text", Varchar: "character varying", UUID: "uuid", Date: "date",
	Timestamp: "timestamp without time zone", Timestamptz: "timestamp with time zone", Interval: "interval",
	JSONB: "jsonb", Vector: "vector", Numeric: "numeric", OID: "oid", RegClass: "regclass", RegType: "regtype",
	RegProc: "regproc", RegNamespace: "regnamespace", Name: "name", Char: `"char"`, BPChar: "character",
	Int2Vector: "int2vector", OIDVector: "oidvector", TimeOfDay: "time without time zone", Bytea: "bytea", JSON: "json",
}

// ArrayOf returns the type of one-dimensional arrays of element.
func ArrayOf(element Type) Type { return element | arrayFlag }

// IsArray reports whether t was made by [ArrayOf].
func (t Type) IsArray() bool { return t&arrayFlag != 0 }

// Element returns the type of an array's elements.
func (t Type) Element() Type { return t &^ arrayFlag }

// IsInteger reports whether t is smallint, integer or bigint.
func (t Type) IsInteger() bool { return t >= Int2 && t <= Int8 }

// IsNumeric reports whether t is an integer or floating-point type.
func (t Type) IsNumeric() bool { return t >= Int2 && t <= Float8 }

// IsText reports whether t is text or varchar.
func (t Type) IsText() bool { return t == Text || t == Varchar }

// IsTime reports whether t is date, timestamp or timestamptz.
func (t Type) IsTime() bool { return t >= Date && t <= Timestamptz }

// String returns the name that PostgreSQL prints for the type.
func (t Type) String() string {
	if t.IsArray() {
		return t.Element().String() + "[]"
	}
	return typeNames[t]
}

// Form is the Go representation of a type's values.
type Form uint8

// The three forms.
const (
	// IntForm holds booleans (0 or 1), integers, intervals in microseconds, and dates and timestamps in
	// microseconds since the Unix epoch.
	IntForm Form = iota
	// FloatForm holds real and double precision.
	FloatForm
	// StringForm holds text, jsonb as normalised text, a uuid's 16 bytes, a vector's little-endian float32s, and
	// an array's elements one after another, each as [AppendValue] writes it.
	StringForm
)

// Form returns how values of t are held.
func (t Type) Form() Form {
	switch t {
	case Bool, Int2, Int4, Int8, Date, Timestamp, Timestamptz, Interval,
		OID, RegClass, RegType, RegProc, RegNamespace, TimeOfDay:
		return IntForm
	case Float4, Float8:
		return FloatForm
	default:
		return StringForm
	}
}
