//go:build clients

package clients

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// run gives the script to a program that must succeed, and returns its output.
func run(t *testing.T, command *exec.Cmd, script string) string {
	t.Helper()
	command.Stdin = strings.NewReader(script)
	command.Env = append(command.Env, "LC_ALL=C.UTF-8")
	process := harness.Launch(t, command)
	if code := process.Wait(); code != 0 {
		t.Fatalf("%v exited with %d", command.Args, code)
	}
	return process.Output()
}
