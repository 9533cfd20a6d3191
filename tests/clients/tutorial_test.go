//go:build clients

package clients

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var (
	tutorialBlock = regexp.MustCompile("(?ms)^```(pgsql|psql)\n(.*?)^```$")
	trailingSpace = regexp.MustCompile(`(?m) +$`)
	pageSize      = regexp.MustCompile(`LIMIT (\d+)`)
	printedSize   = regexp.MustCompile(`(?m)^\((\d+) rows?\)$`)
)

// The page's `pgsql` blocks are typed into psql in order. What they print must hold each `psql` block, and every
// page must be as long as its LIMIT.
func TestTutorialRunsOnMovieLens(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/tutorial.md")
	if err != nil {
		t.Fatal(err)
	}
	blocks := map[string][]string{}
	for _, block := range tutorialBlock.FindAllStringSubmatch(string(page), -1) {
		blocks[block[1]] = append(blocks[block[1]], block[2])
	}
	dir := harness.Data(t, "ml-latest-small")
	psql := harness.Program(t, "psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", harness.Start(t).URL())
	psql.Dir = dir
	script := strings.Join(blocks["pgsql"], "")
	output := trailingSpace.ReplaceAllString(run(t, psql, script), "")
	for _, shown := range blocks["psql"] {
		if !strings.Contains(output, shown) {
			t.Errorf("psql did not print\n%s", shown)
		}
	}
	if got, want := numbers(printedSize, output), numbers(pageSize, script); got != want || want == "" {
		t.Errorf("the pages have %s rows, want %s", got, want)
	}
}

func numbers(pattern *regexp.Regexp, text string) string {
	var found []string
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return strings.Join(found, ", ")
}
