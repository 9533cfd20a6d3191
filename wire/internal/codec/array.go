package codec

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	arrayHeaderBytes = 12 // dimensions, flags, element OID
	dimensionBytes   = 8  // length, lower bound
)

// binaryArray is the unread part of an array in binary form.
type binaryArray struct {
	elementOID uint32
	count      int
	fields     []byte
}

// decodeArray reads an array as an array of any element type that its own converts to, or as a vector.
func decodeArray(data []byte, want schema.Type, zone *time.Location) (schema.Value, error) {
	array, err := openArray(data)
	if err != nil {
		return schema.Value{}, err
	}
	element := want.Element()
	if want == schema.Vector {
		element = schema.Float4
	} else if !want.IsArray() {
		return schema.Value{}, schema.Errorf(schema.TypeMismatch, "an array was sent for type %s", want)
	}
	encoded := make([]byte, 0, len(array.fields)/2)
	for range array.count {
		v, err := array.next(element, zone)
		switch {
		case err != nil:
			return schema.Value{}, err
		case want != schema.Vector:
			encoded = schema.AppendValue(encoded, v)
		case v.IsNull():
			return schema.Value{}, schema.Errorf(schema.InvalidArgument, "a vector cannot contain NULL")
		default:
			encoded = binary.LittleEndian.AppendUint32(encoded, math.Float32bits(float32(v.Float())))
		}
	}
	if len(array.fields) > 0 {
		return schema.Value{}, malformed("%d bytes follow the last element of an array", len(array.fields))
	}
	return schema.NewString(want, schema.View(encoded)), nil
}

func openArray(data []byte) (binaryArray, error) {
	if len(data) < arrayHeaderBytes {
		return binaryArray{}, malformed("an array's header is cut short")
	}
	dimensions := int32At(data)
	array := binaryArray{elementOID: binary.BigEndian.Uint32(data[8:]), fields: data[arrayHeaderBytes:]}
	switch {
	case dimensions > 1 || isArray(array.elementOID):
		return array, schema.Errorf(schema.Unsupported, "arrays of more than one dimension are not supported")
	case dimensions == 0:
		return array, nil
	case dimensions < 0 || len(array.fields) < dimensionBytes || int32At(array.fields) < 0:
		return array, malformed("an array's dimensions are invalid")
	}
	array.count = int32At(array.fields)
	array.fields = array.fields[dimensionBytes:]
	return array, nil
}

func (a *binaryArray) next(want schema.Type, zone *time.Location) (schema.Value, error) {
	if len(a.fields) < lengthBytes {
		return schema.Value{}, malformed("an array has fewer than its %d elements", a.count)
	}
	length := int32At(a.fields)
	a.fields = a.fields[lengthBytes:]
	if length == -1 {
		return schema.Null(want), nil
	}
	if length < 0 || length > len(a.fields) {
		return schema.Value{}, malformed("an array element has the invalid length %d", length)
	}
	field := a.fields[:length]
	a.fields = a.fields[length:]
	return DecodeBinary(a.elementOID, field, want, zone)
}
