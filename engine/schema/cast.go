package schema

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// CanCast reports whether [Cast] converts values of one type to another.
func CanCast(from, to Type) bool {
	switch {
	case from == to || from == Unknown || from.IsText() || to.IsText():
		return true
	case from.isSystem() || to.isSystem():
		return canCastSystem(from, to)
	case from.IsArray() && to.IsArray():
		return CanCast(from.Element(), to.Element())
	case from.IsArray():
		return to == Vector && (from.Element().IsNumeric() || from.Element().IsText())
	case from == Vector:
		return to == ArrayOf(Float4) || to == ArrayOf(Float8)
	case from.IsNumeric():
		return to.IsNumeric() || to.IsTime() || to == Bool && from.IsInteger()
	case from == JSONB:
		return to.IsNumeric() || to == Bool
	default:
		return from.IsTime() && to.IsTime() || from == Bool && to.IsInteger()
	}
}

// Cast converts v as v::to does. A number becomes a time as its digits would, as Unix seconds or milliseconds. It
// never becomes an interval, because nothing says what its unit is.
func Cast(v Value, to Type, zone *time.Location) (Value, error) {
	from := v.typ
	switch {
	case from == to:
		return v, nil
	case !v.valid:
		return Null(to), nil
	case from.IsText() && to.IsText():
		return NewString(to, v.str), nil
	case !CanCast(from, to):
		return Value{}, Errorf(CannotCast, "cannot cast type %s to %s", from, to)
	case from == Unknown || from.IsText() || from == JSONB:
		return Parse(to, v.str, zone)
	case to.IsText() && from == Bool:
		return NewString(to, strconv.FormatBool(v.Bool())), nil
	case to.IsText() && from == BPChar:
		return NewString(to, strings.TrimRight(v.str, " ")), nil
	case to.IsText():
		return NewString(to, View(AppendText(nil, v, zone))), nil
	case from.isSystem() || to.isSystem():
		return castSystem(v, to, zone)
	case to == Vector:
		return arrayToVector(v)
	case to.IsArray():
		return castElements(v, to.Element(), zone)
	case from.IsTime():
		return castTime(v, to, zone)
	case to.IsTime():
		return numberToTime(v, to)
	case from.Form() == FloatForm:
		return castFloat(v.Float(), to)
	default:
		return castInteger(v.num, to)
	}
}

func castInteger(n int64, to Type) (Value, error) {
	switch {
	case to == Bool:
		return NewBool(n != 0), nil
	case to == Float4:
		return NewFloat(to, float64(float32(n))), nil
	case to == Float8:
		return NewFloat(to, float64(n)), nil
	case !to.Holds(n):
		return Value{}, to.OutOfRange()
	}
	return NewInt(to, n), nil
}

func castFloat(f float64, to Type) (Value, error) {
	switch to {
	case Float8:
		return NewFloat(to, f), nil
	case Float4:
		narrow := float64(float32(f))
		if math.IsInf(narrow, 0) && !math.IsInf(f, 0) {
			return Value{}, to.OutOfRange()
		}
		if narrow == 0 && f != 0 {
			return Value{}, Errorf(NumberOutOfRange, "value out of range: underflow")
		}
		return NewFloat(to, narrow), nil
	}
	f = math.RoundToEven(f)
	if f >= -(1<<63) && f < 1<<63 {
		return castInteger(int64(f), to)
	}
	return Value{}, to.OutOfRange()
}

func castTime(v Value, to Type, zone *time.Location) (Value, error) {
	switch {
	case v.IsInfinite():
		return NewInt(to, v.num), nil
	case v.typ == Timestamptz:
		return timeValue(to, v.num+offsetAt(v.num, zone))
	case to == Timestamptz:
		return timeValue(to, instantOf(v.num, zone))
	default:
		return timeValue(to, v.num)
	}
}

func numberToTime(v Value, to Type) (Value, error) {
	f := float64(v.num)
	if v.typ.Form() == FloatForm {
		f = v.Float()
	}
	var unit int64
	switch {
	case f >= 1e8 && f < 1e10:
		unit = microsPerSecond
	case f >= 1e11 && f < 1e13:
		unit = microsPerMilli
	default:
		return Value{}, invalidSyntax(InvalidTime, to, v.String()).WithHint(timeHint)
	}
	whole, fraction := math.Modf(f)
	return timeValue(to, int64(whole)*unit+roundedMicros(fraction, unit))
}

func castElements(v Value, to Type, zone *time.Location) (Value, error) {
	if v.typ == Vector {
		var encoded []byte
		for i := range v.Dimensions() {
			encoded = AppendValue(encoded, NewFloat(to, v.component(i)))
		}
		return NewString(ArrayOf(to), View(encoded)), nil
	}
	encoded := make([]byte, 0, len(v.str))
	for element := range v.Elements() {
		cast, err := Cast(element, to, zone)
		if err == nil {
			cast, err = cast.WithoutMonths()
		}
		if err != nil {
			return Value{}, err
		}
		encoded = AppendValue(encoded, cast)
	}
	return NewString(ArrayOf(to), View(encoded)), nil
}

func arrayToVector(v Value) (Value, error) {
	var components []float32
	for element := range v.Elements() {
		if element.IsNull() {
			return Value{}, Errorf(InvalidArgument, "a vector cannot contain NULL")
		}
		component, err := Cast(element, Float4, nil)
		if err != nil {
			return Value{}, err
		}
		components = append(components, float32(component.Float()))
	}
	if err := checkDimensions(len(components)); err != nil {
		return Value{}, err
	}
	return NewVector(components), nil
}
