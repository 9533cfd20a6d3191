package analytic

import (
	"encoding/binary"
	"math"
	"math/big"
	"strings"
	"unsafe"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// maxPackedBytes is the length past which a string is worth a call of its own.
	maxPackedBytes   = 4096
	maxDecimalDigits = 38
)

// setBatch fills the vector from the start. scratch is memory to reuse.
func (v *vector) setBatch(b *schema.Batch, scratch *[]byte) error {
	switch {
	case v.kind == duckdb.TypeVarchar:
		if err := v.setStrings(b, scratch); err != nil {
			return err
		}
	case v.kind == duckdb.TypeDouble && b.Type == schema.Float8:
		copy(unsafe.Slice((*float64)(v.data), len(b.Floats)), b.Floats)
	case v.kind == duckdb.TypeBigInt || v.kind == duckdb.TypeTimestamp || v.kind == duckdb.TypeTimestampTZ:
		copy(unsafe.Slice((*int64)(v.data), len(b.Ints)), b.Ints)
	case v.kind == duckdb.TypeInteger:
		for i, n := range b.Ints {
			*slot[int32](v.data, i) = int32(n)
		}
	default:
		for i := range b.Len() {
			if err := v.set(i, b.Value(i)); err != nil {
				return err
			}
		}
	}
	for i, null := range b.Nulls {
		if null {
			v.setNull(i)
		}
	}
	return nil
}

// setStrings crosses into C once, not once a string: it gives DuckDB all that do not fit their headers as one string,
// then points each header at its own part of the copy.
func (v *vector) setStrings(b *schema.Batch, scratch *[]byte) error {
	isPacked := func(i int) bool {
		return len(b.Strings[i]) > inlineBytes && len(b.Strings[i]) <= maxPackedBytes && !b.IsNull(i)
	}
	packed := (*scratch)[:0]
	for i, s := range b.Strings {
		if isPacked(i) {
			packed = append(packed, s...)
		}
	}
	*scratch = packed
	var address uintptr
	if len(packed) > 0 {
		if err := v.setString(0, schema.View(packed)); err != nil {
			return err
		}
		address = *slot[stringHeader](v.data, 0).address()
	}
	for i, s := range b.Strings {
		switch {
		case isPacked(i):
			header := slot[stringHeader](v.data, i)
			header.length = uint32(len(s))
			copy(header.text[:prefixBytes], s)
			*header.address() = address
			address += uintptr(len(s))
		case b.IsNull(i):
			*slot[stringHeader](v.data, i) = stringHeader{}
		default:
			if err := v.setString(i, s); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *vector) setString(i int, s string) error {
	if len(s) > inlineBytes {
		return assignString(v.handle, i, s)
	}
	header := slot[stringHeader](v.data, i)
	*header = stringHeader{length: uint32(len(s))}
	copy(header.text[:], s)
	return nil
}

// set stores value i, whose type is one that the vector's holds.
func (v *vector) set(i int, value schema.Value) error {
	if value.IsNull() {
		v.setNull(i)
		return nil
	}
	switch v.kind {
	case duckdb.TypeBoolean:
		*slot[bool](v.data, i) = value.Bool()
	case duckdb.TypeSmallInt:
		*slot[int16](v.data, i) = int16(value.Int())
	case duckdb.TypeInteger, duckdb.TypeUInteger:
		*slot[int32](v.data, i) = int32(value.Int())
	case duckdb.TypeBigInt, duckdb.TypeTime, duckdb.TypeTimestamp, duckdb.TypeTimestampTZ:
		*slot[int64](v.data, i) = value.Int()
	case duckdb.TypeDate:
		days := value.Int() / microsPerDay
		if value.IsInfinite() {
			days = value.Int() / math.MaxInt64 * math.MaxInt32
		}
		*slot[int32](v.data, i) = int32(days)
	case duckdb.TypeFloat:
		*slot[float32](v.data, i) = float32(value.Float())
	case duckdb.TypeDouble:
		wide, err := schema.Cast(value, schema.Float8, nil)
		*slot[float64](v.data, i) = wide.Float()
		return err
	case duckdb.TypeInterval:
		days := value.Days()
		*slot[interval](v.data, i) = interval{months: value.Months(), days: days, micros: value.Int() - int64(days)*microsPerDay}
	case duckdb.TypeUUID:
		id := []byte(value.Str())
		upper := int64(binary.BigEndian.Uint64(id)) ^ math.MinInt64 // so that signed order is the order of bytes
		*slot[hugeInt](v.data, i) = hugeInt{upper: upper, lower: binary.BigEndian.Uint64(id[8:])}
	case duckdb.TypeVarchar, duckdb.TypeBlob:
		return v.setString(i, value.Str())
	case duckdb.TypeList:
		return v.setList(i, value)
	default:
		return v.setDecimal(i, value)
	}
	return nil
}

// setDecimal rounds a numeric to the vector's scale.
func (v *vector) setDecimal(i int, value schema.Value) error {
	if v.kind != duckdb.TypeDecimal || v.storage != duckdb.TypeHugeInt {
		return schema.Errorf(schema.Internal, "SELECT cannot hold a value of type %s", value.Type())
	}
	exact, ok := new(big.Rat).SetString(value.String())
	if !ok {
		return schema.Errorf(schema.Unsupported, "the numeric value %s is not supported", value)
	}
	digits := strings.Replace(exact.FloatString(v.scale), ".", "", 1)
	if len(strings.TrimLeft(digits, "-0")) > maxDecimalDigits {
		return schema.Errorf(schema.NumberOutOfRange, "value overflows numeric format")
	}
	n, _ := new(big.Int).SetString(digits, 10)
	lower := new(big.Int).And(n, new(big.Int).SetUint64(math.MaxUint64)).Uint64()
	*slot[hugeInt](v.data, i) = hugeInt{lower: lower, upper: n.Rsh(n, 64).Int64()}
	return nil
}

func (v *vector) setList(i int, value schema.Value) error {
	if value.Type() == schema.Vector {
		components := value.Dimensions()
		first, err := v.extend(i, components)
		if err == nil {
			value.AppendComponents(unsafe.Slice(slot[float32](v.elements.data, first), components)[:0])
		}
		return err
	}
	n := 0
	for range value.Elements() {
		n++
	}
	next, err := v.extend(i, n)
	if err != nil {
		return err
	}
	for element := range value.Elements() {
		if err := v.elements.set(next, element); err != nil {
			return err
		}
		next++
	}
	return nil
}

// extend makes value i a list of n new elements, and returns the place of the first.
func (v *vector) extend(i, n int) (int, error) {
	first := duckdb.ListVectorGetSize(v.handle)
	if err := resizeList(v.handle, first+duckdb.IdxT(n)); err != nil {
		return 0, err
	}
	v.elements.locate()
	*slot[listEntry](v.data, i) = listEntry{offset: uint64(first), length: uint64(n)}
	return int(first), nil
}
