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

const (
	variableSize = -1
	// varcharHeaderBytes is what PostgreSQL adds to the n of varchar(n) to make its type modifier.
	varcharHeaderBytes = 4
)

// standIns has the system types whose parameters are read as another type, so that every statement can use them.
var standIns = map[schema.Type]schema.Type{
	schema.OID: schema.Int8, schema.Name: schema.Text, schema.BPChar: schema.Text, schema.JSON: schema.JSONB,
	// No column's type holds every numeric: a float would round a bigint key. So it takes the type of its place.
	schema.Numeric: schema.Unknown,
}

// pgType is a PostgreSQL type that clients may use.
type pgType struct {
	oid      uint32
	arrayOID uint32
	// nearest is the type of a parameter that is declared so.
	nearest schema.Type
}

// pgTypes is searched in order, so real[] is found before the vector that is sent as one.
var pgTypes = func() (all []pgType) {
	for t := range schema.Types() {
		nearest, ok := standIns[t]
		if !ok {
			nearest = t
		}
		all = append(all, pgType{oid: t.Info().OID, arrayOID: t.Info().ArrayOID, nearest: nearest})
	}
	return all
}()

// OID returns the PostgreSQL type under which values of t are described and sent.
func OID(t schema.Type) uint32 { return t.Info().OID }

// Size returns the size in bytes of t's binary form, or -1 if it varies.
func Size(t schema.Type) int16 { return t.Info().Size }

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
