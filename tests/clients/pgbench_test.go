//go:build clients

package clients

import (
	"fmt"
	"strings"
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

func TestPgbenchPlaysTheScenario(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"simple", "extended", "prepared"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			server := harness.Start(t)
			spentSession := secure(t, server)
			quote := ""
			if protocol == "simple" {
				quote = "'" // variables are pasted into the statement instead of being bound
			}
			common := []string{"--no-vacuum", "--protocol=" + protocol, fmt.Sprint("--transactions=", rounds), appURL(server.Address)}
			report := run(t, harness.Program(t, "pgbench", append(common, "--file=testdata/drivers/scenario.pgbench",
				"--define=title="+quote+"harbour organ"+quote, "--define=vector="+quote+"[1,0,0]"+quote)...), "")
			if want := fmt.Sprintf("processed: %d/%[1]d\n", rounds); !strings.Contains(report, want) {
				t.Errorf("the report lacks %q", want)
			}

			// pgbench stops at a refusal, and prints its hint but not its SQLSTATE.
			refused := harness.Program(t, "pgbench", append(common, "--file=-", "--define=session="+spentSession.text)...)
			refused.Stdin = strings.NewReader("SIGNAL token ON spent ITEM 1 FOR SESSION :session;\n")
			if output, err := refused.CombinedOutput(); err == nil || !retryDelay.Match(output) {
				t.Errorf("want a refusal with a hint, got %v:\n%s", err, output)
			}
		})
	}
}
