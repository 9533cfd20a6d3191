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
	profilesPage  = "../docs/profiles.md"
	formulaWidth  = 110 // characters
	formulaIndent = "  "
)

var (
	updateFormulas = flag.Bool("update-formulas", false, "rewrite the formulas of docs/profiles.md from SHOW PROFILES")
	formulaBlock   = regexp.MustCompile("(?ms)^```text\n-- (\\w+)\n.*?^```$")
	formulaClause  = regexp.MustCompile(` (WHERE|ORDER BY|DIVERSITY|EXPLORE) `)
	// formulaBreaks go from the loosest to the tightest.
	formulaBreaks = [][]string{{", "}, {" ELSE sign"}, {" + ", " - "}, {" * ", " / "}}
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

// layOutFormula starts a line at each clause, and puts the body of a long one on the lines below.
func layOutFormula(definition string) string {
	var text strings.Builder
	for clause := range strings.SplitSeq(formulaClause.ReplaceAllString(definition, "\n$1 "), "\n") {
		if keys, isOrder := strings.CutPrefix(clause, "ORDER BY "); isOrder && len(clause) > formulaWidth {
			clause = "ORDER BY\n" + wrapFormula(keys, formulaIndent)
		}
		text.WriteString(clause + "\n")
	}
	return text.String()
}

// wrapFormula breaks a long formula at its loosest operators, or else opens its brackets. Each line is then a whole
// operand, and cannot be misread as one that it is only a part of.
func wrapFormula(formula, indent string) string {
	if len(indent+formula) <= formulaWidth {
		return indent + formula
	}
	for _, separators := range formulaBreaks {
		if parts := splitOutsideBrackets(formula, separators); len(parts) > 1 {
			for i, part := range parts {
				parts[i] = wrapFormula(part, indent)
			}
			return strings.Join(parts, "\n")
		}
	}
	opening, closing := strings.Index(formula, "(")+1, strings.LastIndex(formula, ")")
	if opening == 0 {
		return indent + formula
	}
	return indent + formula[:opening] + "\n" + wrapFormula(formula[opening:closing], indent+formulaIndent) + "\n" + indent + formula[closing:]
}

// splitOutsideBrackets cuts at the first space of each separator, so that a comma ends a part and an operator starts one.
func splitOutsideBrackets(formula string, separators []string) (parts []string) {
	depth, start := 0, 0
	for i := range len(formula) {
		depth += strings.Count(formula[i:i+1], "(") - strings.Count(formula[i:i+1], ")")
		for _, separator := range separators {
			if depth == 0 && strings.HasPrefix(formula[i:], separator) {
				space := i + strings.Index(separator, " ")
				parts, start = append(parts, formula[start:space]), space+1
			}
		}
	}
	return append(parts, formula[start:])
}
