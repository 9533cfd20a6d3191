// Package codec converts between [schema.Value] and the forms that values take in PostgreSQL's protocol: type OIDs,
// the binary format, and text sent under a declared type.
//
// No input can make a decoder panic, or allocate out of proportion to the input's size. The package has no state, so
// any goroutine may call it.
package codec

import (
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// pgType is a PostgreSQL type that clients may use.
type pgType struct {
	oid      uint32
	arrayOID uint32
	size     int16 // in bytes, or variableSize
	nearest  schema.Type
}

const (
	variableSize = -1
	// varcharHeaderBytes is what PostgreSQL adds to the n of varchar(n) to make its type modifier.
	varcharHeaderBytes = 4
)

// pgTypes starts with the type that stands for each scalar [schema.Type], at that index. The rest are only read.
var pgTypes = [...]pgType{
	schema.Unknown:     {pgtype.TextOID, pgtype.TextArrayOID, variableSize, schema.Text},
	schema.Bool:        {pgtype.BoolOID, pgtype.BoolArrayOID, 1, schema.Bool},
	schema.Int2:        {pgtype.Int2OID, pgtype.Int2ArrayOID, 2, schema.Int2},
	schema.Int4:        {pgtype.Int4OID, pgtype.Int4ArrayOID, 4, schema.Int4},
	schema.Int8:        {pgtype.Int8OID, pgtype.Int8ArrayOID, 8, schema.Int8},
	schema.Float4:      {pgtype.Float4OID, pgtype.Float4ArrayOID, 4, schema.Float4},
	schema.Float8:      {pgtype.Float8OID, pgtype.Float8ArrayOID, 8, schema.Float8},
	schema.Text:        {pgtype.TextOID, pgtype.TextArrayOID, variableSize, schema.Text},
	schema.Varchar:     {pgtype.VarcharOID, pgtype.VarcharArrayOID, variableSize, schema.Varchar},
	schema.UUID:        {pgtype.UUIDOID, pgtype.UUIDArrayOID, 16, schema.UUID},
	schema.Date:        {pgtype.DateOID, pgtype.DateArrayOID, 4, schema.Date},
	schema.Timestamp:   {pgtype.TimestampOID, pgtype.TimestampArrayOID, 8, schema.Timestamp},
	schema.Timestamptz: {pgtype.TimestamptzOID, pgtype.TimestamptzArrayOID, 8, schema.Timestamptz},
	schema.Interval:    {pgtype.IntervalOID, pgtype.IntervalArrayOID, 16, schema.Interval},
	schema.JSONB:       {pgtype.JSONBOID, pgtype.JSONBArrayOID, variableSize, schema.JSONB},
	schema.Vector:      {pgtype.Float4ArrayOID, pgtype.Float4ArrayOID, variableSize, schema.ArrayOf(schema.Float4)},

	{pgtype.OIDOID, pgtype.OIDArrayOID, 4, schema.Int8},
	{pgtype.BPCharOID, pgtype.BPCharArrayOID, variableSize, schema.Text},
	{pgtype.NameOID, pgtype.NameArrayOID, variableSize, schema.Text},
	{pgtype.JSONOID, pgtype.JSONArrayOID, variableSize, schema.JSONB},
	// No type of ours holds every numeric: a float would round a bigint key. So it takes the type of its place.
	{pgtype.NumericOID, pgtype.NumericArrayOID, variableSize, schema.Unknown},
}

// OID returns the PostgreSQL type under which values of t are described and sent.
func OID(t schema.Type) uint32 {
	if t.IsArray() {
		return pgTypes[t.Element()].arrayOID
	}
	return pgTypes[t].oid
}

// Size returns the size in bytes of t's binary form, or -1 if it varies.
func Size(t schema.Type) int16 {
	if t.IsArray() {
		return variableSize
	}
	return pgTypes[t].size
}

// Modifier returns the type modifier of a column of type t and the given [schema.Column.Length].
func Modifier(t schema.Type, length int) int32 {
	if t == schema.Varchar && length > 0 {
		return int32(length) + varcharHeaderBytes
	}
	return -1
}

// IsUnspecified reports whether a client that declares oid leaves the type to the server.
func IsUnspecified(oid uint32) bool { return oid == 0 || oid == pgtype.UnknownOID }

// Nearest returns the type for a parameter declared as oid: [schema.Unknown] if the statement is to decide, and
// false if such values cannot be read.
func Nearest(oid uint32) (schema.Type, bool) {
	if IsUnspecified(oid) || oid == pgtype.NumericArrayOID {
		return schema.Unknown, true
	}
	for i := range pgTypes {
		switch t := &pgTypes[i]; oid {
		case t.oid:
			return t.nearest, true
		case t.arrayOID:
			return schema.ArrayOf(t.nearest), true
		}
	}
	return schema.Unknown, false
}

func isArray(oid uint32) bool {
	for i := range pgTypes {
		if pgTypes[i].arrayOID == oid {
			return true
		}
	}
	return false
}
