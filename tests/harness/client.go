package harness

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Client is a pgx connection, with shorthands that fail the test on an unexpected answer.
type Client struct {
	*pgx.Conn
	// Notices holds those received so far.
	Notices []*pgconn.Notice

	t testing.TB
}

// Connect opens a connection that is closed when the test ends. Each option may change the configuration.
func (s *Server) Connect(t testing.TB, options ...func(*pgx.ConnConfig)) *Client {
	t.Helper()
	return connect(t, s.URL(), options)
}

func connect(t testing.TB, url string, options []func(*pgx.ConnConfig)) *Client {
	t.Helper()
	config, err := pgx.ParseConfig(url)
	if err != nil {
		t.Fatal(err)
	}
	c := &Client{t: t}
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) { c.Notices = append(c.Notices, notice) }
	for _, option := range options {
		option(config)
	}
	if c.Conn, err = pgx.ConnectConfig(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close(context.Background()) }) // the server may be gone by now
	return c
}

// Do runs a statement that must succeed, and returns its command tag.
func (c *Client) Do(statement string, args ...any) string {
	c.t.Helper()
	tag, err := c.Exec(c.t.Context(), statement, args...)
	c.check(statement, err)
	return tag.String()
}

// Try runs a statement and returns its error.
func (c *Client) Try(statement string, args ...any) error {
	_, err := c.Exec(c.t.Context(), statement, args...)
	return err
}

// Rows runs a query and returns each row's values joined by spaces, without a final degradation_level.
func (c *Client) Rows(query string, args ...any) []string {
	c.t.Helper()
	rows, err := c.Query(c.t.Context(), query, args...)
	c.check(query, err)
	lines, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (string, error) {
		values, err := row.Values()
		if err != nil {
			return "", err
		}
		if last := len(values) - 1; row.FieldDescriptions()[last].Name == "degradation_level" {
			values = values[:last]
		}
		return strings.TrimSuffix(fmt.Sprintln(values...), "\n"), nil
	})
	c.check(query, err)
	return lines
}

// Record runs a statement that must give one row, and returns its values by column name.
func (c *Client) Record(query string, args ...any) map[string]any {
	c.t.Helper()
	rows, err := c.Query(c.t.Context(), query, args...)
	c.check(query, err)
	record, err := pgx.CollectExactlyOneRow(rows, pgx.RowToMap)
	c.check(query, err)
	return record
}

// Want fails the test unless the query gives these [Client.Rows].
func (c *Client) Want(query string, rows ...string) {
	c.t.Helper()
	if got := c.Rows(query); !slices.Equal(got, rows) {
		c.t.Errorf("%s\n got %q\nwant %q", query, got, rows)
	}
}

// CopyIn runs a COPY FROM STDIN on the data and returns its error.
func (c *Client) CopyIn(statement, data string) error {
	_, err := c.PgConn().CopyFrom(c.t.Context(), strings.NewReader(data), statement)
	return err
}

// CopyOut runs a COPY TO STDOUT that must succeed, and returns the data.
func (c *Client) CopyOut(statement string) string {
	c.t.Helper()
	var data strings.Builder
	_, err := c.PgConn().CopyTo(c.t.Context(), &data, statement)
	c.check(statement, err)
	return data.String()
}

// Load copies rows into a relation, such as "videos.events", through pgx's CopyFrom. Columns are separated by spaces.
func (c *Client) Load(relation, columns string, rows [][]any) {
	c.t.Helper()
	copied, err := c.CopyFrom(c.t.Context(), strings.Split(relation, "."), strings.Fields(columns), pgx.CopyFromRows(rows))
	c.check("COPY "+relation, err)
	if copied != int64(len(rows)) {
		c.t.Fatalf("COPY %s counted %d of %d rows", relation, copied, len(rows))
	}
}

func (c *Client) check(statement string, err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatalf("%s\n%v", statement, err)
	}
}

// WantError fails the test unless err is the server's, has the SQLSTATE, and holds each of the mentions in its
// message, detail, hint or context.
func WantError(t testing.TB, err error, code string, mentions ...string) {
	t.Helper()
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		t.Fatalf("got %v, want SQLSTATE %s", err, code)
	}
	if refusal.Code != code {
		t.Errorf("got %v, want SQLSTATE %s", err, code)
	}
	text := strings.Join([]string{refusal.Message, refusal.Detail, refusal.Hint, refusal.Where}, "\n")
	for _, mention := range mentions {
		if !strings.Contains(text, mention) {
			t.Errorf("error %q does not mention %q", text, mention)
		}
	}
}
