//go:build clients

package clients

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestPgbenchSignalsAreAllCounted(t *testing.T) {
	t.Parallel()
	const (
		signal = "SIGNAL view ON posts ITEM :item FOR USER :client_id;\n"
		read   = "RETRIEVE posts USING PROFILE trending LIMIT :item;\n"
	)
	for _, test := range []struct{ name, protocol, script string }{
		{"simple", "simple", signal + signal + read},
		{"extended", "extended", "BEGIN;\n" + signal + signal + "COMMIT;\n" + read},
		{"prepared", "prepared", signal + read + signal},
		{"pipeline", "prepared", "\\startpipeline\n" + signal + signal + read + "\\endpipeline\n"},
	} {
		t.Run(test.name, func(t *testing.T) {
			server := harness.Start(t)
			c := server.Connect(t)
			c.Do(`CREATE TABLE posts (id bigint PRIMARY KEY); CREATE SIGNAL view ON posts; INSERT INTO posts VALUES (1), (2), (3), (4)`)
			pgbench := harness.Program(t, "pgbench", "--no-vacuum", "--client=4", "--transactions=50", "--file=-",
				"--protocol="+test.protocol, server.URL())
			run(t, pgbench, "\\set item :client_id + 1\n"+test.script)
			c.Want(`RETRIEVE posts ORDER BY id RETURNING count(view)`, "100", "100", "100", "100")
		})
	}
}
