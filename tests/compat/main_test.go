//go:build compat

package compat

import (
	"os/exec"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// today is the [harness.Server.Binary] that stands for this tree.
const today = ""

func TestMain(m *testing.M) { harness.Main(m) }

// prepare returns a server of the binary that has not been started.
func prepare(t *testing.T, binary string, flags ...string) *harness.Server {
	server := harness.Prepare(t, flags...)
	server.Binary = binary
	return server
}

// output runs a command that must succeed.
func output(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	text, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command.Args, err, text)
	}
	return string(text)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
