//go:build compat

package compat

import (
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

// keeps fails the test for each fact about the release that does not hold today. The samples hold for every release,
// and show that its facts were read at all.
func keeps(t *testing.T, released, current []string, samples ...string) {
	t.Helper()
	for _, sample := range samples {
		if !slices.Contains(released, sample) {
			t.Fatalf("%q is not among the facts read from the release: %q", sample, released)
		}
	}
	for _, fact := range slices.Compact(slices.Sorted(slices.Values(released))) {
		if !slices.Contains(current, fact) {
			t.Errorf("the release has this, and today's binary does not: %s", fact)
		}
	}
}

var (
	subcommandLine = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*)(?: [-<\[].*)?\n    \S`)
	// flagEntry matches a flag's name, what follows its "=", and its description with the lines that continue it.
	flagEntry    = regexp.MustCompile(`(?m)^ {2,6}(?:-\w, )?(--[a-z-]+)(?:=(\S+))?((?: {2,}.*)?(?:\n {7,}\S.*)*)$`)
	placeholder  = regexp.MustCompile(`^[A-Z][A-Z:=,.-]*$`)
	flagProperty = regexp.MustCompile(`TIDAL_\w+|\(default: [^)]*\)`)
)

func TestFlagsRemainWithTheirVariablesAndDefaults(t *testing.T) {
	harness.EachRelease(t, func(t *testing.T, release harness.Release) {
		keeps(t, flagFacts(t, release.Binary), flagFacts(t, today),
			"version", "serve --data (default: ./tidal-data)", "serve --dedup-window (default: 10m)",
			"serve --tls-required TIDAL_TLS_REQUIRED", "restore --data TIDAL_DATA", "import --map takes a value")
	})
}

// flagFacts reads the help of each subcommand.
func flagFacts(t *testing.T, binary string) []string {
	var facts []string
	program := prepare(t, binary)
	for _, line := range subcommandLine.FindAllStringSubmatch(output(t, program.Command("--help")), -1) {
		subcommand := line[1]
		facts = append(facts, subcommand)
		for _, entry := range flagEntry.FindAllStringSubmatch(output(t, program.Command(subcommand, "--help")), -1) {
			flag, value, description := subcommand+" "+entry[1], entry[2], strings.Join(strings.Fields(entry[3]), " ")
			switch {
			case value == "":
				facts = append(facts, flag+" takes no value")
			case placeholder.MatchString(value):
				facts = append(facts, flag+" takes a value")
			default:
				facts = append(facts, flag+" takes a value", flag+" (default: "+strings.Trim(value, `"`)+")")
			}
			for _, property := range flagProperty.FindAllString(description, -1) {
				facts = append(facts, flag+" "+property)
			}
		}
	}
	return facts
}

var (
	typeLine   = regexp.MustCompile(`(?m)^# TYPE (\w+ \w+)$`)
	sampleLine = regexp.MustCompile(`(?m)^(\w+)\{(.*)\} `)
	labelPair  = regexp.MustCompile(`(\w+)="[^"]*"`)
)

func TestMetricsRemainWithTheirTypesAndLabels(t *testing.T) {
	harness.EachRelease(t, func(t *testing.T, release harness.Release) {
		keeps(t, metricFacts(t, release.Binary), metricFacts(t, today),
			"tidal_ready gauge", `tidal_statements_total kind="retrieve"`, "tidal_build_info version")

		cluster := strings.Join(natsd.Start(t, natsd.Options{}).URLs(), ",")
		keeps(t,
			metricFacts(t, release.Binary, "--cluster", cluster, "--cluster-name", "released"),
			metricFacts(t, today, "--cluster", cluster, "--cluster-name", "today"),
			"tidal_cluster_lag_seconds gauge")
	})
}

// metricFacts includes the values of labels, since alerts and dashboards select by them.
func metricFacts(t *testing.T, binary string, flags ...string) []string {
	server := prepare(t, binary, flags...)
	server.Restart()
	_, scrape := get(t, server, "/metrics")
	var facts []string
	for _, line := range typeLine.FindAllStringSubmatch(scrape, -1) {
		facts = append(facts, line[1])
	}
	for _, line := range sampleLine.FindAllStringSubmatch(scrape, -1) {
		name := line[1]
		for _, label := range labelPair.FindAllStringSubmatch(line[2], -1) {
			facts = append(facts, name+" "+label[1])
			if !strings.HasSuffix(name, "_info") { // whose labels hold versions
				facts = append(facts, name+" "+label[0])
			}
		}
	}
	return facts
}

var routePattern = regexp.MustCompile(`\.Handle(?:Func)?\("GET (/[^"]*)"`)

func TestRoutesRemain(t *testing.T) {
	harness.EachRelease(t, func(t *testing.T, release harness.Release) {
		paths := routesIn(t, release.Source)
		keeps(t, routeFacts(t, release.Binary, paths), routeFacts(t, today, paths),
			"/readyz gives 200 text/plain", "/debug/pprof/ gives 200 text/html")
	})
}

// routesIn reads the code, since a server does not list its routes.
func routesIn(t *testing.T, source string) []string {
	var paths []string
	must(t, filepath.WalkDir(source, func(file string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(file) != ".go" || strings.HasSuffix(file, "_test.go") {
			return err
		}
		code, err := os.ReadFile(file)
		for _, route := range routePattern.FindAllSubmatch(code, -1) {
			paths = append(paths, string(route[1]))
		}
		return err
	}))
	return paths
}

func routeFacts(t *testing.T, binary string, paths []string) []string {
	server := prepare(t, binary, "--pprof")
	server.Restart()
	var facts []string
	for _, path := range paths {
		outcome, _ := get(t, server, path+"?seconds=1") // a profile would otherwise take 30
		facts = append(facts, path+" gives "+outcome)
	}
	return facts
}

// get returns the status with the media type, and the body.
func get(t *testing.T, server *harness.Server, path string) (outcome, body string) {
	t.Helper()
	response, err := http.Get("http://" + server.MetricsAddress + path)
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
	return fmt.Sprint(response.StatusCode, " ", mediaType), string(text)
}
