package tests

import (
	"flag"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	profilesPage = "../docs/profiles.md"
	formulaWidth = 100 // characters
)

var (
	updateFormulas = flag.Bool("update-formulas", false, "rewrite the formulas of docs/profiles.md from SHOW PROFILES")
	formulaBlock   = regexp.MustCompile("(?ms)^```text\n-- (\\w+)\n.*?^```$")
	formulaClause  = regexp.MustCompile(` (WHERE|ORDER BY|DIVERSITY|EXPLORE) `)
)

// Each built-in has a text block on the page that starts with its name as a comment.
func TestFormulasInTheDocsAreThoseOfShowProfiles(t *testing.T) {
	t.Parallel()
	result, err := harness.Start(t).Connect(t).PgConn().Exec(t.Context(), `SHOW PROFILES`).ReadAll()
	must(t, err)
	definitions := map[string]string{}
	for _, row := range result[0].Rows {
		definitions[string(row[1])] = string(row[3])
	}
	page, err := os.ReadFile(profilesPage)
	must(t, err)
	updated := formulaBlock.ReplaceAllStringFunc(string(page), func(block string) string {
		name := formulaBlock.FindStringSubmatch(block)[1]
		want := "```text\n-- " + name + "\n" + layOutFormula(definitions[name]) + "```"
		delete(definitions, name)
		if block != want && !*updateFormulas {
			t.Errorf("the page has\n%s\nwant\n%s\nRun this test with -update-formulas.", block, want)
		}
		return want
	})
	for name := range definitions {
		t.Errorf("the page has no formula for %s", name)
	}
	if *updateFormulas {
		must(t, os.WriteFile(profilesPage, []byte(updated), 0o600))
	}
}

// layOutFormula starts a line at each clause, and breaks a long one before a sum or a product.
func layOutFormula(definition string) string {
	var text strings.Builder
	for line := range strings.SplitSeq(formulaClause.ReplaceAllString(definition, "\n$1 "), "\n") {
		for len(line) > formulaWidth {
			end := strings.LastIndex(line[:formulaWidth], ") * ") + len(")")
			if end < formulaWidth/3 {
				end = strings.LastIndex(line[:formulaWidth], " + ")
			}
			if end < formulaWidth/3 {
				break
			}
			text.WriteString(line[:end] + "\n")
			line = " " + line[end:]
		}
		text.WriteString(line + "\n")
	}
	return text.String()
}
