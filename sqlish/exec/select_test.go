package exec_test

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Clients may declare these types for any statement, though only SELECT has a use for them.
func TestParametersOfSystemTypesComeBackFromSelectAndHarmNoOtherStatement(t *testing.T) {
	s := newDatabase(t).connect(t)
	s.must(t, "CREATE TABLE t (id bigint PRIMARY KEY, title text); INSERT INTO t VALUES (1, 'a')")
	for typ, text := range map[schema.Type]string{
		schema.Bytea: `\x0027ff`, schema.TimeOfDay: "23:59:59.5", schema.Char: "'", schema.Int2Vector: "1 2",
		schema.OIDVector: "4000000000", schema.ArrayOf(schema.Bytea): `{"\\x00",NULL}`, schema.Text: `'); --\`,
	} {
		arg, err := schema.Parse(typ, text, nil)
		if err != nil {
			t.Fatal(err)
		}
		args := []schema.Value{arg}
		result, err := s.Execute(t.Context(), s.mustPrepare(t, "SELECT $1 FROM t", typ), args, true)
		if err != nil || result.Values[0] != arg {
			t.Errorf("%s %s: got %v, %v", typ, text, result, err)
		}
		for _, other := range []string{"RETRIEVE t WHERE id = $1", "RETRIEVE t RETURNING $1 + 1", "RETRIEVE t LIMIT $1", "UPDATE t SET id = $1"} {
			statement, err := s.Prepare(t.Context(), "", other, []schema.Type{typ})
			if err == nil {
				_, err = s.Execute(t.Context(), statement, args, true)
			}
			if err == nil || schema.IsKind(err, schema.Internal) {
				t.Errorf("%s with %s: got %v, want a refusal", other, typ, err)
			}
		}
	}
}
