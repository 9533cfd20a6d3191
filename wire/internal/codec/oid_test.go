package codec

import (
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestOIDsAreThoseThatPgtypeKnowsByTheSameNames(t *testing.T) {
	theirs := pgtype.NewMap()
	// pgtype lacks these, so their numbers are from PostgreSQL's pg_type.
	others := map[string][2]uint32{
		"regclass": {2205, 2210}, "regtype": {2206, 2211}, "regproc": {24, 1008}, "regnamespace": {4089, 4090},
		"int2vector": {22, 1006}, "oidvector": {30, 1013}, "vector": {pgtype.Float4ArrayOID, pgtype.Float4ArrayOID},
	}
	for typ := range schema.Types() {
		name := typ.Info().Name
		want := others[name]
		for i, prefix := range []string{"", "_"} {
			if known, ok := theirs.TypeForName(prefix + name); ok {
				want[i] = known.OID
			}
		}
		if got := [2]uint32{OID(typ), OID(schema.ArrayOf(typ))}; got != want {
			t.Errorf("%s and its array have the OIDs %d, want %d", name, got, want)
		}
	}
}

func TestEveryTypeHasABinaryFormOfItsSizeThatReadsBack(t *testing.T) {
	examples := map[schema.Type]string{
		schema.UUID: "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", schema.Date: "2024-05-31", schema.Timestamp: "2024-05-31 18:30",
		schema.Timestamptz: "2024-05-31 18:30", schema.Interval: "1 mon 2 days", schema.Vector: "[1,2]", schema.TimeOfDay: "18:30",
	}
	for typ := range schema.Types() {
		text, ok := examples[typ]
		if !ok {
			text = "1"
		}
		v, err := schema.Parse(typ, text, time.UTC)
		if err != nil {
			t.Fatalf("%s needs an example: %v", typ, err)
		}
		data := appendBinary(nil, v)
		// A name is padded only inside PostgreSQL.
		if size := int(Size(typ)); size != variableSize && size != len(data) && typ != schema.Name {
			t.Errorf("%s has the size %d, and is sent in %d bytes", typ, size, len(data))
		}
		if _, onlySent := typ.VectorElement(); onlySent {
			continue
		}
		if back, err := DecodeBinary(OID(typ), data, typ, time.UTC); err != nil || back != v {
			t.Errorf("%s %s is sent as %x, which reads back as %s, %v", typ, v, data, back, err)
		}
	}
}
