package tests

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^ *```(\\w*)\n(.*?)^ *```$")
	cellBorder  = regexp.MustCompile(` *\| *`)
	tableTrim   = regexp.MustCompile(`(?m)^[-+]+\n|^\(\d+ rows?\)\n|^ +| +$`)
)

// Each page's `sql` blocks run in order on an empty server. A `psql` block is a table as psql prints it, and must
// hold the rows of the last statement before it. Forms and examples that cannot run belong in other kinds of block.
func TestExamplesInTheDocsRun(t *testing.T) {
	t.Parallel()
	pages, err := filepath.Glob("../docs/*.md")
	must(t, err)
	nested, err := filepath.Glob("../docs/*/*.md")
	must(t, err)
	for _, page := range slices.Concat(pages, nested, []string{"../README.md"}) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			text, err := os.ReadFile(page)
			must(t, err)
			if bytes.Contains(text, []byte("```sql")) {
				runExamples(t, string(text))
			}
		})
	}
}

func TestRetryLoopInTheDocsIsTheOneThatTestsRun(t *testing.T) {
	page, err := os.ReadFile("../docs/overload.md")
	must(t, err)
	source, err := os.ReadFile("retry/retry.go")
	must(t, err)
	_, code, found := strings.Cut(string(source), "\n)\n\n")
	if !found || !strings.Contains(string(page), "```go\n"+code+"```\n") {
		t.Error("docs/overload.md has no go block that holds retry/retry.go after its imports")
	}
}

func runExamples(t *testing.T, page string) {
	conn := harness.Start(t).Connect(t).PgConn()
	var last *pgconn.Result
	for _, block := range fencedBlock.FindAllStringSubmatch(page, -1) {
		switch kind, body := block[1], block[2]; kind {
		case "sql":
			results, err := conn.Exec(t.Context(), body).ReadAll()
			if err != nil || len(results) == 0 {
				t.Fatalf("%s\ngave %d results and error %v", body, len(results), err)
			}
			last = results[len(results)-1]
		case "psql":
			if last == nil {
				t.Fatalf("no statement comes before\n%s", body)
			}
			shown := cellBorder.ReplaceAllString(tableTrim.ReplaceAllString(body, ""), "|")
			equal(t, "the table", shown, bareTable(last))
		}
	}
	if last == nil {
		t.Error("the page has sql blocks, but none was recognised")
	}
}

func bareTable(result *pgconn.Result) string {
	var names []string
	for _, field := range result.FieldDescriptions {
		names = append(names, field.Name)
	}
	lines := []string{strings.Join(names, "|")}
	for _, row := range result.Rows {
		lines = append(lines, string(bytes.Join(row, []byte("|"))))
	}
	return strings.Join(lines, "\n") + "\n"
}
