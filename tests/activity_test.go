package tests

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// endlessSelect reads no table, so it starts in the quick lane.
const endlessSelect = `WITH RECURSIVE r(n) AS (SELECT 1::bigint UNION ALL SELECT n + 1 FROM r) SELECT max(n) FROM r`

func named(application string) func(*pgx.ConnConfig) {
	return func(config *pgx.ConnConfig) { config.RuntimeParams["application_name"] = application }
}

func pidOf(c *harness.Client) int32 { return int32(c.PgConn().PID()) }

// awaitActivity waits until the columns of a connection's row are as wanted, or with no wish until it has no row.
func awaitActivity(t *testing.T, operator, c *harness.Client, columns string, want ...string) {
	t.Helper()
	harness.Eventually(t, fmt.Sprint(columns, " to be ", want), func() bool {
		return slices.Equal(operator.Rows(`SELECT `+columns+` FROM pg_stat_activity WHERE pid = $1`, pidOf(c)), want)
	})
}

func inBackground(work func() error) <-chan error {
	outcome := make(chan error, 1)
	go func() { outcome <- work() }()
	return outcome
}

func wantTerminated(t *testing.T, c *harness.Client) {
	t.Helper()
	_, err := c.PgConn().ReceiveMessage(t.Context())
	harness.WantError(t, err, "57P01", "administrator command")
}

func TestActivityFollowsAConnectionThroughItsStates(t *testing.T) {
	server, operator := startWithPosts(t)
	c := server.Connect(t, named("shop"))
	const row = `SELECT state, wait_event, xact_start < query_start, query FROM pg_stat_activity WHERE application_name = 'shop'`
	operator.Want(row, "idle ClientRead <nil> ")
	c.Do(`BEGIN`)
	c.Do(`/* tag */ SIGNAL view ON posts ITEM 1 FOR USER $1`, "ann")
	operator.Want(row, "idle in transaction ClientRead true /* tag */ SIGNAL view ON posts ITEM 1 FOR USER $1")
	harness.WantError(t, c.Try(`RETRIEVE`), "42601")
	operator.Want(row, "idle in transaction (aborted) ClientRead true <text with a syntax error>")
	c.Do(`ROLLBACK`)
	operator.Want(row, "idle ClientRead <nil> ROLLBACK")
	operator.Want(`SELECT state, wait_event, usename, d.datname, client_addr, backend_type, rolname,
			backend_start < query_start AND query_start BETWEEN now() - interval '1 minute' AND now() + interval '1 second'
		FROM pg_stat_activity JOIN pg_database d ON d.oid = datid JOIN pg_roles r ON r.oid = usesysid WHERE pid = pg_backend_pid()`,
		"active <nil> tidal tidal 127.0.0.1 client backend tidal true")
	equal(t, "the rows of SHOW ACTIVITY", len(operator.Rows(`SHOW ACTIVITY`)), 2)
	must(t, c.Close(t.Context()))
	awaitActivity(t, operator, c, "state")
}

func TestCancelAndTerminateStopARunningStatement(t *testing.T) {
	server, slow := startWithSlowScan(t, 256)
	operator := server.Connect(t)
	for _, statement := range []string{strings.Replace(slow, "$1", "1", 1), endlessSelect} {
		c := server.Connect(t)
		for _, step := range [][2]string{{"pg_cancel_backend", "57014"}, {"pg_terminate_backend", "57P01"}} {
			outcome := inBackground(func() error { return c.Try(statement) })
			awaitActivity(t, operator, c, "state", "active")
			equal(t, step[0], operator.Record(`SELECT `+step[0]+`($1)`, pidOf(c))[step[0]], any(true))
			harness.WantError(t, <-outcome, step[1])
		}
	}
	harness.WantError(t, operator.Try(`SELECT pg_cancel_backend(pg_backend_pid())`), "57014")
	operator.Want(`SELECT pg_cancel_backend(0), pg_terminate_backend(NULL)`, "false <nil>")
	equal(t, "the warning", operator.Notices[0].Code+" "+operator.Notices[0].Message, "01000 PID 0 is not a PostgreSQL backend process")
	harness.WantError(t, operator.Try(`SELECT pg_terminate_backend(1, -1)`), "22003")
	harness.WantError(t, operator.Try(`SELECT pg_terminate_backend(pg_backend_pid())`), "57P01")
}

func TestTerminateEndsAConnectionThatWaitsForItsClient(t *testing.T) {
	server, operator := startWithPosts(t)
	idle, inBlock, copying, deaf := server.Connect(t), server.Connect(t), server.Connect(t), server.Connect(t)
	inBlock.Do(`BEGIN; DELETE FROM posts WHERE id = 1`)
	data, more := io.Pipe()
	defer more.Close()
	copied := inBackground(func() error {
		_, err := copying.PgConn().CopyFrom(t.Context(), io.MultiReader(strings.NewReader("9\n"), data), `COPY posts (id) FROM STDIN`)
		return err
	})
	awaitActivity(t, operator, copying, "state, wait_event", "active ClientRead")
	deaf.PgConn().Frontend().Send(&pgproto3.Query{String: `SELECT repeat('x', 4000) FROM generate_series(1, 10000)`})
	must(t, deaf.PgConn().Frontend().Flush())
	awaitActivity(t, operator, deaf, "state, wait_event", "active ClientWrite")

	operator.Want(fmt.Sprintf(`SELECT pg_cancel_backend(%d)`, pidOf(idle)), "true")
	idle.Want(postsState, untouchedPosts...)
	operator.Want(`SELECT pg_terminate_backend(pid, 20000) FROM pg_stat_activity WHERE pid <> pg_backend_pid()`, "true", "true", "true", "true")
	operator.Want(`SELECT count(*) FROM pg_stat_activity`, "1")
	wantTerminated(t, idle)
	wantTerminated(t, inBlock)
	harness.WantError(t, <-copied, "57P01")
	operator.Want(postsState, untouchedPosts...)
}

func TestOnlyTheRowsThatAQueryReturnsAreStopped(t *testing.T) {
	server, operator := startWithPosts(t)
	clients := make(map[string]*harness.Client)
	for _, name := range []string{"a", "b", "c", "d"} {
		clients[name] = server.Connect(t, named(name))
	}
	_, err := operator.Prepare(t.Context(), "unused", fmt.Sprintf(`SELECT pg_terminate_backend(%d)`, pidOf(clients["d"])))
	must(t, err)
	operator.Want(fmt.Sprintf(`SELECT pg_terminate_backend(%d) WHERE false`, pidOf(clients["d"])))
	for _, misplaced := range []string{
		`SELECT pid FROM pg_stat_activity WHERE application_name = 'a' AND pg_terminate_backend(pid)`,
		`SELECT * FROM (SELECT pg_terminate_backend(pid) FROM pg_stat_activity) s LIMIT 1`,
		`SELECT DISTINCT pg_terminate_backend(pid) FROM pg_stat_activity`,
		`COPY (SELECT pg_terminate_backend(pid) FROM pg_stat_activity) TO STDOUT`,
	} {
		harness.WantError(t, operator.Try(misplaced), "0A000", "pg_terminate_backend")
	}
	operator.Want(`SELECT application_name, pg_catalog.pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE application_name <> '' ORDER BY backend_start LIMIT 1`, "a true")
	operator.Want(`SELECT count(pg_terminate_backend(pid)) FILTER (WHERE application_name IN ('b', 'c')) FROM pg_stat_activity`, "2")
	operator.Want(`SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE application_name = 'z'`, "0")
	for _, name := range []string{"a", "b", "c"} {
		wantTerminated(t, clients[name])
	}
	clients["d"].Want(postsState, untouchedPosts...)
}

func TestRoleSeesAndStopsOnlyItsOwn(t *testing.T) {
	server, admin := startWithRoles(t)
	reader, twin, writer := server.Connect(t, as("reader")), server.Connect(t, as("reader")), server.Connect(t, as("writer"))
	writer.Do(`RETRIEVE posts`)
	reader.Want(`SELECT usename FROM pg_stat_activity`, "reader", "reader")
	equal(t, "the rows of SHOW ACTIVITY", len(reader.Rows(`SHOW ACTIVITY`)), 2)
	reader.Want(`SELECT DISTINCT role_name FROM tidal.statements`, "reader")
	admin.Want(`SELECT role_name FROM tidal.statements WHERE query = 'RETRIEVE posts'`, "writer")
	for _, other := range []*harness.Client{writer, admin} {
		harness.WantError(t, reader.Try(`SELECT pg_cancel_backend($1)`, pidOf(other)), "42501")
		harness.WantError(t, reader.Try(`SELECT pg_terminate_backend($1)`, pidOf(other)), "42501")
	}
	reader.Do(`SELECT pg_terminate_backend($1)`, pidOf(twin))
	wantTerminated(t, twin)
	admin.Do(`SELECT pg_terminate_backend($1)`, pidOf(writer))
	wantTerminated(t, writer)
}

func TestOperatorGetsThroughWhileEveryLaneIsFull(t *testing.T) {
	const reports = 40
	server, operator := startWithPosts(t)
	var outcomes []<-chan error
	for range reports {
		c := server.Connect(t, named("report"))
		outcomes = append(outcomes, inBackground(func() error { return c.Try(endlessSelect) }))
	}
	const running = ` FROM pg_stat_activity WHERE application_name = 'report' AND state = 'active'`
	harness.Eventually(t, "the reports to run", func() bool { return operator.Rows(`SELECT count(*)` + running)[0] == fmt.Sprint(reports) })
	operator.Want(`SELECT count(pg_cancel_backend(pid))`+running, fmt.Sprint(reports))
	for _, outcome := range outcomes {
		harness.WantError(t, <-outcome, "57014")
	}
}

func TestOperatorGetsThroughWhileMemoryIsFull(t *testing.T) {
	if harness.Racing() {
		t.Skip("the race detector's own memory would pass the limit")
	}
	server, operator := startWithPosts(t, "--max-memory", "200MB")
	operator.Do(`CREATE TABLE texts (id bigint PRIMARY KEY, body text)`)
	c := server.Connect(t)
	var err error
	for id := 0; err == nil; id++ {
		err = c.Try(`INSERT INTO texts VALUES ($1, $2)`, id, fmt.Sprint(id, strings.Repeat("x", 500_000)))
	}
	harness.WantError(t, err, "53200")

	load := operator.Record(`SHOW LOAD`)
	equal(t, "the limit", load["memory_limit_bytes"], any(int64(200<<20)))
	if used := load["memory_used_bytes"].(int64); used < 100<<20 {
		t.Errorf("%d bytes are in use", used)
	}
	equal(t, "the rows of SHOW ACTIVITY", len(operator.Rows(`SHOW ACTIVITY`)), 2)
	operator.Want(`SELECT count(*) FROM pg_stat_activity`, "2")
	operator.Do(`SELECT pg_terminate_backend($1)`, pidOf(c))
	wantTerminated(t, c)
}

func TestStatementsAreCountedByShapeAndOutlastAFlood(t *testing.T) {
	_, c := startWithPosts(t)
	c.Do(`RETRIEVE posts WHERE id IN (1, 2) ORDER BY sqrt(id)`)
	c.Do(`retrieve  posts where id in ($1) order by sqrt( id )`, 3)
	c.Do(`PREPARE p AS RETRIEVE posts WHERE id IN ($1, 2, 3) ORDER BY sqrt(id); EXECUTE p(1)`)
	c.Do(`SET tidal.min_degradation_level = no_diversity; EXECUTE p(1)`)
	const row = `SELECT calls, errors, rows_scored, full_share, no_diversity_share, mean_ms > 0 AND p99_ms >= mean_ms
		FROM tidal.statements WHERE query = 'RETRIEVE posts WHERE id IN (?) ORDER BY sqrt(id)'`
	c.Want(row, "4 0 9 0.75 0.25 true")

	var flood strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&flood, "SELECT 1 AS a%d;", i)
	}
	c.Do(`SELECT $1::int AS once`, 1)
	c.Do(flood.String())
	c.Want(row, "4 0 9 0.75 0.25 true")
	if rows := len(c.Rows(`SHOW STATEMENTS`)); rows > 1000 {
		t.Errorf("there are %d rows", rows)
	}
	c.Do(`SELECT $1::int AS once`, 1)
	c.Want(`SELECT calls > 0, full_share FROM tidal.statements WHERE query = 'SELECT ?::int AS once'`, "true <nil>")
}

func TestStatementTimeoutAndLatencyTargetDefaultToTheirFlags(t *testing.T) {
	server, c := startWithPosts(t, "--statement-timeout", "1m", "--latency-target", "20ms")
	const settings = `SELECT current_setting('statement_timeout'), current_setting('tidal.latency_target')`
	c.Do(`SET statement_timeout = 0; SET tidal.latency_target = 0`)
	c.Want(settings, "0 off")
	c.Do(`RESET statement_timeout; RESET tidal.latency_target`)
	c.Want(settings, "1min 20ms")
	harness.WantError(t, c.Try(`SET tidal.latency_target = 'soon'`), "22023", "off")
	server.Stop()

	err := harness.Start(t, "--statement-timeout", "50ms").Connect(t).Try(endlessSelect)
	harness.WantError(t, err, "57014", "statement timeout")
}
