package ranking

import (
	"reflect"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/expr"
)

func TestTheTextOfEachBuiltInProfileSpellsItsQuery(t *testing.T) {
	listed := map[string]bool{}
	for _, profile := range builtIns {
		listed[profile.name] = true
		parsed, err := parseProfile(profile.name, profile.definition, expr.Meter{})
		if err != nil || !reflect.DeepEqual(parsed, builtInQueries[profile.name]) {
			t.Errorf("%s: the text is not the engine's query (error: %v)", profile.name, err)
		}
	}
	for name := range builtInQueries {
		if !listed[name] {
			t.Errorf("%s has no text", name)
		}
	}
}
