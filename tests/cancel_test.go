package tests

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// startWithSlowScan returns a server and a query that tries patterns on many texts, which takes it about a second for
// every 16 patterns.
func startWithSlowScan(t *testing.T, patternCount int) (*harness.Server, string) {
	const rowCount = 50_000
	server, c := startWithPosts(t)
	body := strings.Repeat("ab", 50)
	rows := make([][]any, rowCount)
	for i := range rows {
		rows[i] = []any{i, fmt.Sprint(body, i)}
	}
	c.Do(`CREATE TABLE texts (id bigint PRIMARY KEY, body text)`)
	c.Load("texts", "id body", rows)
	patterns := make([]string, patternCount)
	for i := range patterns {
		patterns[i] = fmt.Sprintf("body ILIKE '%%a_a_a_a_%dz%%'", i)
	}
	return server, `RETRIEVE texts WHERE ` + strings.Join(patterns, " OR ") + ` ORDER BY sqrt(id) LIMIT $1`
}

func TestCancelRequestStopsARunningQuery(t *testing.T) {
	server, slow := startWithSlowScan(t, 16)
	inEveryModeOn(t, server, func(t *testing.T, c *harness.Client) {
		outcome := make(chan error, 1)
		go func() { outcome <- c.Try(slow, 1) }()
		// A request that comes before the query has started does nothing, so repeat it until the query ends.
		for len(outcome) == 0 {
			must(t, c.PgConn().CancelRequest(t.Context()))
		}
		harness.WantError(t, <-outcome, "57014", "user request")
		c.Want(postsState, untouchedPosts...)
	})
}

func TestStatementTimeoutStopsARunningQuery(t *testing.T) {
	server, slow := startWithSlowScan(t, 16)
	inEveryModeOn(t, server, func(t *testing.T, c *harness.Client) {
		c.Do(`BEGIN; SET LOCAL statement_timeout = '20ms'`)
		harness.WantError(t, c.Try(slow, 1), "57014", "statement timeout")
		c.Do(`ROLLBACK`)
		c.Want(`SHOW statement_timeout`, "0")
	})
}
