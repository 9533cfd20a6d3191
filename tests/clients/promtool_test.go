//go:build clients

package clients

import (
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestPromtoolAcceptsTheAlertRules(t *testing.T) {
	output := run(t, harness.Program(t, "promtool", "check", "rules", "--lint-fatal", "../../docs/alerts.yml"), "")
	if !strings.Contains(output, "SUCCESS") || strings.Contains(output, " 0 rules") {
		t.Errorf("promtool said:\n%s", output)
	}
}
