package codec

import (
	"encoding/binary"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The first day in range and the first beyond it, counted from 2000-01-01.
const (
	firstDay = (int64(schema.MinTime) - epochMicros) / microsPerDay
	endDay   = (int64(schema.MaxTime) + 1 - epochMicros) / microsPerDay
)

// Decode is [DecodeBinary] or [DecodeText], paid for.
func Decode(meter expr.Meter, oid uint32, isBinary bool, data []byte, want schema.Type, zone *time.Location) (v schema.Value, err error) {
	if err := meter.SpendOnParsing(want, len(data)); err != nil {
		return v, err
	}
	if isBinary {
		v, err = DecodeBinary(oid, data, want, zone)
	} else {
		v, err = DecodeText(oid, data, want, zone)
	}
	if err == nil && len(v.Str()) > len(data) { // as when an exponent is written out
		err = meter.Spend(len(v.Str()))
	}
	return v, err
}

// DecodeText reads the text form of a value of type oid as a value of type want. The result may point into data.
func DecodeText(oid uint32, data []byte, want schema.Type, zone *time.Location) (schema.Value, error) {
	if oid == pgtype.NumericOID {
		return parseDecimal(schema.View(data), want, zone)
	}
	if want == schema.Interval && utf8.Valid(data) {
		return schema.ParseInterval(schema.View(data))
	}
	return schema.Parse(want, schema.View(data), zone)
}

// DecodeBinary reads the binary form of a value of type oid as a value of type want. The result may point into data.
func DecodeBinary(oid uint32, data []byte, want schema.Type, zone *time.Location) (schema.Value, error) {
	v, err := decodeBinary(oid, data, want, zone)
	if err != nil || v.Type() == want {
		return v, err
	}
	return schema.Cast(v, want, zone)
}

func decodeBinary(oid uint32, data []byte, want schema.Type, zone *time.Location) (schema.Value, error) {
	switch oid {
	case pgtype.TextOID, pgtype.VarcharOID, pgtype.BPCharOID, pgtype.NameOID, pgtype.JSONOID:
		return schema.Parse(want, schema.View(data), zone)
	case pgtype.JSONBOID:
		if len(data) == 0 || data[0] != jsonbVersion {
			return schema.Value{}, malformed("jsonb must start with the version number %d", jsonbVersion)
		}
		return schema.Parse(schema.JSONB, schema.View(data[1:]), zone)
	case pgtype.NumericOID:
		text, err := numericText(data)
		if err != nil {
			return schema.Value{}, err
		}
		return parseDecimal(text, want, zone)
	case pgtype.ByteaOID:
		return schema.NewString(schema.Bytea, schema.View(data)), nil
	case pgtype.QCharOID:
		return schema.Parse(schema.Char, strings.TrimSuffix(schema.View(data), "\x00"), zone)
	case pgtype.OIDOID:
		if len(data) != 4 {
			return schema.Value{}, malformed("oid takes 4 bytes, not %d", len(data))
		}
		return schema.NewInt(schema.Int8, int64(binary.BigEndian.Uint32(data))), nil
	}
	t, _ := Nearest(oid)
	switch {
	case Size(t) != variableSize:
		return decodeFixed(t, data)
	case isArray(oid):
		return decodeArray(data, want, zone)
	default:
		return schema.Value{}, schema.Errorf(schema.Unsupported, "the type with OID %d is not supported", oid)
	}
}

// decodeFixed reads a type whose binary form has one size.
func decodeFixed(t schema.Type, data []byte) (schema.Value, error) {
	if len(data) != int(Size(t)) {
		return schema.Value{}, malformed("%s takes %d bytes, not %d", t, Size(t), len(data))
	}
	switch t {
	case schema.Bool:
		return schema.NewBool(data[0] != 0), nil
	case schema.Int2:
		return schema.NewInt(t, int64(int16At(data))), nil
	case schema.Int4:
		return schema.NewInt(t, int64(int32At(data))), nil
	case schema.Int8:
		return schema.NewInt(t, int64At(data)), nil
	case schema.Float4:
		return schema.NewFloat(t, float64(math.Float32frombits(binary.BigEndian.Uint32(data)))), nil
	case schema.Float8:
		return schema.NewFloat(t, math.Float64frombits(binary.BigEndian.Uint64(data))), nil
	case schema.Date:
		switch int32At(data) {
		case math.MaxInt32:
			return newTime(t, math.MaxInt64)
		case math.MinInt32:
			return newTime(t, math.MinInt64)
		}
		days := min(max(int64(int32At(data)), firstDay-1), endDay) // still out of range, but safe to multiply
		return newTime(t, days*microsPerDay)
	case schema.Timestamp, schema.Timestamptz:
		return newTime(t, int64At(data))
	case schema.RegClass, schema.RegType, schema.RegProc, schema.RegNamespace:
		return schema.NewInt(t, int64(binary.BigEndian.Uint32(data))), nil
	case schema.TimeOfDay:
		if uint64(int64At(data)) > microsPerDay {
			return schema.Value{}, schema.Errorf(schema.TimeOutOfRange, "time out of range")
		}
		return schema.NewInt(t, int64At(data)), nil
	case schema.Interval:
		return decodeInterval(data)
	default:
		return schema.NewString(t, schema.View(data)), nil
	}
}

// newTime takes microseconds since 2000-01-01.
func newTime(t schema.Type, micros int64) (schema.Value, error) {
	if micros == math.MaxInt64 || micros == math.MinInt64 {
		return schema.NewInt(t, max(micros, -math.MaxInt64)), nil
	}
	if micros < firstDay*microsPerDay || micros >= endDay*microsPerDay {
		return schema.Value{}, schema.Errorf(schema.TimeOutOfRange, "%s out of range", t).
			WithHint("A time must be in a year from 1 to 9999.")
	}
	return schema.NewInt(t, micros+epochMicros), nil
}

func decodeInterval(data []byte) (schema.Value, error) {
	const limitMicros = math.MaxInt64 / 2 // of each part, so that their sum cannot overflow
	micros := int64At(data)
	days := int64(int32At(data[8:]))
	if micros > limitMicros || micros < -limitMicros || max(days, -days) > limitMicros/microsPerDay {
		return schema.Value{}, schema.Errorf(schema.TimeOutOfRange, "interval out of range")
	}
	return schema.NewInterval(int32(int32At(data[12:])), micros+days*microsPerDay).WithDays(int32(days)), nil
}

func malformed(format string, args ...any) *schema.Error {
	return schema.Errorf(schema.InvalidBinary, "incorrect binary data format: "+format, args...)
}

func int16At(b []byte) int   { return int(int16(binary.BigEndian.Uint16(b))) }
func int32At(b []byte) int   { return int(int32(binary.BigEndian.Uint32(b))) }
func int64At(b []byte) int64 { return int64(binary.BigEndian.Uint64(b)) }
