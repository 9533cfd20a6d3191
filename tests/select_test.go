package tests

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	// reportItems makes a table too large for the quick lane.
	reportItems = 20_000
	// endlessReport would take days.
	endlessReport = `SELECT count(*) FROM items a, items b, items c WHERE a.id + b.id + c.id < 0 OR a.title < b.title || c.title`
)

func startWithItems(t *testing.T, flags ...string) (*harness.Server, *harness.Client) {
	server := harness.Start(t, flags...)
	c := server.Connect(t)
	c.Do(`CREATE TABLE items (id bigint PRIMARY KEY, title text)`)
	rows := make([][]any, reportItems)
	for i := range rows {
		rows[i] = []any{i + 1, fmt.Sprint("item ", i+1)}
	}
	c.Load("items", "id title", rows)
	return server, c
}

func TestMovieLensEventsByYearAndALiveView(t *testing.T) {
	t.Parallel()
	server, lines := startWithMovies(t)
	c := server.Connect(t)
	half := len(lines) / 2
	copyRatings(t, c, lines[:half])
	c.Do(`CHECKPOINT`) // so that some events come from the store, and some from memory
	copyRatings(t, c, lines[half:])

	rows, _ := c.Query(t.Context(), `SELECT date_trunc('year', at), count(*) FROM movies.events GROUP BY 1 ORDER BY 1`)
	var count, sum int64
	tag, err := pgx.ForEachRow(rows, []any{nil, &count}, func() error {
		sum += count
		return nil
	})
	must(t, err)
	equal(t, "the years from 1996 to 2018", tag.RowsAffected(), 23)
	equal(t, "the sum over the years", sum, 100_836)
	c.Want(`SELECT sum(count_all)::bigint FROM movies.stats`, "100836")

	c.Do(`CREATE VIEW hot AS RETRIEVE movies USING PROFILE trending LIMIT 5`)
	const leader = `SELECT id FROM hot WHERE _rank = 1`
	for _, movie := range []string{"293", "4973", "4973"} {
		c.Do(`SIGNAL rating ON movies ITEM ` + movie)
		if movie == "293" {
			c.Want(leader, "293")
		}
	}
	c.Want(leader, "4973")
}

// COPY of a table does not pass through DuckDB, so it is the oracle for the conversions into and out of its vectors.
func TestSelectGivesBackEveryValueAsItWasStored(t *testing.T) {
	t.Parallel()
	c := harness.Start(t).Connect(t)
	c.Do(`CREATE TABLE t (id bigint PRIMARY KEY, b boolean, s smallint, i integer, r real, d double precision, x text,
		u uuid, day date, at timestamp, atz timestamptz, tags text[], j jsonb, v vector(3))`)
	random := rand.New(rand.NewPCG(5, 5))
	text := func() string {
		return strings.Repeat("é", random.IntN(2)) + strings.Repeat(fmt.Sprint(random.IntN(10)), []int{0, 10, 12, 13, 40, 5000}[random.IntN(6)])
	}
	var data strings.Builder
	for id := range 5000 {
		moment := fmt.Sprintf("%04d-03-09 01:02:03.%06d", 1+random.IntN(9998), random.IntN(1e6))
		fmt.Fprint(&data, id)
		for _, field := range []any{
			random.IntN(2), int16(random.Uint32()), int32(random.Uint32()), random.Float32(), random.NormFloat64(), text(),
			fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64()), moment[:10], moment, moment,
			"{" + strings.Repeat(`a,NULL,"a rather longer tag",`, random.IntN(3)) + "z}", fmt.Sprintf(`{"k": %d}`, id),
			fmt.Sprintf("[1,%d,%g]", id, random.Float32()),
		} {
			if random.IntN(8) == 0 {
				field = `\N`
			}
			fmt.Fprint(&data, "\t", field)
		}
		data.WriteByte('\n')
	}
	must(t, c.CopyIn(`COPY t FROM STDIN`, data.String()))
	c.Do(`DELETE FROM t WHERE id % 7 = 3`)
	for _, format := range []string{"text", "binary"} {
		options := ` TO STDOUT (FORMAT ` + format + `)`
		if c.CopyOut(`COPY (SELECT * FROM t ORDER BY id)`+options) != c.CopyOut(`COPY t`+options) {
			t.Errorf("in %s, the rows of the SELECT differ from the table's", format)
		}
	}
}

func TestSelectPastALimitSaysWhatToDoAndLeavesTheConnectionUsable(t *testing.T) {
	t.Parallel()
	_, c := startWithItems(t, "--select-max-rows=1000", "--select-max-bytes=1MB", "--select-memory=32MB")
	equal(t, "the rows at the limit", len(c.Rows(`SELECT id FROM items LIMIT 1000`)), 1000)
	harness.WantError(t, c.Try(`SELECT id FROM items LIMIT 1001`), "54000", "1000 rows", "COPY")
	harness.WantError(t, c.Try(`SELECT a.id FROM items a, items b, items c`), "54000", "1000 rows")
	harness.WantError(t, c.Try(`SELECT repeat(title, 1000) FROM items LIMIT 900`), "54000", "bytes", "LIMIT")
	harness.WantError(t, c.Try(`SELECT count(DISTINCT a.title || b.title) FROM items a, items b`), "53200", "--select-memory")
	equal(t, "the lines of a COPY", strings.Count(c.CopyOut(`COPY (SELECT id FROM items) TO STDOUT`), "\n"), reportItems)
	c.Want(`SELECT count(DISTINCT title) FROM items`, fmt.Sprint(reportItems))
}

func TestSelectEndsAtTheServersTimeLimitOrTheStatements(t *testing.T) {
	t.Parallel()
	_, c := startWithItems(t, "--select-timeout=1s")
	harness.WantError(t, c.Try(endlessReport), "57014", "--select-timeout")
	c.Do(`SET statement_timeout = '50ms'`)
	harness.WantError(t, c.Try(endlessReport), "57014", "statement timeout")
}

func TestQuickSelectsAreAnsweredWhileReportsFillThePoolAndReportsCanBeCancelled(t *testing.T) {
	t.Parallel()
	server, c := startWithItems(t)
	reports := 2*runtime.GOMAXPROCS(0) + 4 // more than have seats
	ended := make(chan error, reports)
	var analysts []*harness.Client
	for range reports {
		analyst := server.Connect(t)
		analysts = append(analysts, analyst)
		go func() {
			_, err := analyst.PgConn().Exec(context.Background(), endlessReport).ReadAll()
			ended <- err
		}()
	}
	// The pool is full once a report that needs a millisecond cannot start.
	c.Do(`SET statement_timeout = '500ms'`)
	harness.Eventually(t, "the pool to fill", func() bool { return c.Try(`SELECT max(id) FROM items`) != nil })
	c.Do(`RESET statement_timeout`)

	c.Want(`SELECT 1`, "1")
	c.Want(`SELECT title FROM items WHERE id = 7`, "item 7")
	c.Want(`SELECT table_name::text FROM information_schema.tables WHERE table_schema = 'public'`, "items")
	c.Want(`RETRIEVE items ORDER BY id LIMIT 1 RETURNING id`, "1")
	equal(t, "the reports that have ended", len(ended), 0)

	harness.Eventually(t, "every report to be cancelled", func() bool {
		for _, analyst := range analysts {
			must(t, analyst.PgConn().CancelRequest(t.Context()))
		}
		return len(ended) == reports
	})
	for range reports {
		harness.WantError(t, <-ended, "57014", "user request")
	}
	c.Want(`SELECT max(id) FROM items`, fmt.Sprint(reportItems))
}
