package analytic

import (
	"encoding/binary"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// get returns value i as a value of type t, in memory of its own.
func (v *vector) get(i int, t schema.Type, zone *time.Location) (schema.Value, error) {
	if v.isNull(i) {
		return schema.Null(t), nil
	}
	if v.kind == duckdb.TypeList {
		return v.getList(i, t, zone)
	}
	value, err := v.getScalar(i)
	switch from := value.Type(); {
	case err != nil || from == t:
		return value, err
	case from == schema.Text && (t == schema.Unknown || t == schema.Name || t == schema.JSON):
		return schema.NewString(t, value.Str()), nil
	case from == schema.Float8 && t == schema.Numeric:
		return schema.Parse(t, significantDigits(value.Float()), zone)
	default:
		return schema.Cast(value, t, zone)
	}
}

// size returns about how much get allocates for value i, beyond a few bytes.
func (v *vector) size(i int) int {
	switch {
	case v.isNull(i):
		return 0
	case v.kind == duckdb.TypeVarchar || v.kind == duckdb.TypeBlob:
		return int(slot[stringHeader](v.data, i).length)
	case v.kind == duckdb.TypeList:
		const copies = 3 // each element is read, then packed into a buffer that grows
		entry := slot[listEntry](v.data, i)
		bytes := 0
		for j := range int(entry.length) {
			bytes += 2*valueBytes + copies*v.elements.size(int(entry.offset)+j)
		}
		return bytes
	default:
		return 0
	}
}

// significantDigits leaves out a seventeenth digit, which after arithmetic is only the error of rounding.
func significantDigits(f float64) string {
	const most = 16
	text := strconv.FormatFloat(f, 'e', -1, 64)
	if mantissa, _, _ := strings.Cut(strings.TrimPrefix(text, "-"), "e"); len(mantissa) > most+len(".") {
		return strconv.FormatFloat(f, 'g', most, 64)
	}
	return text
}

// getScalar returns value i in the type that is nearest to DuckDB's.
func (v *vector) getScalar(i int) (schema.Value, error) {
	switch v.kind {
	case duckdb.TypeBoolean:
		return schema.NewBool(*slot[byte](v.data, i) != 0), nil
	case duckdb.TypeTinyInt, duckdb.TypeSmallInt, duckdb.TypeInteger, duckdb.TypeBigInt, duckdb.TypeUTinyInt,
		duckdb.TypeUSmallInt, duckdb.TypeUInteger:
		return schema.NewInt(schema.Int8, v.integer(v.kind, i)), nil
	case duckdb.TypeUBigInt:
		return schema.NewNumeric(false, strconv.FormatUint(*slot[uint64](v.data, i), 10), 0), nil
	case duckdb.TypeHugeInt:
		return v.decimal(v.kind, i), nil
	case duckdb.TypeDecimal:
		return v.decimal(v.storage, i), nil
	case duckdb.TypeFloat:
		return schema.NewFloat(schema.Float4, float64(*slot[float32](v.data, i))), nil
	case duckdb.TypeDouble:
		return schema.NewFloat(schema.Float8, *slot[float64](v.data, i)), nil
	case duckdb.TypeVarchar:
		return schema.NewText(string(slot[stringHeader](v.data, i).bytes())), nil
	case duckdb.TypeBlob:
		return schema.NewString(schema.Bytea, string(slot[stringHeader](v.data, i).bytes())), nil
	case duckdb.TypeUUID:
		n := slot[hugeInt](v.data, i)
		id := binary.BigEndian.AppendUint64(make([]byte, 0, 16), uint64(n.upper^math.MinInt64))
		return schema.NewString(schema.UUID, schema.View(binary.BigEndian.AppendUint64(id, n.lower))), nil
	case duckdb.TypeDate:
		const farDays = 1 << 23 // out of range, but safe to multiply
		days := v.integer(duckdb.TypeInteger, i)
		if max(days, -days) == math.MaxInt32 {
			return newTime(schema.Date, days/math.MaxInt32*math.MaxInt64)
		}
		return newTime(schema.Date, min(max(days, -farDays), farDays)*microsPerDay)
	case duckdb.TypeTimestamp:
		return newTime(schema.Timestamp, *slot[int64](v.data, i))
	case duckdb.TypeTimestampTZ:
		return newTime(schema.Timestamptz, *slot[int64](v.data, i))
	case duckdb.TypeTime:
		return schema.NewInt(schema.TimeOfDay, *slot[int64](v.data, i)), nil
	case duckdb.TypeInterval:
		span := slot[interval](v.data, i)
		if math.Abs(float64(span.days)*microsPerDay)+math.Abs(float64(span.micros)) >= math.MaxInt64 {
			return schema.Value{}, schema.Interval.OutOfRange()
		}
		return schema.NewInterval(span.months, int64(span.days)*microsPerDay+span.micros).WithDays(span.days), nil
	default:
		return schema.Value{}, schema.Errorf(schema.Unsupported, "the query computes a value of a type that is not supported")
	}
}

func newTime(t schema.Type, micros int64) (schema.Value, error) {
	const leapYear = 366 * microsPerDay // to_timestamp puts a text without a year in 1 BC
	v := schema.NewInt(t, micros)
	if !v.IsInfinite() && (micros < int64(schema.MinTime)-leapYear-microsPerDay || micros > int64(schema.MaxTime)) {
		return schema.Value{}, t.OutOfRange().WithHint("A time must be in a year from 1 to 9999.")
	}
	return v, nil
}

func (v *vector) integer(storage duckdb.Type, i int) int64 {
	switch storage {
	case duckdb.TypeTinyInt:
		return int64(*slot[int8](v.data, i))
	case duckdb.TypeSmallInt:
		return int64(*slot[int16](v.data, i))
	case duckdb.TypeInteger:
		return int64(*slot[int32](v.data, i))
	case duckdb.TypeUTinyInt:
		return int64(*slot[uint8](v.data, i))
	case duckdb.TypeUSmallInt:
		return int64(*slot[uint16](v.data, i))
	case duckdb.TypeUInteger:
		return int64(*slot[uint32](v.data, i))
	default:
		return *slot[int64](v.data, i)
	}
}

func (v *vector) decimal(storage duckdb.Type, i int) schema.Value {
	var text string
	if storage == duckdb.TypeHugeInt {
		n := slot[hugeInt](v.data, i)
		wide := big.NewInt(n.upper)
		text = wide.Lsh(wide, 64).Add(wide, new(big.Int).SetUint64(n.lower)).String()
	} else {
		text = strconv.FormatInt(v.integer(storage, i), 10)
	}
	digits, negative := strings.CutPrefix(text, "-")
	return schema.NewNumeric(negative, digits, v.scale)
}

func (v *vector) getList(i int, t schema.Type, zone *time.Location) (schema.Value, error) {
	element, isVector := t.VectorElement()
	switch {
	case t == schema.Vector:
		element = schema.Float4
	case t.IsArray():
		element = t.Element()
	case !isVector:
		return schema.Value{}, schema.Errorf(schema.Unsupported, "arrays of more than one dimension are not supported")
	}
	entry := slot[listEntry](v.data, i)
	elements := make([]schema.Value, entry.length)
	for j := range elements {
		value, err := v.elements.get(int(entry.offset)+j, element, zone)
		if err == nil && value.Months() != 0 {
			err = schema.Errorf(schema.Unsupported, "an array of intervals with months is not supported as a result").
				WithHint("Cast it to text[].")
		}
		if err != nil {
			return schema.Value{}, err
		}
		elements[j] = value
	}
	return schema.Cast(schema.NewArray(element, elements), t, zone)
}
