package codec

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"pgregory.net/rapid"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// sample is one value as we hold it and as pgtype takes it.
type sample struct {
	ours   schema.Value
	theirs any
}

var scalars = []schema.Type{
	schema.Bool, schema.Int2, schema.Int4, schema.Int8, schema.Float4, schema.Float8, schema.Text, schema.Varchar,
	schema.UUID, schema.Date, schema.Timestamp, schema.Timestamptz, schema.Interval, schema.JSONB,
}

func drawScalar(t *rapid.T, typ schema.Type) sample {
	n := rapid.Int64().Draw(t, "n")
	at := schema.Time(epochMicros + rapid.Int64Range(firstDay*microsPerDay, endDay*microsPerDay-1).Draw(t, "at"))
	switch typ {
	case schema.Bool:
		return sample{schema.NewBool(n&1 == 1), n&1 == 1}
	case schema.Int2:
		return sample{schema.NewInt(typ, int64(int16(n))), int16(n)}
	case schema.Int4:
		return sample{schema.NewInt(typ, int64(int32(n))), int32(n)}
	case schema.Int8:
		return sample{schema.NewInt(typ, n), n}
	case schema.Float4:
		f := rapid.Float32().Draw(t, "f")
		return sample{schema.NewFloat(typ, float64(f)), f}
	case schema.Float8:
		f := rapid.Float64().Draw(t, "f")
		return sample{schema.NewFloat(typ, f), f}
	case schema.UUID:
		id := [16]byte(rapid.SliceOfN(rapid.Byte(), 16, 16).Draw(t, "id"))
		return sample{schema.NewString(typ, string(id[:])), id}
	case schema.Date:
		day := at.Std().Truncate(24 * time.Hour)
		return sample{schema.NewInt(typ, day.UnixMicro()), day}
	case schema.Timestamp, schema.Timestamptz:
		return sample{schema.NewInt(typ, int64(at)), at.Std()}
	case schema.Interval:
		micros := n / 4
		return sample{schema.NewInterval(int32(n), micros), pgtype.Interval{
			Months: int32(n), Days: int32(micros / microsPerDay), Microseconds: micros % microsPerDay, Valid: true,
		}}
	case schema.JSONB:
		text := fmt.Sprintf(`{"n": %d}`, n)
		return sample{schema.NewString(typ, text), text}
	default:
		text := rapid.StringMatching(`[^\x00]*`).Draw(t, "text")
		return sample{schema.NewString(typ, text), text}
	}
}

func drawSample(t *rapid.T) sample {
	typ := rapid.SampledFrom(scalars).Draw(t, "type")
	switch shape := rapid.IntRange(0, 5).Draw(t, "shape"); {
	case shape == 0:
		components := rapid.SliceOfN(rapid.Float32(), 1, 8).Draw(t, "components")
		return sample{schema.NewVector(components), components}
	case shape > 2 || typ == schema.Interval: // an array does not store an interval's months
		return drawScalar(t, typ)
	}
	var ours []schema.Value
	var theirs []any
	for range rapid.IntRange(1, 4).Draw(t, "length") {
		element := sample{ours: schema.Null(typ)}
		if rapid.Bool().Draw(t, "valid") {
			element = drawScalar(t, typ)
		}
		ours, theirs = append(ours, element.ours), append(theirs, element.theirs)
	}
	return sample{schema.NewArray(typ, ours), theirs}
}

func encodeWithPgtype(t rapid.TB, oid uint32, v any) []byte {
	data, err := pgtype.NewMap().Encode(oid, pgtype.BinaryFormatCode, v, []byte{})
	if err != nil {
		t.Fatalf("pgtype cannot encode %#v: %v", v, err)
	}
	return data
}

func TestBinaryFormsAgreeWithPgtype(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			s := drawSample(t)
			typ := s.ours.Type()
			want := encodeWithPgtype(t, OID(typ), s.theirs)
			field := AppendBinaryField(nil, s.ours)
			if !bytes.Equal(field[lengthBytes:], want) || int32At(field) != len(want) {
				t.Fatalf("%s %s encodes as %x, want the length and %x", typ, s.ours, field, want)
			}
			if got, err := DecodeBinary(OID(typ), want, typ, time.UTC); err != nil || got != s.ours {
				t.Fatalf("%s %x decodes as %s, %v; want %s", typ, want, got, err, s.ours)
			}
		}
	})
}

func TestNullAndEmptyValuesStayApart(t *testing.T) {
	for _, typ := range append(scalars, schema.TextArray, schema.Vector) {
		null := schema.Null(typ)
		if b, s := AppendBinaryField(nil, null), AppendTextField(nil, null, time.UTC); int32At(b) != -1 || int32At(s) != -1 {
			t.Errorf("NULL %s encodes as %x and %x", typ, b, s)
		}
	}
	empty := schema.NewArray(schema.Text, nil)
	var theirs []string
	field := AppendBinaryField(nil, empty)[lengthBytes:]
	err := pgtype.NewMap().Scan(pgtype.TextArrayOID, pgtype.BinaryFormatCode, field, &theirs)
	if err != nil || theirs == nil || len(theirs) > 0 {
		t.Errorf("pgtype reads an empty array as %#v, %v", theirs, err)
	}
	field = encodeWithPgtype(t, pgtype.TextArrayOID, []string{})
	if got, err := DecodeBinary(pgtype.TextArrayOID, field, schema.TextArray, time.UTC); err != nil || got != empty {
		t.Errorf("an empty array decodes as %s, %v", got, err)
	}
}

func TestNumericKeepsEveryDigit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.Int64().Draw(t, "n")
		exponent := rapid.Int32Range(-30, 0).Draw(t, "exponent")
		data := encodeWithPgtype(t, pgtype.NumericOID, pgtype.Numeric{Int: big.NewInt(n), Exp: exponent, Valid: true})
		scale := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(-exponent)), nil)
		exact := new(big.Rat).SetFrac(big.NewInt(n), scale)

		text, err := DecodeBinary(pgtype.NumericOID, data, schema.Text, time.UTC)
		if want := exact.FloatString(int(-exponent)); err != nil || text.Str() != want {
			t.Fatalf("as text: %s, %v; want %s", text, err, want)
		}
		key, err := DecodeBinary(pgtype.NumericOID, data, schema.Int8, time.UTC)
		if exact.IsInt() != (err == nil) || exact.IsInt() && key.Int() != exact.Num().Int64() {
			t.Fatalf("%s as bigint: %s, %v", text, key, err)
		}
	})
}

func TestDeclaredTypesAreReadAsTheNearestOfOurs(t *testing.T) {
	for _, c := range []struct {
		oid    uint32
		theirs any
		want   schema.Value
	}{
		{pgtype.OIDOID, uint32(math.MaxUint32), schema.NewInt(schema.Int8, math.MaxUint32)},
		{pgtype.NameOID, "ann", schema.NewText("ann")},
		{pgtype.BPCharOID, "ann", schema.NewText("ann")},
		{pgtype.JSONOID, `{"a":1}`, schema.NewString(schema.JSONB, `{"a": 1}`)},
		{pgtype.OIDArrayOID, []uint32{7}, schema.NewArray(schema.Int8, []schema.Value{schema.NewInt(schema.Int8, 7)})},
	} {
		typ, _ := Nearest(c.oid)
		got, err := DecodeBinary(c.oid, encodeWithPgtype(t, c.oid, c.theirs), typ, time.UTC)
		if err != nil || got != c.want {
			t.Errorf("OID %d: %s, %v; want %s", c.oid, got, err, c.want)
		}
	}
	for _, oid := range []uint32{pgtype.Float8ArrayOID, pgtype.NumericArrayOID} {
		got, err := DecodeBinary(oid, encodeWithPgtype(t, oid, []float64{1, 0.5}), schema.Vector, time.UTC)
		if err != nil || got != schema.NewVector([]float32{1, 0.5}) {
			t.Errorf("OID %d as a vector: %s, %v", oid, got, err)
		}
	}
	if _, ok := Nearest(pgtype.PointOID); ok {
		t.Error("point has a nearest type")
	}
}

func TestBadBinaryValuesAreRefused(t *testing.T) {
	words := func(ns ...uint32) (data []byte) {
		for _, n := range ns {
			data = binary.BigEndian.AppendUint32(data, n)
		}
		return data
	}
	for name, c := range map[string]struct {
		typ  schema.Type
		data []byte
		want schema.Kind
	}{
		"short bigint":     {schema.Int8, words(1), schema.InvalidBinary},
		"invalid UTF-8":    {schema.Text, []byte{0xff}, schema.InvalidEncoding},
		"zero byte":        {schema.Text, []byte{0}, schema.InvalidEncoding},
		"far timestamp":    {schema.Timestamptz, words(math.MaxInt32, 0), schema.TimeOutOfRange},
		"far date":         {schema.Date, words(math.MaxInt32 - 1), schema.TimeOutOfRange},
		"huge interval":    {schema.Interval, words(0, 0, math.MaxInt32, 0), schema.TimeOutOfRange},
		"jsonb version":    {schema.JSONB, []byte("{}"), schema.InvalidBinary},
		"two dimensions":   {schema.TextArray, words(2, 0, pgtype.TextOID), schema.Unsupported},
		"array of arrays":  {schema.TextArray, words(1, 0, pgtype.TextArrayOID, 1, 1), schema.Unsupported},
		"claimed elements": {schema.TextArray, words(1, 0, pgtype.TextOID, math.MaxInt32, 1), schema.InvalidBinary},
		"NULL component":   {schema.Vector, words(1, 1, pgtype.Float4OID, 1, 1, nullLength), schema.InvalidArgument},
	} {
		if _, err := DecodeBinary(OID(c.typ), c.data, c.typ, time.UTC); !schema.IsKind(err, c.want) {
			t.Errorf("%s: got %#v, want kind %d", name, err, c.want)
		}
	}
}

func TestDamagedValuesGiveTheWantedTypeOrAnError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSample(t)
		oid, typ := OID(s.ours.Type()), s.ours.Type()
		data := AppendBinaryField(nil, s.ours)[lengthBytes:]
		if rapid.Bool().Draw(t, "numeric") {
			oid, typ = pgtype.NumericOID, schema.Float8
			data = encodeWithPgtype(t, oid, rapid.Float64Range(-1e9, 1e9).Draw(t, "f"))
		}
		data = append(data, 0) // so that there is a byte to damage
		for range 20 {
			damaged := bytes.Clone(data)
			damaged[rapid.IntRange(0, len(data)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
			v, err := DecodeBinary(oid, damaged[:len(data)-1], typ, time.UTC)
			if err == nil && v.Type() != typ {
				t.Fatalf("%x as %s gave a %s", damaged, typ, v.Type())
			}
		}
	})
}
