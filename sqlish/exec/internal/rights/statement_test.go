package rights

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

func TestStatementWithNoDeclaredRightIsForAdmins(t *testing.T) {
	type novel struct{ sqlish.Span }
	for _, tree := range []sqlish.Statement{&novel{}, &sqlish.Explain{Statement: &novel{}}} {
		if got := Of(tree); got != schema.Admin {
			t.Errorf("%T needs %q", tree, got.Group())
		}
	}
}
