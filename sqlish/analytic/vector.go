package analytic

import (
	"fmt"
	"strings"
	"unsafe"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

const (
	microsPerDay = 86_400_000_000
	// inlineBytes is the length of the longest string that lies within its own header.
	inlineBytes = 12
	prefixBytes = 4
)

// The layouts of DuckDB's values, as duckdb.h gives them.
type (
	// stringHeader holds a short string in text, or a longer one's prefix and then its address.
	stringHeader struct {
		length uint32
		text   [inlineBytes]byte
	}
	hugeInt struct {
		lower uint64
		upper int64
	}
	interval struct {
		months, days int32
		micros       int64
	}
	listEntry struct{ offset, length uint64 }
)

// address is an integer because it does not point into Go's memory.
func (h *stringHeader) address() *uintptr { return (*uintptr)(unsafe.Pointer(&h.text[prefixBytes])) }

func (h *stringHeader) bytes() []byte {
	if h.length <= inlineBytes {
		return h.text[:h.length]
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(h.address())), h.length)
}

// vector is a flat column of a chunk, in DuckDB's memory. It is valid while the chunk is.
type vector struct {
	handle   duckdb.Vector
	kind     duckdb.Type
	data     unsafe.Pointer
	validity unsafe.Pointer // nil while no value is NULL
	// storage and scale describe a DECIMAL.
	storage duckdb.Type
	scale   int
	// elements holds those of all a LIST's values.
	elements *vector
}

func openVector(handle duckdb.Vector) *vector {
	logical := duckdb.VectorGetColumnType(handle)
	defer duckdb.DestroyLogicalType(&logical)
	v := &vector{handle: handle, kind: duckdb.GetTypeId(logical)}
	v.locate()
	switch v.kind {
	case duckdb.TypeDecimal:
		v.storage, v.scale = duckdb.DecimalInternalType(logical), int(duckdb.DecimalScale(logical))
	case duckdb.TypeList:
		v.elements = openVector(duckdb.ListVectorGetChild(handle))
	}
	return v
}

// locate finds the vector's memory, which moves when it grows.
func (v *vector) locate() {
	v.data, v.validity = duckdb.VectorGetData(v.handle), duckdb.VectorGetValidity(v.handle)
}

// slot returns element i of a C array.
func slot[T any](array unsafe.Pointer, i int) *T {
	var element T
	return (*T)(unsafe.Add(array, uintptr(i)*unsafe.Sizeof(element)))
}

func (v *vector) isNull(i int) bool {
	return v.validity != nil && *slot[uint64](v.validity, i/64)>>(i%64)&1 == 0
}

func (v *vector) setNull(i int) {
	if v.validity == nil {
		duckdb.VectorEnsureValidityWritable(v.handle)
		v.locate()
	}
	*slot[uint64](v.validity, i/64) &^= 1 << (i % 64)
}

var simpleTypes = map[string]duckdb.Type{
	"BOOLEAN": duckdb.TypeBoolean, "SMALLINT": duckdb.TypeSmallInt, "INTEGER": duckdb.TypeInteger,
	"BIGINT": duckdb.TypeBigInt, "UINTEGER": duckdb.TypeUInteger, "FLOAT": duckdb.TypeFloat, "DOUBLE": duckdb.TypeDouble,
	"UUID": duckdb.TypeUUID, "DATE": duckdb.TypeDate, "TIME": duckdb.TypeTime, "TIMESTAMP": duckdb.TypeTimestamp,
	"TIMESTAMPTZ": duckdb.TypeTimestampTZ, "INTERVAL": duckdb.TypeInterval, "BLOB": duckdb.TypeBlob,
	"VARCHAR": duckdb.TypeVarchar,
}

// withType lends use the DuckDB type that holds values of t.
func withType(t schema.Type, use func(duckdb.LogicalType)) {
	logical := namedType(dialect.DuckType(t))
	defer duckdb.DestroyLogicalType(&logical)
	use(logical)
}

func namedType(name string) duckdb.LogicalType {
	if elementName, isList := strings.CutSuffix(name, "[]"); isList {
		element := namedType(elementName)
		defer duckdb.DestroyLogicalType(&element)
		return duckdb.CreateListType(element)
	}
	if simple, ok := simpleTypes[name]; ok {
		return duckdb.CreateLogicalType(simple)
	}
	var width, scale uint8
	if _, err := fmt.Sscanf(name, "DECIMAL(%d,%d)", &width, &scale); err != nil {
		return duckdb.CreateLogicalType(duckdb.TypeInvalid) // which DuckDB refuses
	}
	return duckdb.CreateDecimalType(width, scale)
}
