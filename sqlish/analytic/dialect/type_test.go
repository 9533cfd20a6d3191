package dialect

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestDuckDBHoldsEveryType(t *testing.T) {
	for typ := range schema.Types() {
		if heldTypes[typ].name == "" {
			t.Errorf("heldTypes lacks %s", typ)
		}
	}
}
