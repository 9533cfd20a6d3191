package tests

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// greedySelects each need gigabytes, in one of the ways in which DuckDB allocates.
var greedySelects = []string{
	`WITH RECURSIVE r(s, n) AS (SELECT 'a'::text, 0 UNION ALL SELECT s || s, n + 1 FROM r WHERE n < 40) SELECT max(length(s)) FROM r`,
	`WITH RECURSIVE r(a, n) AS (SELECT ARRAY[1], 0 UNION ALL SELECT a || a, n + 1 FROM r WHERE n < 40) SELECT max(cardinality(a)) FROM r`,
	`SELECT length(string_agg(a.title || repeat('x', 1000), ',')) FROM items a, items b`,
	`SELECT cardinality(array_agg(a.title)) FROM items a, items b`,
	`SELECT a.title, b.title FROM items a, items b ORDER BY a.id + b.id, 1 OFFSET 399999999`,
	`SELECT max(n) FROM (SELECT rank() OVER (ORDER BY a.id * b.id) n FROM items a, items b) w`,
	`SELECT count(DISTINCT a.title || b.title) FROM items a, items b`,
	`SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY a.id + b.id) FROM items a, items b`,
	`SELECT max(md5(title || repeat('x', 1000000))) FROM items`,
	`SELECT length(` + strings.Repeat(`repeat('x', 1000000) || `, 120) + `title) FROM items ORDER BY 1`,
}

func TestASelectThatDoesNotFitIsRefusedWhileSmallOnesGoOn(t *testing.T) {
	t.Parallel()
	server, c := startWithItems(t, "--select-memory=16MB")
	small := server.Connect(t)
	for _, query := range greedySelects {
		refused := make(chan error, 1)
		go func() { refused <- c.Try(query) }()
		for len(refused) == 0 {
			small.Want(`SELECT title FROM items WHERE id = 7`, "item 7")
			small.Want(`SELECT attname::text FROM pg_attribute a JOIN pg_class c ON c.oid = attrelid
				WHERE relname = 'items' AND attnum > 0 ORDER BY attnum`, "id", "title")
		}
		harness.WantError(t, <-refused, "53200", "--select-memory")
	}
	c.Want(`SELECT count(DISTINCT title) FROM items`, fmt.Sprint(reportItems))
}

func TestAScanOfValuesThatDoNotFitIsRefused(t *testing.T) {
	t.Parallel()
	c := harness.Start(t, "--select-memory=8MB").Connect(t)
	c.Do(`CREATE TABLE t (id bigint PRIMARY KEY, s text, tags text[])`)
	c.Do(`INSERT INTO t (id, s) VALUES (1, $1)`, strings.Repeat("x", 20<<20))
	c.Do(`INSERT INTO t (id, tags) VALUES (2, $1)`, make([]string, 2_000_000))
	for _, query := range []string{`SELECT length(s) FROM t`, `SELECT cardinality(tags) FROM t`} {
		harness.WantError(t, c.Try(query), "53200", "--select-memory")
		harness.WantError(t, c.Try("COPY ("+query+") TO STDOUT"), "53200", "--select-memory")
	}
	c.Want(`SELECT count(*) FROM t`, "2")

	// Rows that fit a few at a time are read so.
	c.Do(`CREATE TABLE wide (id bigint PRIMARY KEY, s text)`)
	rows := make([][]any, 2500)
	for i := range rows {
		rows[i] = []any{i, strings.Repeat("x", 10_000)}
	}
	c.Load("wide", "id s", rows)
	c.Want(`SELECT sum(length(s)) FROM wide`, "25000000")
}

// foreignBytes returns what a server has of the memory that ulimit -d bounds, apart from Go's, which is never unmapped.
func foreignBytes(t *testing.T, server *harness.Server) int {
	number := func(text []byte, name string) float64 {
		n, err := strconv.ParseFloat(string(regexp.MustCompile(`(?m)^` + name + `\s+(\S+)`).FindSubmatch(text)[1]), 64)
		must(t, err)
		return n
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.PID()))
	must(t, err)
	response, err := http.Get("http://" + server.MetricsAddress + "/metrics")
	must(t, err)
	defer response.Body.Close()
	metrics, err := io.ReadAll(response.Body)
	must(t, err)
	return int(1024*number(status, "VmData:") - number(metrics, "go_memstats_sys_bytes"))
}

func TestSelectsStayWithinTheProcesssLimitAndGiveTheirMemoryBack(t *testing.T) {
	if runtime.GOOS != "linux" || harness.Racing() {
		t.Skip("needs a limit on mapped memory")
	}
	t.Parallel()
	server, _ := startWithItems(t)
	server.Stop()
	server.Ulimit = "-d 409600"
	server.Restart()
	c := server.Connect(t)
	c.Want(`SELECT count(*) FROM items`, fmt.Sprint(reportItems))
	before := foreignBytes(t, server)

	refusals := make([]error, len(greedySelects))
	var analysts sync.WaitGroup
	for i, query := range greedySelects {
		analyst := server.Connect(t)
		analysts.Go(func() { refusals[i] = analyst.Try(query) })
	}
	analysts.Wait()
	for _, err := range refusals {
		harness.WantError(t, err, "53200")
	}
	if after := foreignBytes(t, server); after > before+32<<20 {
		t.Errorf("the memory outside Go's has gone from %d MiB to %d MiB", before>>20, after>>20)
	}
	harness.WantError(t, c.Try(`SELECT repeat('x', 1000000) FROM items`), "53200", "--max-memory")
	harness.WantError(t, c.Try(`SELECT 1 WHERE 0 IN (`+strings.Repeat("1,", 2_000_000)+`1)`), "53200", "--max-memory")
	c.Do(`INSERT INTO items VALUES (0, 'more')`)
	c.Want(`SELECT count(DISTINCT title) FROM items`, fmt.Sprint(reportItems+1))
}

func chainedCTEs(n int) string {
	var query strings.Builder
	query.WriteString("WITH c0 AS (SELECT 1 AS x)")
	for i := 1; i < n; i++ {
		fmt.Fprintf(&query, ", c%d AS (SELECT x FROM c%d)", i, i-1)
	}
	return fmt.Sprintf("%s SELECT x FROM c%d", &query, n-1)
}

func nested(open, core, shut string, n int) string {
	return strings.Repeat(open, n) + core + strings.Repeat(shut, n)
}

func TestDeepSelectsAreAnsweredOrRefusedWhateverTheStackLimit(t *testing.T) {
	t.Parallel()
	// Each gives 1 at its depth, and is too deep at a hundred times that.
	shapes := []struct {
		depth int
		query func(n int) string
	}{
		{900, chainedCTEs},
		{200, func(n int) string { return nested("SELECT x FROM (", "SELECT 1 AS x", ") s", n) }},
		{10, func(n int) string { return "SELECT " + nested("(SELECT ", "1", ")", n) }},
		{300, func(n int) string { return "SELECT 1" + strings.Repeat(" UNION SELECT 1", n) }},
		{100, func(n int) string { return "SELECT " + nested("CASE WHEN true THEN ", "1", " END", n) }},
		{60, func(n int) string { return "SELECT abs(1)" + strings.Repeat("::bigint::int", n) }},
		{100, func(n int) string { return "SELECT 1" + strings.Repeat(" * 1", n) }},
		{900, func(n int) string { return "SELECT " + nested("(", "abs(1)", ")", n) }},
		{500, func(n int) string { return "SELECT jsonb_array_length('" + nested("[", "", "]", n) + "')" }},
		{900, func(n int) string { return "SELECT 1 WHERE 'a' ~ '" + nested("(?:", "a", ")", n) + "'" }},
	}
	for _, limit := range []string{"-s unlimited", "-s 512"} {
		t.Run(limit, func(t *testing.T) {
			t.Parallel()
			server := harness.Prepare(t)
			server.Ulimit = limit
			server.Restart()
			c := server.Connect(t)
			for _, shape := range shapes {
				c.Want(shape.query(shape.depth), "1")
				if err := c.Try(shape.query(100 * shape.depth)); err == nil {
					t.Errorf("%.60s… was answered", shape.query(shape.depth))
				}
				c.Want(`SELECT abs(-1)`, "1")
			}
		})
	}
}

func TestSelectsThatWouldPlanOrRunForLongTimeOutAndLeaveTheirLanes(t *testing.T) {
	t.Parallel()
	_, c := startWithItems(t)
	c.Do(`SET statement_timeout = '200ms'`)
	// DuckDB's planning of the first takes twice as long for each level, and looks at no interrupt.
	for _, query := range []string{
		"SELECT " + nested("(SELECT ", "id", " FROM items WHERE id = 1)", 100),
		`SELECT 1 WHERE 0 IN (` + strings.Repeat("-id,", 500_000) + `1)`,
		endlessReport,
	} {
		for range 5 {
			harness.WantError(t, c.Try(query), "57014", "statement timeout")
		}
	}
	c.Do(`RESET statement_timeout`)
	c.Want(`SELECT title FROM items WHERE id = 7`, "item 7")
	c.Want(`SELECT max(id) FROM items`, fmt.Sprint(reportItems))
}
