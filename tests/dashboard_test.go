package tests

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var (
	// notMetrics matches label matchers, ranges, groupings and the names of functions.
	notMetrics = regexp.MustCompile(`\{[^}]*\}|\[[^\]]*\]|\w+ (by|without) \([^)]*\)|\w+\(`)
	metricName = regexp.MustCompile(`\b[A-Za-z_]\w*`)
)

// unknownMetrics returns the metrics that a query names and a scrape has no sample of.
func unknownMetrics(query, scrape string) string {
	var unknown []string
	for _, name := range metricName.FindAllString(notMetrics.ReplaceAllString(query, " "), -1) {
		if !strings.Contains(scrape, "\n"+name+" ") && !strings.Contains(scrape, "\n"+name+"{") {
			unknown = append(unknown, name)
		}
	}
	return strings.Join(unknown, " ")
}

func TestDashboardNamesOnlyMetricsThatTheServerHas(t *testing.T) {
	t.Parallel()
	response, err := http.Get("http://" + harness.Start(t).MetricsAddress + "/metrics")
	must(t, err)
	defer response.Body.Close()
	scrape, err := io.ReadAll(response.Body)
	must(t, err)

	for _, query := range harness.DashboardQueries(t, "../docs/grafana.json") {
		equal(t, "the unknown metrics in "+query, unknownMetrics(query, string(scrape)), "")
	}
	const misspelt = `sum by (kind) (rate(tidal_statements{job="a"}[1m])) / tidal_ready + tidal_read_wait_seconds`
	equal(t, "the unknown metrics in a misspelt query", unknownMetrics(misspelt, string(scrape)),
		"tidal_statements tidal_read_wait_seconds")
}
