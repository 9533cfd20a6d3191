package codec

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	microsPerDay = 86_400_000_000
	// epochMicros is the Unix time of 2000-01-01, from which PostgreSQL counts.
	epochMicros  = 946_684_800_000_000
	jsonbVersion = 1
	lengthBytes  = 4
	nullLength   = math.MaxUint32 // -1
)

// AppendBinaryField appends the length and the binary form of v, as a row holds them.
func AppendBinaryField(dst []byte, v schema.Value) []byte {
	if v.IsNull() {
		return binary.BigEndian.AppendUint32(dst, nullLength)
	}
	return closeField(appendBinary(append(dst, 0, 0, 0, 0), v), len(dst))
}

// AppendTextField appends the length and the text form of v, as a row holds them.
func AppendTextField(dst []byte, v schema.Value, zone *time.Location) []byte {
	if v.IsNull() {
		return binary.BigEndian.AppendUint32(dst, nullLength)
	}
	return closeField(schema.AppendText(append(dst, 0, 0, 0, 0), v, zone), len(dst))
}

// closeField fills in the length of the field that starts at dst[start].
func closeField(dst []byte, start int) []byte {
	binary.BigEndian.PutUint32(dst[start:], uint32(len(dst)-start-lengthBytes))
	return dst
}

func appendBinary(dst []byte, v schema.Value) []byte {
	switch v.Type() {
	case schema.Float4:
		return binary.BigEndian.AppendUint32(dst, math.Float32bits(float32(v.Float())))
	case schema.Float8:
		return binary.BigEndian.AppendUint64(dst, math.Float64bits(v.Float()))
	case schema.Date:
		if v.IsInfinite() {
			return binary.BigEndian.AppendUint32(dst, uint32(sinceEpoch(v)>>32))
		}
		return binary.BigEndian.AppendUint32(dst, uint32(sinceEpoch(v)/microsPerDay))
	case schema.Timestamp, schema.Timestamptz:
		return binary.BigEndian.AppendUint64(dst, uint64(sinceEpoch(v)))
	case schema.Interval:
		dst = binary.BigEndian.AppendUint64(dst, uint64(v.Int()-int64(v.Days())*microsPerDay))
		dst = binary.BigEndian.AppendUint32(dst, uint32(v.Days()))
		return binary.BigEndian.AppendUint32(dst, uint32(v.Months()))
	case schema.JSONB:
		return append(append(dst, jsonbVersion), v.Str()...)
	case schema.Vector:
		return appendVector(dst, v.Str())
	case schema.Char:
		if octet, err := strconv.ParseUint(strings.TrimPrefix(v.Str(), `\`), 8, 8); err == nil && len(v.Str()) > 1 {
			return append(dst, byte(octet))
		}
		return append(dst, (v.Str() + "\x00")[0])
	case schema.Numeric:
		return appendNumeric(dst, v.Str())
	case schema.Int2Vector, schema.OIDVector:
		return appendSystemVector(dst, v)
	default:
		return appendAsHeld(dst, v)
	}
}

// appendAsHeld writes a value whose binary form follows from how it is held: elements, bytes or an integer.
func appendAsHeld(dst []byte, v schema.Value) []byte {
	switch t := v.Type(); {
	case t.IsArray():
		return appendArray(dst, v)
	case t.Form() == schema.StringForm:
		return append(dst, v.Str()...)
	case Size(t) == 8:
		return binary.BigEndian.AppendUint64(dst, uint64(v.Int()))
	case Size(t) == 4:
		return binary.BigEndian.AppendUint32(dst, uint32(v.Int()))
	case Size(t) == 2:
		return binary.BigEndian.AppendUint16(dst, uint16(v.Int()))
	default:
		return append(dst, byte(v.Int()))
	}
}

func appendVector(dst []byte, components string) []byte {
	dst = appendArrayHeader(dst, schema.Float4, len(components)/4, 0)
	for s := components; len(s) >= 4; s = s[4:] {
		dst = append(dst, 0, 0, 0, 4, s[3], s[2], s[1], s[0])
	}
	return dst
}

// appendSystemVector writes an array that has one dimension even when empty, and counts from zero.
func appendSystemVector(dst []byte, v schema.Value) []byte {
	element, _ := v.Type().VectorElement()
	elements := slices.Collect(v.Elements())
	for _, word := range [...]uint32{1, 0, OID(element), uint32(len(elements)), 0} {
		dst = binary.BigEndian.AppendUint32(dst, word)
	}
	for _, e := range elements {
		dst = AppendBinaryField(dst, e)
	}
	return dst
}

func appendArray(dst []byte, v schema.Value) []byte {
	var count int
	var hasNull uint32
	for element := range v.Elements() {
		count++
		if element.IsNull() {
			hasNull = 1
		}
	}
	dst = appendArrayHeader(dst, v.Type().Element(), count, hasNull)
	for element := range v.Elements() {
		dst = AppendBinaryField(dst, element)
	}
	return dst
}

func appendArrayHeader(dst []byte, element schema.Type, count int, hasNull uint32) []byte {
	dimensions := min(count, 1)
	dst = binary.BigEndian.AppendUint32(dst, uint32(dimensions))
	dst = binary.BigEndian.AppendUint32(dst, hasNull)
	dst = binary.BigEndian.AppendUint32(dst, OID(element))
	if dimensions == 0 {
		return dst
	}
	dst = binary.BigEndian.AppendUint32(dst, uint32(count))
	return binary.BigEndian.AppendUint32(dst, 1) // the lower bound
}

// sinceEpoch returns a time in microseconds since 2000-01-01, where the least and the greatest number are the infinities.
func sinceEpoch(v schema.Value) int64 {
	switch {
	case !v.IsInfinite():
		return v.Int() - epochMicros
	case v.Int() < 0:
		return math.MinInt64
	default:
		return math.MaxInt64
	}
}
