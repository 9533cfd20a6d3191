package codec

import (
	"bytes"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"pgregory.net/rapid"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestNumericsAreSentAsPgtypeReadsThem(t *testing.T) {
	types := pgtype.NewMap()
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching(`-?[0-9]{1,12}0{0,9}(\.0{0,9}[0-9]{1,9})?(e-?[0-9])?`).Draw(t, "text")
		v, err := schema.Parse(schema.Numeric, text, nil)
		if err != nil {
			t.Fatal(err)
		}
		data := appendBinary(nil, v)
		var got, want pgtype.Numeric
		if err := types.Scan(pgtype.NumericOID, pgtype.BinaryFormatCode, data, &got); err != nil {
			t.Fatal(err)
		}
		if err := want.ScanScientific(text); err != nil {
			t.Fatal(err)
		}
		gotFloat, _ := got.Float64Value()
		wantFloat, _ := want.Float64Value()
		back, err := DecodeBinary(pgtype.NumericOID, data, schema.Numeric, nil)
		if gotFloat != wantFloat || err != nil || back != v {
			t.Fatalf("%s was sent as %x, which pgtype reads as %v and we as %s, %v", text, data, gotFloat, back, err)
		}
	})
}

func TestSystemTypesHavePgtypesBinaryForms(t *testing.T) {
	for _, c := range []struct {
		typ  schema.Type
		text string
		same any
	}{
		{schema.OID, "4000000000", uint32(4000000000)},
		{schema.ArrayOf(schema.OID), "{1,2}", []uint32{1, 2}},
		{schema.Name, "pg_class", "pg_class"},
		{schema.Char, "r", byte('r')},
		{schema.BPChar, "a  ", "a  "},
		{schema.TimeOfDay, "01:02:03.5", pgtype.Time{Microseconds: 3_723_500_000, Valid: true}},
		{schema.Bytea, `\x00ff`, []byte{0, 255}},
		{schema.JSON, `{"b":1, "a":2}`, `{"b":1, "a":2}`},
	} {
		v, err := schema.Parse(c.typ, c.text, time.UTC)
		if err != nil || v.String() != c.text {
			t.Fatalf("%s %s reads back as %s, %v", c.typ, c.text, v, err)
		}
		want := encodeWithPgtype(t, OID(c.typ), c.same)
		back, err := DecodeBinary(OID(c.typ), want, c.typ, time.UTC)
		if got := appendBinary(nil, v); !bytes.Equal(got, want) || err != nil || back != v {
			t.Errorf("%s: sent %x, want %x; read %s, %v", c.typ, got, want, back, err)
		}
	}
}
