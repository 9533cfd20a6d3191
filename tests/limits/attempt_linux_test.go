package limits

import (
	"bytes"
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"
)

var limits = []limit{
	{name: "message size", value: 64 * mib, mention: "67108864 bytes", attempt: func(s *socket, n int) error {
		return s.query(run{" ", n - 1})
	}},
	{name: "nesting depth", value: 1000, mention: "1000 levels", attempt: func(s *socket, n int) error {
		return s.query(once("RETRIEVE posts WHERE "), run{"(", n - 1}, once("true"), run{")", n - 1})
	}},
	{name: "list length", value: 1664, mention: "1664 entries", attempt: listOf("RETRIEVE posts ORDER BY n", ",n", " LIMIT 1")},
	{name: "search terms", value: 1024, mention: "1,024 terms", attempt: func(s *socket, n int) error {
		return s.query(once("SEARCH posts QUERY '" + numbered("w%d", " ", n) + "'"))
	}},
	{name: "page size", value: 10_000, mention: "10000", attempt: func(s *socket, n int) error {
		return s.query(once("RETRIEVE posts LIMIT " + strconv.Itoa(n)))
	}},
	{name: "columns", value: 1600, mention: "1600 columns", tenfold: "1664 entries", attempt: func(s *socket, n int) error {
		return s.query(once(fmt.Sprintf("CREATE TABLE wide%d (id bigint PRIMARY KEY, %s)", n, numbered("c%d integer", ",", n-1))))
	}},
	{name: "prepared statements", value: 10_000, mention: "10000 prepared statements", attempt: func(s *socket, n int) error {
		return s.pipeline(n, func(i int) { s.send(&pgproto3.Parse{Name: strconv.Itoa(i), Query: "RETRIEVE posts LIMIT $1"}) })
	}},
	{name: "portals", value: 1000, mention: "1000 open portals", attempt: func(s *socket, n int) error {
		s.send(&pgproto3.Parse{Query: "RETRIEVE posts"})
		return s.pipeline(n, func(i int) { s.send(&pgproto3.Bind{DestinationPortal: strconv.Itoa(i)}) })
	}},
	{name: "cursors", value: 1000, mention: "1000 cursors", attempt: func(s *socket, n int) error {
		return s.query(once(numbered("DECLARE c%d CURSOR WITH HOLD FOR RETRIEVE posts", ";", n)))
	}},
	{name: "size of settings", value: 16, mention: "16777216 bytes", attempt: func(s *socket, n int) error {
		return inTurn(n, func(i int) error {
			return s.query(once(fmt.Sprintf("SET app.v%d = '", i)), run{"x", mib - kib}, once("'"))
		})
	}},
	{name: "size of prepared statements", value: 128, mention: "134217728 bytes", heavy: true, attempt: func(s *socket, n int) error {
		text := padded("RETRIEVE posts", mib-kib)
		return s.pipeline(n, func(i int) { s.send(&pgproto3.Parse{Name: strconv.Itoa(i), Query: text}) })
	}},
	{name: "size of portals", value: 256, mention: "268435456 bytes", heavy: true, attempt: func(s *socket, n int) error {
		text := padded("RETRIEVE posts", mib)
		return s.pipeline(n, func(i int) {
			s.send(&pgproto3.Parse{Query: text}, &pgproto3.Bind{DestinationPortal: strconv.Itoa(i)})
		})
	}},
	{name: "size of a SELECT", value: 4 * mib, mention: "4194304 bytes", attempt: func(s *socket, n int) error {
		return s.query(once("SELECT"), run{" ", n - len("SELECT1")}, once("1"))
	}},
	{name: "conditions of a SELECT", value: 10_000, mention: "10000 conditions", heavy: true, attempt: func(s *socket, n int) error {
		return s.query(once("SELECT 1 FROM posts WHERE " + numbered("n + %d > id", " AND ", n)))
	}},
	{
		name: "entries of IN", value: 1 << 20, mention: "1048576 entries", heavy: true,
		attempt: listOf("RETRIEVE posts WHERE n IN (1", ",2", ")"),
	},
	{
		name: "entries of EXCLUDE", value: 1 << 20, mention: "1048576 entries", heavy: true,
		attempt: listOf("RETRIEVE posts EXCLUDE (1", ",2", ")"),
	},
	{
		name: "rows of an INSERT", value: 1 << 20, mention: "1048576 entries", heavy: true,
		attempt: listOf("INSERT INTO posts (id) VALUES (2)", ",(2)", " ON CONFLICT DO NOTHING"),
	},
	{
		name: "statements of a query", value: 1 << 20, mention: "1048576 entries", heavy: true,
		attempt: listOf("SET client_min_messages = error", ";END", ";"),
	},
	{
		name: "values of a query", value: 1 << 22, mention: "4194304 values", tenfold: "67108864 bytes", heavy: true,
		capBytes: 4 * gib, attempt: insertValues,
	},
	{name: "savepoints", value: 1_000_000, mention: "1000000 savepoints", heavy: true, attempt: func(s *socket, n int) error {
		must(s.t, s.query(once("BEGIN")))
		s.send(&pgproto3.Parse{Query: "SAVEPOINT s"})
		return s.pipeline(n, func(int) { s.send(&pgproto3.Bind{}, &pgproto3.Execute{}) })
	}},
	{name: "commit size", value: 1024, mention: "1 GiB", heavy: true, capBytes: 8 * gib, attempt: func(s *socket, n int) error {
		body := bytes.Repeat([]byte("x"), mib-64)
		return s.copyIn("COPY posts (id, body) FROM STDIN", n, func(i int) []byte { return fmt.Appendf(nil, "%d\t%s\n", i+2, body) })
	}},
	{name: "held events", value: 4_000_000, mention: "4000000", heavy: true, lasting: true, attempt: func(s *socket, n int) error {
		return s.copyIn("COPY posts.events (signal, item_id) FROM STDIN", n, func(i int) []byte { return fmt.Appendf(nil, "view\t%d\n", i+2) })
	}},
	{name: "open sessions", value: 1_000_000, mention: "1000000 sessions", heavy: true, lasting: true, attempt: startSessions},
}

// listOf sends a list whose first entry is in head.
func listOf(head, next, tail string) func(*socket, int) error {
	return func(s *socket, n int) error { return s.query(once(head), run{next, n - 1}, once(tail)) }
}

func numbered(format, separator string, n int) string {
	entries := make([]string, n)
	for i := range entries {
		entries[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(entries, separator)
}

func padded(text string, length int) string { return text + strings.Repeat(" ", length-len(text)) }

func inTurn(n int, step func(i int) error) (err error) {
	for i := 0; i < n && err == nil; i++ {
		err = step(i)
	}
	return err
}

func insertValues(s *socket, n int) error {
	const width = 64
	must(s.t, s.query(once("CREATE TABLE wide (id bigint PRIMARY KEY, "+numbered("c%d integer", ",", width-1)+")")))
	row := "(1" + strings.Repeat(",1", width-1) + ")"
	return s.query(once("INSERT INTO wide VALUES "+row), run{"," + row, n/width - 1}, once(" ON CONFLICT DO NOTHING"),
		run{"; INSERT INTO posts VALUES (1) ON CONFLICT DO NOTHING", n % width})
}

// startSessions uses many connections, because each session is a commit of its own.
func startSessions(s *socket, n int) (err error) {
	const clients = 200
	results := make(chan error, clients)
	for i := range clients {
		client := dial(s.t, s.server)
		client.send(&pgproto3.Parse{Query: "START SESSION AGENT 'crawler'"})
		go func() {
			results <- client.pipeline((n+i)/clients, func(int) { client.send(&pgproto3.Bind{}, &pgproto3.Execute{}) })
		}()
	}
	for range clients {
		err = cmp.Or(err, <-results)
	}
	return err
}
