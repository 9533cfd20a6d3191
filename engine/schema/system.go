package schema

import (
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// IsOID reports whether t is oid or one of its aliases, such as regclass.
func (t Type) IsOID() bool { return types[t].class == oidClass }

// VectorElement returns the type of the elements of an int2vector or oidvector, and false for any other type.
func (t Type) VectorElement() (Type, bool) {
	switch t {
	case Int2Vector:
		return Int2, true
	case OIDVector:
		return OID, true
	default:
		return Unknown, false
	}
}

func (t Type) isSystemText() bool { return types[t].class == systemTextClass }

func parseName(t Type, text string, _ *time.Location) (Value, error) {
	return NewString(t, strings.ToValidUTF8(text[:min(len(text), maxNameBytes)], "")), nil
}

// parseChar takes the first byte, or one written as \ooo. A byte beyond ASCII is held in that form, which is valid text.
func parseChar(t Type, text string, _ *time.Location) (Value, error) {
	first := (text + "\x00")[0]
	if len(text) == len(`\ooo`) && first == '\\' {
		if n, err := strconv.ParseUint(text[1:], 8, 16); err == nil {
			first = byte(n)
		}
	}
	switch {
	case first == 0:
		return NewString(t, ""), nil
	case first >= utf8.RuneSelf:
		return NewString(t, `\`+strconv.FormatUint(uint64(first), 8)), nil
	default:
		return NewString(t, string(rune(first))), nil
	}
}

// parseJSON checks the text, and keeps it as it was written.
func parseJSON(t Type, text string, zone *time.Location) (Value, error) {
	_, err := parseJSONB(JSONB, text, zone)
	return NewString(t, text), err
}

func parseOID(t Type, text string, _ *time.Location) (Value, error) {
	n, err := strconv.ParseInt(trimSpace(text), 10, 64)
	if err != nil {
		return Value{}, invalidSyntax(InvalidText, t, text)
	}
	return newOID(t, n)
}

// newOID takes a negative integer for the unsigned one with the same bits.
func newOID(t Type, n int64) (Value, error) {
	if n < math.MinInt32 || n > math.MaxUint32 {
		return Value{}, Errorf(NumberOutOfRange, "OID out of range")
	}
	return NewInt(t, int64(uint32(n))), nil
}

func parseSpacedVector(t Type, text string, _ *time.Location) (Value, error) {
	element, _ := t.VectorElement()
	var encoded []byte
	for field := range strings.FieldsSeq(text) {
		v, err := types[element].parse(element, field, nil)
		if err != nil {
			return Value{}, err
		}
		encoded = AppendValue(encoded, v)
	}
	return NewString(t, View(encoded)), nil
}

func appendSpacedVector(dst []byte, v Value, _ *time.Location) []byte {
	separator := ""
	for element := range v.Elements() {
		dst = strconv.AppendInt(append(dst, separator...), element.num, 10)
		separator = " "
	}
	return dst
}

func parseTimeOfDay(_ Type, text string, _ *time.Location) (Value, error) {
	v, err := parseTime(Timestamp, "1970-01-01 "+trimSpace(text), nil)
	if IsKind(err, TimeOutOfRange) {
		return Value{}, Errorf(TimeOutOfRange, `date/time field value out of range: "%s"`, clip(text))
	}
	if err != nil || !strings.Contains(text, ":") {
		return Value{}, Errorf(InvalidTime, `invalid input syntax for type time: "%s"`, clip(text))
	}
	return NewInt(TimeOfDay, v.num), nil
}

func appendTimeOfDay(dst []byte, v Value, _ *time.Location) []byte { return appendClock(dst, v.num) }

func parseBytea(_ Type, text string, _ *time.Location) (Value, error) {
	if digits, isHex := strings.CutPrefix(text, `\x`); isHex {
		data, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
		if err != nil {
			return Value{}, Errorf(InvalidArgument, `invalid hexadecimal data: "%s"`, clip(text))
		}
		return NewString(Bytea, View(data)), nil
	}
	data := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] != '\\':
			data = append(data, text[i])
		case strings.HasPrefix(text[i:], `\\`):
			data = append(data, '\\')
			i++
		default:
			octet, err := strconv.ParseUint(text[i+1:min(i+4, len(text))], 8, 8)
			i += 3
			if err != nil || i >= len(text) {
				return Value{}, Errorf(InvalidText, "invalid input syntax for type bytea")
			}
			data = append(data, byte(octet))
		}
	}
	return NewString(Bytea, View(data)), nil
}

func appendBytea(dst []byte, v Value, _ *time.Location) []byte {
	return hex.AppendEncode(append(dst, `\x`...), []byte(v.str))
}

// isSystem reports whether t is a scalar type that no column can have.
func (t Type) isSystem() bool { return types[t].System }

// canCastSystem is [CanCast] where either type is a system type and neither is text.
func canCastSystem(from, to Type) bool {
	if element, ok := from.VectorElement(); ok && to.IsArray() {
		return CanCast(element, to.Element())
	}
	if element, ok := to.VectorElement(); ok && from.IsArray() {
		return CanCast(from.Element(), element)
	}
	switch {
	case from.isSystemText() || to.isSystemText():
		return true
	case from == Numeric:
		return to.IsNumeric()
	case to == Numeric:
		return from.IsNumeric() || from == JSONB
	case from.IsOID() || to.IsOID():
		return (from.IsOID() || from.IsInteger()) && (to.IsOID() || to.IsInteger())
	case to == TimeOfDay:
		return from == Timestamp || from == Timestamptz || from == Interval
	default:
		return from == TimeOfDay && to == Interval || from == JSON && to == JSONB || from == JSONB && to == JSON
	}
}

// castSystem converts a value that is not NULL between types that canCastSystem allows.
func castSystem(v Value, to Type, zone *time.Location) (Value, error) {
	from := v.typ
	switch {
	case from.isSystemText() || to.isSystemText() || from == JSON:
		text, err := Cast(v, Text, zone)
		if err != nil {
			return Value{}, err
		}
		return Parse(to, text.str, zone)
	case to.IsArray():
		return castElements(v, to.Element(), zone)
	case from.IsArray():
		element, _ := to.VectorElement()
		array, err := castElements(v, element, zone)
		return NewString(to, array.str), err
	case from == Numeric:
		return numericToNumber(v.str, to)
	case to == Numeric:
		return numberToNumeric(v)
	case to.IsOID():
		return newOID(to, v.num)
	case from.IsOID() && to == Int4:
		return NewInt(to, int64(int32(v.num))), nil
	case v.IsInfinite():
		return Null(to), nil
	case to == TimeOfDay:
		micros := v.num
		if from == Timestamptz {
			micros += offsetAt(micros, zone)
		}
		return NewInt(to, (micros%microsPerDay+microsPerDay)%microsPerDay), nil
	default:
		return castInteger(v.num, to)
	}
}
