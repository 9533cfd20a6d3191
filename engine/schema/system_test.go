package schema

import "testing"

func TestSystemTypesCastAsInPostgreSQL(t *testing.T) {
	const refused = "an error"
	for _, c := range []struct {
		from Type
		text string
		to   Type
		want string
	}{
		{Text, " +001.50e1 ", Numeric, "15.0"},
		{Text, "-.000", Numeric, "0.000"},
		{Text, "1e-3", Numeric, "0.001"},
		{Text, "1e", Numeric, refused},
		{Text, "1e99999999999999999999", Numeric, refused},
		{Numeric, "-2.5", Int4, "-3"},
		{Numeric, "-0.49", Int4, "0"},
		{Numeric, "9223372036854775807.5", Int8, refused},
		{Numeric, "NaN", Int4, refused},
		{Numeric, "0.1", Float8, "0.1"},
		{Float8, "0.30000000000000004", Numeric, "0.3"},
		{Float4, "1e10", Numeric, "10000000000"},
		{Int4, "-1", OID, "4294967295"},
		{OID, "4294967295", Int4, "-1"},
		{Int8, "4294967296", OID, refused},
		{BPChar, "a  ", Text, "a"},
		{Text, "relation", Char, "r"},
		{Int2Vector, "1 2", ArrayOf(Int4), "{1,2}"},
		{ArrayOf(OID), "{23,25}", OIDVector, "23 25"},
		{Timestamp, "1960-01-01 23:00:01", TimeOfDay, "23:00:01"},
		{Text, "25:00", TimeOfDay, refused},
		{Text, `a\\\001`, Bytea, `\x615c01`},
		{Text, `a\01`, Bytea, refused},
		{JSON, `{"b":1, "a":2}`, JSONB, `{"a": 2, "b": 1}`},
		{Text, `{`, JSON, refused},
		{Bytea, `\x00`, Int4, refused},
	} {
		v, err := Parse(c.from, c.text, nil)
		if err != nil {
			t.Fatal(err)
		}
		got := refused
		if v, err = Cast(v, c.to, nil); err == nil {
			got = v.String()
		}
		if got != c.want {
			t.Errorf("%s %q as %s: got %s, want %s", c.from, c.text, c.to, got, c.want)
		}
	}
}
