//go:build clients

package clients

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	// driverPython is Debian's own, which alone sees the modules of Debian's packages.
	driverPython = "/usr/bin/python3"
	driverJar    = "/usr/share/java/postgresql.jar"
	// nodeModules is where `make test-clients` installs its packages.
	nodeModules = "../../bin/tools/node/node_modules"
)

// play runs a program on the scenario. The program finds the server through libpq's variables.
func (s *stage) play(t *testing.T, program *exec.Cmd) {
	t.Helper()
	s.check(t, run(t, s.pointed(t, program), s.script()))
}

func (s *stage) pointed(t *testing.T, program *exec.Cmd) *exec.Cmd {
	t.Helper()
	host, port, err := net.SplitHostPort(s.address)
	if err != nil {
		t.Fatal(err)
	}
	program.Env = append(program.Env, "PGHOST="+host, "PGPORT="+port, "PGUSER="+appUser, "PGPASSWORD="+appPassword,
		"PGDATABASE=tidal", "TZ=UTC")
	return program
}

func pythonDriver(t *testing.T, module string, arguments ...string) *exec.Cmd {
	t.Helper()
	if output, err := harness.Program(t, driverPython, "-c", "import "+module).CombinedOutput(); err != nil {
		harness.Lacking(t, string(output))
	}
	return harness.Program(t, driverPython, append([]string{"-B", "testdata/drivers/play_" + module + ".py"}, arguments...)...)
}

// installed returns the absolute form of a path that a client needs.
func installed(t *testing.T, path string) string {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		harness.Lacking(t, err.Error())
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		t.Fatal(err)
	}
	return absolute
}

func TestPythonDriversPlayTheScenario(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ module, mode string }{
		{"psycopg2", "default"},
		{"psycopg", "default"},
		{"psycopg", "binary"},
		{"asyncpg", "default"},
	} {
		t.Run(test.module+"/"+test.mode, func(t *testing.T) {
			t.Parallel()
			newStage(t).play(t, pythonDriver(t, test.module, test.mode))
		})
	}
}

func TestODBCPlaysTheScenario(t *testing.T) {
	t.Parallel()
	if err := harness.Program(t, "odbcinst", "-q", "-d", "-n", "PostgreSQL Unicode").Run(); err != nil {
		harness.Lacking(t, "psqlODBC is not installed")
	}
	for _, mode := range []string{"default", "autocommit"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			newStage(t, actCopyIn).play(t, pythonDriver(t, "pyodbc", mode))
		})
	}
}

func TestJDBCPlaysTheScenario(t *testing.T) {
	t.Parallel()
	for _, option := range []string{"reWriteBatchedInserts=false", "reWriteBatchedInserts=true"} {
		t.Run(option, func(t *testing.T) {
			t.Parallel()
			newStage(t).play(t, harness.Program(t, "java", "-XX:TieredStopAtLevel=1", "-cp", installed(t, driverJar),
				"testdata/drivers/Play.java", option))
		})
	}
}

func TestNodePgPlaysTheScenario(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"default", "named"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			node := harness.Program(t, "node", "testdata/drivers/play.js", mode)
			node.Env = append(node.Env, "NODE_PATH="+filepath.Dir(installed(t, nodeModules+"/pg")))
			newStage(t, actCopyIn).play(t, node)
		})
	}
}
