//go:build clients

package clients

import (
	"fmt"
	"os"
	"path/filepath"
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

func TestPromtoolParsesTheDashboardsQueries(t *testing.T) {
	queries := harness.DashboardQueries(t, "../../docs/grafana.json")
	var rules strings.Builder
	rules.WriteString("groups:\n- name: dashboard\n  rules:\n")
	for i, query := range queries {
		fmt.Fprintf(&rules, "  - {record: query_%d, expr: %q}\n", i, strings.ReplaceAll(query, "$__rate_interval", "1m"))
	}
	path := filepath.Join(t.TempDir(), "rules.yml")
	if err := os.WriteFile(path, []byte(rules.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	output := run(t, harness.Program(t, "promtool", "check", "rules", path), "")
	if !strings.Contains(output, fmt.Sprintf("SUCCESS: %d rules", len(queries))) {
		t.Errorf("promtool said:\n%s", output)
	}
}
