package ranking

import (
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tidal-pg/tidal-pg/engine/expr"
)

func TestTheTextOfEachBuiltInProfileSpellsItsQuery(t *testing.T) {
	everyField, anyLibrary := cmp.Exporter(func(reflect.Type) bool { return true }), cmp.Comparer(func(_, _ expr.Library) bool { return true })
	listed := map[string]bool{}
	for _, profile := range builtIns {
		listed[profile.name] = true
		parsed, err := parseProfile(profile.name, profile.definition, expr.Meter{})
		if err != nil || !cmp.Equal(parsed, builtInQueries[profile.name], everyField, anyLibrary) {
			t.Errorf("%s: the text is not the engine's query (error: %v)", profile.name, err)
		}
	}
	for name := range builtInQueries {
		if !listed[name] {
			t.Errorf("%s has no text", name)
		}
	}
}
