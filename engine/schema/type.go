// Package schema defines what all layers share: value types and their text and stored forms, the definitions of
// tables, signals and profiles, and typed errors.
//
// Its exported names are meant for programs that use the engine as a library.
//
// A [Value] is immutable, and so is every definition reached from a [Catalog]; any goroutine may read them.
package schema

import (
	"iter"
	"time"
)

// Type is the type of a value. The numbers are stored on disk, so a new type goes at the end, whether or not a column
// may have it. They say nothing else: all that is known of a type is in its [TypeInfo].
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

	scalarTypes // how many there are

	arrayFlag Type = 0x80
	// TextArray is the one array type that a column may have.
	TextArray = Text | arrayFlag
)

// TypeInfo describes a type. It is shared, and must not be changed.
type TypeInfo struct {
	// Name is a scalar type's name in pg_type, such as int8. The parsers turn the standard's spellings into it.
	Name string
	// OID is the PostgreSQL type as which values are sent, and ArrayOID the one for arrays of them.
	OID, ArrayOID uint32
	// Size is the number of bytes in PostgreSQL's binary form, or -1 if it varies.
	Size int16
	// MaxLength is the largest n in a type written as varchar(n) is, or zero if it takes none.
	MaxLength int
	// Rank orders the numbers, and the times: where two meet, the lower is converted to the higher.
	Rank uint8

	Storable  bool // a column may have it
	Indexed   bool // a column of it, or of arrays of it, is indexed by value
	Unordered bool // its values are equal or not, but none is less than another
	System    bool // only SELECT and the catalog know it

	key     bool // a PRIMARY KEY or CREATOR column may have it
	sqlName string
	form    Form
	class   class
	parse   parser
	format  formatter
}

// class is a family of types that convert among themselves and share their operators.
type class uint8

const (
	ownClass class = iota // a type that is like no other
	integerClass
	floatClass
	textClass
	timeClass
	oidClass
	systemTextClass
)

type (
	parser    func(t Type, text string, zone *time.Location) (Value, error)
	formatter func(dst []byte, v Value, zone *time.Location) []byte
)

const (
	variableSize     = -1
	maxVarcharLength = 10 << 20
)

// ColumnTypesHint returns the hint of an error about a type that no column can have. It grows with each new type, which
// an exported constant may not.
func ColumnTypesHint() string {
	return "Use boolean, smallint, integer, bigint, real, double precision, text, varchar(n), uuid, " +
		"date, timestamp, timestamptz, text[], jsonb or vector(n)."
}

// describeScalars returns the table of types. It is a function because the parsers that it names read the result.
func describeScalars() [scalarTypes]TypeInfo {
	return [...]TypeInfo{
		Unknown: { // sent as text
			Name: "unknown", sqlName: "unknown", OID: 25, ArrayOID: 1009, Size: variableSize,
			form: StringForm, parse: parseText, format: appendText,
		},
		Bool: {
			Name: "bool", sqlName: "boolean", OID: 16, ArrayOID: 1000, Size: 1,
			form: IntForm, parse: parseBool, format: appendBool,
			Storable: true, Indexed: true,
		},
		Int2: {
			Name: "int2", sqlName: "smallint", OID: 21, ArrayOID: 1005, Size: 2,
			form: IntForm, class: integerClass, parse: parseInteger, format: appendInteger,
			Rank: 1, Storable: true, key: true, Indexed: true,
		},
		Int4: {
			Name: "int4", sqlName: "integer", OID: 23, ArrayOID: 1007, Size: 4,
			form: IntForm, class: integerClass, parse: parseInteger, format: appendInteger,
			Rank: 2, Storable: true, key: true, Indexed: true,
		},
		Int8: {
			Name: "int8", sqlName: "bigint", OID: 20, ArrayOID: 1016, Size: 8,
			form: IntForm, class: integerClass, parse: parseInteger, format: appendInteger,
			Rank: 3, Storable: true, key: true, Indexed: true,
		},
		Float4: {
			Name: "float4", sqlName: "real", OID: 700, ArrayOID: 1021, Size: 4,
			form: FloatForm, class: floatClass, parse: parseFloat, format: appendFloatText,
			Rank: 4, Storable: true,
		},
		Float8: {
			Name: "float8", sqlName: "double precision", OID: 701, ArrayOID: 1022, Size: 8,
			form: FloatForm, class: floatClass, parse: parseFloat, format: appendFloatText,
			Rank: 5, Storable: true,
		},
		Text: {
			Name: "text", sqlName: "text", OID: 25, ArrayOID: 1009, Size: variableSize,
			form: StringForm, class: textClass, parse: parseText, format: appendText,
			Storable: true, key: true, Indexed: true,
		},
		Varchar: {
			Name: "varchar", sqlName: "character varying", OID: 1043, ArrayOID: 1015, Size: variableSize,
			form: StringForm, class: textClass, parse: parseText, format: appendText,
			MaxLength: maxVarcharLength, Storable: true, key: true, Indexed: true,
		},
		UUID: {
			Name: "uuid", sqlName: "uuid", OID: 2950, ArrayOID: 2951, Size: 16,
			form: StringForm, parse: parseUUID, format: appendUUID,
			Storable: true, key: true, Indexed: true,
		},
		Date: {
			Name: "date", sqlName: "date", OID: 1082, ArrayOID: 1182, Size: 4,
			form: IntForm, class: timeClass, parse: parseTime, format: appendTime,
			Rank: 1, Storable: true, Indexed: true,
		},
		Timestamp: {
			Name: "timestamp", sqlName: "timestamp without time zone", OID: 1114, ArrayOID: 1115, Size: 8,
			form: IntForm, class: timeClass, parse: parseTime, format: appendTime,
			Rank: 2, Storable: true,
		},
		Timestamptz: {
			Name: "timestamptz", sqlName: "timestamp with time zone", OID: 1184, ArrayOID: 1185, Size: 8,
			form: IntForm, class: timeClass, parse: parseTime, format: appendTime,
			Rank: 3, Storable: true,
		},
		Interval: {
			Name: "interval", sqlName: "interval", OID: 1186, ArrayOID: 1187, Size: 16,
			form: IntForm, parse: parseInterval, format: appendInterval,
		},
		JSONB: {
			Name: "jsonb", sqlName: "jsonb", OID: 3802, ArrayOID: 3807, Size: variableSize,
			form: StringForm, parse: parseJSONB, format: appendText,
			Storable: true, Unordered: true,
		},
		Vector: { // sent as real[]
			Name: "vector", sqlName: "vector", OID: 1021, ArrayOID: 1021, Size: variableSize,
			form: StringForm, parse: parseVector, format: appendVector,
			MaxLength: MaxDimensions, Storable: true, Unordered: true,
		},
		Numeric: {
			Name: "numeric", sqlName: "numeric", OID: 1700, ArrayOID: 1231, Size: variableSize,
			form: StringForm, parse: parseNumeric, format: appendText, System: true,
		},
		OID: {
			Name: "oid", sqlName: "oid", OID: 26, ArrayOID: 1028, Size: 4,
			form: IntForm, class: oidClass, parse: parseOID, format: appendInteger, System: true,
		},
		RegClass: {
			Name: "regclass", sqlName: "regclass", OID: 2205, ArrayOID: 2210, Size: 4,
			form: IntForm, class: oidClass, parse: parseOID, format: appendInteger, System: true,
		},
		RegType: {
			Name: "regtype", sqlName: "regtype", OID: 2206, ArrayOID: 2211, Size: 4,
			form: IntForm, class: oidClass, parse: parseOID, format: appendInteger, System: true,
		},
		RegProc: {
			Name: "regproc", sqlName: "regproc", OID: 24, ArrayOID: 1008, Size: 4,
			form: IntForm, class: oidClass, parse: parseOID, format: appendInteger, System: true,
		},
		RegNamespace: {
			Name: "regnamespace", sqlName: "regnamespace", OID: 4089, ArrayOID: 4090, Size: 4,
			form: IntForm, class: oidClass, parse: parseOID, format: appendInteger, System: true,
		},
		Name: {
			Name: "name", sqlName: "name", OID: 19, ArrayOID: 1003, Size: maxNameBytes + 1,
			form: StringForm, class: systemTextClass, parse: parseName, format: appendText, System: true,
		},
		Char: {
			Name: "char", sqlName: `"char"`, OID: 18, ArrayOID: 1002, Size: 1,
			form: StringForm, class: systemTextClass, parse: parseChar, format: appendText, System: true,
		},
		BPChar: {
			Name: "bpchar", sqlName: "character", OID: 1042, ArrayOID: 1014, Size: variableSize,
			form: StringForm, class: systemTextClass, parse: parseText, format: appendText, System: true,
		},
		Int2Vector: {
			Name: "int2vector", sqlName: "int2vector", OID: 22, ArrayOID: 1006, Size: variableSize,
			form: StringForm, parse: parseSpacedVector, format: appendSpacedVector, System: true,
		},
		OIDVector: {
			Name: "oidvector", sqlName: "oidvector", OID: 30, ArrayOID: 1013, Size: variableSize,
			form: StringForm, parse: parseSpacedVector, format: appendSpacedVector, System: true,
		},
		TimeOfDay: {
			Name: "time", sqlName: "time without time zone", OID: 1083, ArrayOID: 1183, Size: 8,
			form: IntForm, parse: parseTimeOfDay, format: appendTimeOfDay, System: true,
		},
		Bytea: {
			Name: "bytea", sqlName: "bytea", OID: 17, ArrayOID: 1001, Size: variableSize,
			form: StringForm, parse: parseBytea, format: appendBytea, System: true,
		},
		JSON: {
			Name: "json", sqlName: "json", OID: 114, ArrayOID: 199, Size: variableSize,
			form: StringForm, parse: parseJSON, format: appendText, System: true,
		},
	}
}

// types has an entry for every number, so that reading one checks no bounds.
var types [1 << 8]TypeInfo

func init() {
	for t := range types {
		types[t] = TypeInfo{Size: variableSize, form: StringForm, parse: parseArray, format: appendArray}
	}
	for t, scalar := range describeScalars() {
		types[t] = scalar
		array := &types[ArrayOf(Type(t))]
		array.sqlName = scalar.sqlName + "[]"
		array.OID = scalar.ArrayOID
	}
	types[TextArray].Storable = true
}

// Types iterates over the scalar types, without [Unknown].
func Types() iter.Seq[Type] {
	return func(yield func(Type) bool) {
		for t := Unknown + 1; t < scalarTypes; t++ {
			if !yield(t) {
				return
			}
		}
	}
}

// Info returns the description of t.
func (t Type) Info() *TypeInfo { return &types[t] }

// ArrayOf returns the type of one-dimensional arrays of element.
func ArrayOf(element Type) Type { return element | arrayFlag }

// IsArray reports whether t was made by [ArrayOf].
func (t Type) IsArray() bool { return t&arrayFlag != 0 }

// Element returns the type of an array's elements.
func (t Type) Element() Type { return t &^ arrayFlag }

// IsInteger reports whether t is smallint, integer or bigint.
func (t Type) IsInteger() bool { return types[t].class == integerClass }

// IsNumeric reports whether t is an integer or floating-point type.
func (t Type) IsNumeric() bool { return t.IsInteger() || types[t].class == floatClass }

// IsText reports whether t is text or varchar.
func (t Type) IsText() bool { return types[t].class == textClass }

// IsTime reports whether t is date, timestamp or timestamptz.
func (t Type) IsTime() bool { return types[t].class == timeClass }

// String returns the name that PostgreSQL prints for the type.
func (t Type) String() string { return types[t].sqlName }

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
func (t Type) Form() Form { return types[t].form }
