//go:build clients

package clients

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const examplesDir = "../../docs/examples/"

var (
	exampleOutput  = regexp.MustCompile("(?s)```text\n(.*?)```")
	exampleRefusal = regexp.MustCompile(`(?m)^refused with 53400, waiting [1-9]\d* ms\n`)
)

func TestExampleProgramsRetryPageAndPrintWhatTheirReadmeShows(t *testing.T) {
	t.Parallel()
	for language, program := range map[string]func(t *testing.T, url string) *exec.Cmd{
		"go": func(t *testing.T, url string) *exec.Cmd {
			return harness.Program(t, "go", "run", examplesDir+"go", url)
		},
		"python": func(t *testing.T, url string) *exec.Cmd {
			if output, err := harness.Program(t, driverPython, "-c", "import psycopg").CombinedOutput(); err != nil {
				harness.Lacking(t, string(output))
			}
			return harness.Program(t, driverPython, examplesDir+"python/feed.py", url)
		},
		"javascript": func(t *testing.T, url string) *exec.Cmd {
			node := harness.Program(t, "node", examplesDir+"javascript/feed.js", url)
			node.Env = append(node.Env, "NODE_PATH="+filepath.Dir(installed(t, nodeModules+"/pg")))
			return node
		},
	} {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			server := harness.Start(t)
			for range 2 { // the second run meets what the first left
				checkExampleOutput(t, run(t, program(t, server.URL()), ""))
			}
		})
	}
}

func checkExampleOutput(t *testing.T, output string) {
	t.Helper()
	// Three signals are past the burst. A timer may wake a little early, but a program that ignored the hint would
	// be refused until it gave up.
	const mostRefusals = 3 * 2
	refusals := len(exampleRefusal.FindAllString(output, -1))
	if refusals == 0 || refusals > mostRefusals {
		t.Errorf("the program was refused %d times, want 1 to %d", refusals, mostRefusals)
	}
	readme, err := os.ReadFile(examplesDir + "README.md")
	if err != nil {
		t.Fatal(err)
	}
	shown := exampleOutput.FindStringSubmatch(string(readme))[1]
	// The summary is the server's own count, so it confirms the refusals that the program printed.
	summary := func(refusals int) string { return fmt.Sprintf(", %d refused\n", refusals) }
	want := strings.Replace(shown, summary(len(exampleRefusal.FindAllString(shown, -1))), summary(refusals), 1)
	if exampleRefusal.ReplaceAllString(output, "") != exampleRefusal.ReplaceAllString(want, "") {
		t.Errorf("the program printed\n%s\nwant, but for the waits,\n%s", output, want)
	}
}
