package harness

import (
	"encoding/json"
	"os"
	"regexp"
	"testing"
)

var labelValues = regexp.MustCompile(`^label_values\((.*), \w+\)$`)

// DashboardQueries returns the PromQL of a Grafana dashboard's panels and variables, with Grafana's $variables left in.
func DashboardQueries(t testing.TB, path string) []string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var dashboard struct {
		Panels     []dashboardPanel
		Templating struct {
			List []struct{ Type, Query string }
		}
	}
	if err := json.Unmarshal(text, &dashboard); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	queries := panelQueries(dashboard.Panels)
	if len(queries) == 0 {
		t.Fatalf("%s has no panel with a query", path)
	}
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			queries = append(queries, labelValues.ReplaceAllString(variable.Query, "$1"))
		}
	}
	return queries
}

type dashboardPanel struct {
	Targets []struct{ Expr string }
	Panels  []dashboardPanel // those of a collapsed row
}

func panelQueries(panels []dashboardPanel) []string {
	var queries []string
	for _, panel := range panels {
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
		queries = append(queries, panelQueries(panel.Panels)...)
	}
	return queries
}
