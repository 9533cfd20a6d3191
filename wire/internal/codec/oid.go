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
	// nearest is the type of a parameter that is declared so.
	nearest schema.Type
}

const (
	variableSize = -1
	nameBytes    = 64
	// varcharHeaderBytes is what PostgreSQL adds to the n of varchar(n) to make its type modifier.
	varcharHeaderBytes = 4
)

// pgTypes has the type that stands for each scalar [schema.Type], at that index.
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

	// No column's type holds every numeric: a float would round a bigint key. So it takes the type of its place.
	schema.Numeric:      {pgtype.NumericOID, pgtype.NumericArrayOID, variableSize, schema.Unknown},
	schema.OID:          {pgtype.OIDOID, pgtype.OIDArrayOID, 4, schema.Int8},
	schema.RegClass:     {2205, 2210, 4, schema.RegClass},
	schema.RegType:      {2206, 2211, 4, schema.RegType},
	schema.RegProc:      {24, 1008, 4, schema.RegProc},
	schema.RegNamespace: {4089, 4090, 4, schema.RegNamespace},
	schema.Name:         {pgtype.NameOID, pgtype.NameArrayOID, nameBytes, schema.Text},
	schema.Char:         {pgtype.QCharOID, pgtype.QCharArrayOID, 1, schema.Char},
	schema.BPChar:       {pgtype.BPCharOID, pgtype.BPCharArrayOID, variableSize, schema.Text},
	schema.Int2Vector:   {22, 1006, variableSize, schema.Int2Vector},
	schema.OIDVector:    {30, 1013, variableSize, schema.OIDVector},
	schema.TimeOfDay:    {pgtype.TimeOID, pgtype.TimeArrayOID, 8, schema.TimeOfDay},
	schema.Bytea:        {pgtype.ByteaOID, pgtype.ByteaArrayOID, variableSize, schema.Bytea},
	schema.JSON:         {pgtype.JSONOID, pgtype.JSONArrayOID, variableSize, schema.JSONB},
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
	if (t == schema.Varchar || t == schema.BPChar) && length > 0 {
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
