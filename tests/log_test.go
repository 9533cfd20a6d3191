package tests

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// startWithVariables starts a server that logs JSON, with more variables in its environment.
func startWithVariables(t *testing.T, variables ...string) *harness.Server {
	t.Parallel()
	server := harness.Prepare(t)
	command := harness.Command(t, harness.ServeArguments(server.Dir)...)
	command.Env = append(append(command.Env, "TIDAL_LOG_FORMAT=json"), variables...)
	server.Process = harness.Launch(t, command)
	server.Address = server.Await(regexp.MustCompile(`"msg":"ready","address":"([^"]+)"`))
	return server
}

func TestNoLogOrListingShowsAPasswordOrABoundValue(t *testing.T) {
	server := startWithVariables(t, "TIDAL_LOG_SLOW=0.001ms", "TIDAL_LOG_LEVEL=debug")
	operator := server.Connect(t)
	operator.Do(postsSchema + `; CREATE ROLE admin PASSWORD 'hunter2-of-admin' IN ROLE tidal_admin`)
	c := server.Connect(t, as("admin"))
	harness.WantError(t, tryLogin(t, server.Address, "admin", "hunter2"), "28P01")
	check := func(statement, code string, args ...any) {
		t.Helper()
		if err := c.Try(statement, args...); code == "" {
			must(t, err)
		} else {
			harness.WantError(t, err, code)
		}
		if shown := fmt.Sprint(operator.Rows(`TABLE pg_stat_activity`), operator.Rows(`TABLE tidal.statements`)); strings.Contains(shown, "hunter2") {
			t.Fatalf("after %s the listings hold %s", statement, shown)
		}
	}
	check(`CREATE ROLE r PASSWORD 'hunter2'`, "")
	check(`SELECT 1; alter user r password $$hunter2$$ /* hunter2 */; SELECT 2`, "")
	check(strings.Repeat(" ", 2000)+`ALTER ROLE r PASSWORD 'hunter2'`, "")
	check(`ALTER ROLE r PASWORD hunter2`, "42601")
	check(`SELECT 1 ALTER ROLE r PASSWORD hunter2`, "42601")
	check(`PREPARE p AS ALTER ROLE r PASSWORD 'hunter2'`, "42601")
	check(`PREPARE p AS UPDATE posts SET title = $1; EXECUTE p('hunter2'); SELECT 1`, "")
	check(`UPDATE posts SET n = $1::text::int`, "22P02", "hunter2")
	const awkward = "SELECT 1 AS \"a\n{\"\"msg\"\":1}\""
	check(awkward, "")
	server.Stop()

	logged := make(map[string]bool)
	for line := range strings.Lines(server.Output()) {
		var entry struct{ Msg, Query, Client string }
		if err := json.Unmarshal([]byte(line), &entry); err != nil || strings.Contains(line, "hunter2") {
			t.Errorf("the log has the line %s (%v)", line, err)
		}
		logged[entry.Msg+": "+entry.Query] = true
	}
	for _, query := range []string{`CREATE ROLE r PASSWORD ?`, `UPDATE posts SET title = ?`, strings.Replace(awkward, "1", "?", 1)} {
		equal(t, "whether the slow log has "+query, logged["slow statement: "+query], true)
	}
}

func TestLongWaitsAreLoggedAndATargetDegradesOnlyItsConnections(t *testing.T) {
	if harness.Racing() {
		t.Skip("under the race detector, sixty scans on one core can outlast the wait")
	}
	const clients = 60 // on one core, each waits for the time slices of all the others
	server := startWithVariables(t, "GOMAXPROCS=1")
	c := server.Connect(t)
	c.Do(`CREATE TABLE texts (id bigint PRIMARY KEY, body text)`)
	rows := make([][]any, 20_000)
	for i := range rows {
		rows[i] = []any{i, strings.Repeat("ab", 50)}
	}
	c.Load("texts", "id body", rows)

	var degraded [2]atomic.Bool // without a target, and with one
	var pool sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer pool.Wait()
	defer stop()
	var conns []*harness.Client
	for i := range clients {
		conns = append(conns, server.Connect(t))
		conns[i].Do(`SET tidal.latency_target = ` + []string{"off", "'1ms'"}[i%2])
	}
	for i, conn := range conns {
		pool.Go(func() {
			for ctx.Err() == nil {
				var level string
				err := conn.QueryRow(ctx, `RETRIEVE texts WHERE body NOT ILIKE '%a_a_a_z%' ORDER BY sqrt(id) + random() LIMIT 1 RETURNING id`).Scan(nil, &level)
				if err == nil && level != "full" {
					degraded[i%2].Store(true)
				}
			}
		})
	}
	server.Await(regexp.MustCompile(`reads wait over 250 ms .*--latency-target or tidal.latency_target`))
	harness.Eventually(t, "a read with a target to degrade", degraded[1].Load)
	equal(t, "whether a read without one degraded", degraded[0].Load(), false)
}
