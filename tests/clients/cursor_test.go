//go:build clients

package clients

import (
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestClientsReadThroughCursors(t *testing.T) {
	t.Parallel()
	server := harness.Start(t)
	c := server.Connect(t)
	c.Do(`CREATE TABLE numbers (id bigint PRIMARY KEY)`)
	for id := 1; id <= 25; id++ {
		c.Do(`INSERT INTO numbers VALUES ($1)`, id)
	}
	secure(t, server)
	s := &stage{address: server.Address}

	t.Run("psql", func(t *testing.T) {
		psql := harness.Program(t, "psql", "--no-psqlrc", "--no-align", "--tuples-only", "--set=ON_ERROR_STOP=1", "--set=FETCH_COUNT=2")
		output := run(t, s.pointed(t, psql), "SELECT id FROM numbers WHERE id > 20 ORDER BY id;\n")
		if got := strings.Join(strings.Fields(output), " "); got != "21 22 23 24 25" {
			t.Errorf("got %q", got)
		}
	})
	for _, module := range []string{"psycopg2", "psycopg", "pyodbc"} {
		t.Run(module, func(t *testing.T) {
			if output, err := harness.Program(t, driverPython, "-c", "import "+module).CombinedOutput(); err != nil {
				harness.Lacking(t, string(output))
			}
			if module == "pyodbc" && harness.Program(t, "odbcinst", "-q", "-d", "-n", "PostgreSQL Unicode").Run() != nil {
				harness.Lacking(t, "psqlODBC is not installed")
			}
			run(t, s.pointed(t, harness.Program(t, driverPython, "-B", "testdata/drivers/cursors.py", module)), "")
		})
	}
}
