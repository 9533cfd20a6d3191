package tests

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var queryModes = []pgx.QueryExecMode{
	pgx.QueryExecModeCacheStatement,
	pgx.QueryExecModeCacheDescribe,
	pgx.QueryExecModeDescribeExec,
	pgx.QueryExecModeExec,
	pgx.QueryExecModeSimpleProtocol,
}

// inEveryMode runs body once for each of pgx's query modes, on a fresh connection and a fresh postsSchema.
func inEveryMode(t *testing.T, body func(t *testing.T, c *harness.Client)) {
	server, _ := startWithPosts(t)
	inEveryModeOn(t, server, body)
}

// inEveryModeOn does the same on a given server.
func inEveryModeOn(t *testing.T, server *harness.Server, body func(t *testing.T, c *harness.Client)) {
	admin := server.Connect(t)
	for _, mode := range queryModes {
		t.Run(mode.String(), func(t *testing.T) {
			body(t, server.Connect(t, func(config *pgx.ConnConfig) { config.DefaultQueryExecMode = mode }))
		})
		admin.Do(`DROP TABLE posts;` + postsSchema)
	}
}

func TestParametersStandWhereverValuesDo(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		const title = `it's a "red" \ kite; -- $1`
		equal(t, "the tag", c.Do(`INSERT INTO posts VALUES ($1, $2, $3)`, 4, title, 7), "INSERT 0 1")
		equal(t, "the tag", c.Do(`UPDATE posts SET n = n + $1 WHERE id >= $2`, 5, 3), "UPDATE 2")
		equal(t, "the tag", c.Do(`DELETE FROM posts WHERE id = $1`, 2), "DELETE 1")

		const signal = `SIGNAL $1 ON posts ITEM $2 FOR USER $3 WEIGHT $4 AT $5 EVENT $6`
		at := time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)
		equal(t, "the tag", c.Do(signal, "view", 4, "ann", 2.5, at, "e1"), "INSERT 0 1")
		equal(t, "the tag of a duplicate", c.Do(signal, "view", 4, "ann", 2.5, at, "e1"), "INSERT 0 0")

		feed := c.Rows(`RETRIEVE posts USING PROFILE $1 WHERE n >= $2 EXCLUDE $3 AT $4 LIMIT $5 RETURNING title, n, decay(view)::real`,
			"popular", 0, []int64{1}, at.Add(24*time.Hour), 5)
		equal(t, "the feed", fmt.Sprint(feed), fmt.Sprint([]string{title + " 12 1.25", "red deer 5 0"}))
		found := c.Rows(`SEARCH posts QUERY $1 WHERE id = ANY($2) RETURNING id`, "red foxes", []int64{1, 3})
		equal(t, "the search", fmt.Sprint(found), "[1 3]")
	})
}

func TestDefaultColumnsEndWithTheDegradationLevel(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		c.Do(`SIGNAL view ON posts ITEM 2`)
		rows, err := c.Query(t.Context(), `RETRIEVE posts USING PROFILE top_all LIMIT 1`)
		must(t, err)
		row, err := pgx.CollectExactlyOneRow(rows, pgx.RowToMap)
		must(t, err)
		equal(t, "the row", fmt.Sprint(row), "map[_rank:1 _score:1 degradation_level:full id:2 n:0 title:grey wolf]")
		equal(t, "the tag", rows.CommandTag().String(), "SELECT 1")
		equal(t, "the last column", rows.FieldDescriptions()[len(row)-1].Name, "degradation_level")
	})
}

func TestReadInABatchSeesTheWritesBeforeIt(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		var batch pgx.Batch
		batch.Queue(`INSERT INTO posts (id, title) VALUES ($1, $2)`, 4, "brown bear")
		for user := range 500 {
			batch.Queue(`SIGNAL view ON posts ITEM $1 FOR USER $2`, 4, fmt.Sprint("u", user))
		}
		var id, views int64
		batch.Queue(`RETRIEVE posts LIMIT 1 RETURNING id, count(view)`).QueryRow(func(row pgx.Row) error {
			return row.Scan(&id, &views, nil)
		})
		batch.Queue(`SIGNAL view ON posts ITEM $1`, 1)
		must(t, c.SendBatch(t.Context(), &batch).Close())
		equal(t, "the top row and its views", [2]int64{id, views}, [2]int64{4, 500})
		c.Want(`RETRIEVE posts LIMIT 2 RETURNING id, count(view)`, "4 500", "1 1")
	})
}

func TestFailedBatchLeavesNothingBehind(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		for _, failure := range []struct {
			statement string
			argument  any
			code      string
		}{
			{`INSERT INTO posts (id) VALUES ($1)`, 1, "23505"},
			{`SIGNAL view ON posts ITEM 1 WEIGHT $1`, -1.0, "22023"},
			{`SIGNAL $1 ON posts ITEM 1`, "vote", "42704"},
		} {
			var batch pgx.Batch
			batch.Queue(`INSERT INTO posts (id, title) VALUES ($1, $2)`, 4, "brown bear")
			batch.Queue(`UPDATE posts SET n = $1`, 9)
			batch.Queue(`SIGNAL view ON posts ITEM $1 EVENT $2`, 1, "e1")
			batch.Queue(failure.statement, failure.argument)
			batch.Queue(`DELETE FROM posts WHERE id = $1`, 2)
			harness.WantError(t, c.SendBatch(t.Context(), &batch).Close(), failure.code)
			c.Want(postsState, untouchedPosts...)
		}
		c.Want(`SEARCH posts QUERY 'bear'`)
		equal(t, "the history", c.CopyOut(`COPY posts.events TO STDOUT`), "")
		equal(t, "the tag of a retry", c.Do(`SIGNAL view ON posts ITEM 1 EVENT 'e1'`), "INSERT 0 1")
	})
}

func TestCopyFromLoadsRowsAndEvents(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		var rows [][]any
		for id := 4; id <= 5000; id++ { // enough for rows to straddle protocol messages
			rows = append(rows, []any{id, fmt.Sprint("post number p", id)})
		}
		c.Load("posts", "id title", rows)
		c.Want(`SEARCH posts QUERY 'p4321' RETURNING id, n`, "4321 0")
		equal(t, "the tag", c.Do(`UPDATE posts SET n = 1`), "UPDATE 5000")

		at := time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)
		c.Load("posts.events", "signal item_id user_id weight at event_id", [][]any{
			{"view", 5000, "ann", 2.0, at, "e1"},
			{"view", 5000, nil, 0.5, at, nil},
		})
		c.Want(`RETRIEVE posts USING PROFILE top_all LIMIT 1 RETURNING id, count(view), total(view)`, "5000 2 2.5")
		equal(t, "the history", c.CopyOut(`COPY posts.events TO STDOUT (FORMAT csv)`),
			"view,5000,ann,2,2024-03-01 12:00:00+00,e1,\nview,5000,,0.5,2024-03-01 12:00:00+00,,\n")
	})
}

func TestPoolPingsAndLosesNoConcurrentUpdate(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		config, err := pgxpool.ParseConfig(c.Config().ConnString())
		must(t, err)
		config.ConnConfig.DefaultQueryExecMode = c.Config().DefaultQueryExecMode
		config.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return true }
		pool, err := pgxpool.NewWithConfig(t.Context(), config)
		must(t, err)
		defer pool.Close()
		must(t, pool.Ping(t.Context()))

		const updates = 40
		outcomes := make(chan error, updates)
		for range updates {
			go func() {
				_, err := pool.Exec(t.Context(), `UPDATE posts SET n = n + $1 WHERE id = 1`, 1)
				outcomes <- err
			}()
		}
		for range updates {
			must(t, <-outcomes)
		}
		c.Want(`RETRIEVE posts WHERE id = 1 RETURNING n`, "40")
		// A pool hides a failed ping by connecting again.
		if opened := pool.Stat().NewConnsCount(); opened > int64(config.MaxConns) {
			t.Errorf("a pool of %d opened %d connections", config.MaxConns, opened)
		}
	})
}

func TestPreparedStatementSurvivesSchemaChangesOrFailsAsPostgreSQLs(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		for name, text := range map[string]string{
			"named": `RETRIEVE posts USING PROFILE top_all LIMIT 1 RETURNING id, _score`,
			"star":  `RETRIEVE posts LIMIT 1`,
			"send":  `SIGNAL view ON posts ITEM $1`,
		} {
			_, err := c.Prepare(t.Context(), name, text)
			must(t, err)
		}
		// pgx's simple mode does not look up prepared statements' names, so these go round it.
		run := func(name string, args ...[]byte) (string, error) {
			result := c.PgConn().ExecPrepared(t.Context(), name, args, nil, nil).Read()
			return fmt.Sprintf("%s", result.Rows), result.Err
		}
		want := func(rows, name string, args ...[]byte) {
			t.Helper()
			got, err := run(name, args...)
			must(t, err)
			equal(t, name, got, rows)
		}
		want("[]", "send", []byte("2"))
		want("[[2 1 full]]", "named")

		c.Do(`ALTER TABLE posts ADD COLUMN extra text; CREATE SIGNAL like ON posts VALUE 3; SIGNAL like ON posts ITEM 3`)
		want("[[3 3 full]]", "named")
		_, err := run("star")
		harness.WantError(t, err, "0A000", "cached plan must not change result type")

		c.Do(`DROP TABLE posts`)
		_, err = run("send", []byte("2"))
		harness.WantError(t, err, "42P01", "posts")
		c.Do(postsSchema)
		want("[]", "send", []byte("1"))
		want("[[1 1 full]]", "named")
	})
}

func TestNoticesAndWarningsReachTheClient(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		c.Do(`CREATE TABLE IF NOT EXISTS posts (id bigint PRIMARY KEY)`)
		c.Do(`SIGNAL view ON posts ITEM 1`)
		var warnings []string
		early := `RETRIEVE posts AT '2020-01-01' LIMIT 1 RETURNING _warnings`
		must(t, c.QueryRow(t.Context(), early).Scan(&warnings, nil))
		if len(c.Notices) != 2 {
			t.Fatalf("got notices %+v, want two", c.Notices)
		}
		equal(t, "the first notice", c.Notices[0].Severity+" "+c.Notices[0].Code, "NOTICE 42P07")
		equal(t, "the second notice", c.Notices[1].Severity, "WARNING")
		if !slices.Equal(warnings, []string{c.Notices[1].Message}) {
			t.Errorf("_warnings is %q, but the notice says %q", warnings, c.Notices[1].Message)
		}
	})
}

func TestSettingsAreSetShownAndDiscarded(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		c.Do(`SET application_name = 'feed'`)
		equal(t, "the reported name", c.PgConn().ParameterStatus("application_name"), "feed")
		c.Do(`SET synchronous_commit = off`)
		c.Want(`SHOW synchronous_commit`, "off")
		c.Do(`SIGNAL view ON posts ITEM $1`, 3)
		c.Want(`RETRIEVE posts LIMIT 1 RETURNING id, count(view)`, "3 1")
		c.Do(`DISCARD ALL`)
		must(t, c.DeallocateAll(t.Context()))
		c.Want(`SHOW synchronous_commit`, "on")
	})
}
