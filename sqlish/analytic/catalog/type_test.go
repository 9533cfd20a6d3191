package catalog

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestEveryTypeIsInPgTypeUnderTheOIDThatItIsSentAs(t *testing.T) {
	for typ := range schema.Types() {
		if row := typesByOwn[typ]; row == nil || row.oid != typ.Info().OID || row.category == "" {
			t.Errorf("pgTypes lacks %s, or misdescribes it: %+v", typ, row)
		}
	}
}
