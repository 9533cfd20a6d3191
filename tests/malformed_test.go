package tests

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestBadStatementIsRefusedByCauseAndStoresNothing(t *testing.T) {
	server, c := startWithPosts(t)
	c.Do(samplesSchema)
	for _, bad := range []struct{ statement, code, mention string }{
		{`RETRIEF posts`, "42601", "RETRIEF"},
		{`RETRIEVE posts LIMIT 1 LIMIT 2`, "42601", "LIMIT"},
		{`SIGNAL view ON posts`, "42601", "ITEM"},
		{`SEARCH posts QUERY 'red`, "42601", "unterminated"},
		{`INSERT INTO posts (id) VALUES (5, 6)`, "42601", "more expressions"},
		{`RETRIEVE psts`, "42P01", `"posts"`},
		{`RETRIEVE posts WHERE titel = 'x'`, "42703", `title"`},
		{`SIGNAL viwe ON posts ITEM 1`, "42704", `"view"`},
		{`RETRIEVE posts USING PROFILE trendng`, "42704", `"trending"`},
		{`RETRIEVE posts WHERE title > 1`, "42883", "text"},
		{`RETRIEVE posts LIMIT 10001`, "54000", "10"},
		{`RETRIEVE posts AFTER 'nonsense'`, "22023", "cursor"},
		{`RETRIEVE posts ORDER BY count(view, '90m')`, "22023", "168h"},
		{`CREATE TABLE posts (id bigint PRIMARY KEY)`, "42P07", "posts"},
		{`CREATE SIGNAL view ON posts`, "42710", "view"},
		{`CREATE SIGNAL engagement ON posts`, "42939", "engagement"},
		{`ALTER TABLE posts ADD COLUMN _rank text`, "42939", "_rank"},
		{`ALTER TABLE posts ADD COLUMN price numeric`, "0A000", "double precision"},
		{`SIGNAL view ON posts ITEM 'one'`, "22P02", "one"},
		{`SIGNAL view ON posts ITEM 1 WEIGHT -1`, "22023", "weight"},
		{`SIGNAL view ON posts ITEM 1 WEIGHT 'NaN'`, "22023", "weight"},
		{`SIGNAL view ON posts ITEM 1 WEIGHT 1e13`, "22023", "weight"},
		{`SIGNAL view ON posts ITEM 1 AT 'teatime'`, "22007", "teatime"},
		{`SIGNAL view ON posts ITEM 1 AT now() + interval '1 hour'`, "22008", "5 minutes"},
		{`INSERT INTO posts (id) VALUES (5), (1)`, "23505", "(id)=(1)"},
		{`INSERT INTO posts (id, n) VALUES (5, 1), (6, NULL)`, "23502", `"n"`},
		{`UPDATE posts SET n = id * 1000000000`, "22003", "integer"},
		{`UPDATE posts SET n = 6 / (id - 3)`, "22012", "division by zero"},
		{`INSERT INTO samples (id, code) VALUES (1, 'toolong')`, "22001", "character varying(5)"},
		{`INSERT INTO samples (id, token) VALUES (1, 'xyz')`, "22P02", "uuid"},
		{`INSERT INTO samples (id, doc) VALUES (1, '{"a":')`, "22P02", "json"},
		{`INSERT INTO samples (id, day) VALUES (1, '2023-02-29')`, "22008", "2023-02-29"},
		{`ALTER TABLE posts ADD COLUMN embedding vector(5000)`, "22023", "4096"},
		{"INSERT INTO posts (id, title) VALUES (5, 'caf\xe9')", "22021", "UTF8"},
	} {
		t.Run(bad.statement, func(t *testing.T) {
			const goodWrites = `INSERT INTO posts (id) VALUES (4); SIGNAL view ON posts ITEM 2; `
			statement := bad.statement
			// A read or a schema change would commit the writes before it.
			if verb, _, _ := strings.Cut(statement, " "); verb == "INSERT" || verb == "UPDATE" || verb == "SIGNAL" {
				statement = goodWrites + statement
			}
			c := server.Connect(t)
			harness.WantError(t, c.Try(statement), bad.code, bad.mention)
			c.Want(postsState, untouchedPosts...)
			c.Want(`RETRIEVE samples`)
		})
	}
}

func TestSyntaxErrorPointsAtItsCharacterAndShowsTheForm(t *testing.T) {
	_, c := startWithPosts(t)
	err := c.Try(`SEARCH posts QUERY 'é' LIMT 3`)
	harness.WantError(t, err, "42601", "LIMT")
	refusal, _ := errors.AsType[*pgconn.PgError](err)
	equal(t, "the position", refusal.Position, 24)
	if !strings.Contains(refusal.Hint, "LIMIT") {
		t.Errorf("the hint %q does not show the right word", refusal.Hint)
	}
}

func TestDeepNestingIsRefusedWithoutExhaustingTheStack(t *testing.T) {
	_, c := startWithPosts(t)
	const depth = 200_000
	for _, predicate := range []string{
		strings.Repeat("(", depth) + "true" + strings.Repeat(")", depth),
		strings.Repeat("NOT ", depth) + "true",
		"n = n" + strings.Repeat("+n", depth),
	} {
		harness.WantError(t, c.Try(`RETRIEVE posts WHERE `+predicate), "54000")
	}
	c.Want(postsState, untouchedPosts...)
}

func TestSearchBoxTextIsNeverAnError(t *testing.T) {
	_, c := startWithPosts(t)
	for _, typed := range []string{`"fox`, `(fox`, `fox)`, `fox AND`, `OR fox`, `+ fox -`, `fox *`, `nosuch:fox fox`, `fox'; --`} {
		if found := c.Rows(`SEARCH posts QUERY $1 RETURNING id`, typed); len(found) != 1 || found[0] != "1" {
			t.Errorf("%s finds %v, want row 1", typed, found)
		}
	}
	for _, typed := range []string{``, `"`, `\`, `()`, strings.Repeat("(", 10_000)} {
		equal(t, "the number of rows found", len(c.Rows(`SEARCH posts QUERY $1`, typed)), 0)
	}
}

func TestBadCopyRowIsNamedByLineAndColumnAndStoresNothing(t *testing.T) {
	server, _ := startWithPosts(t)
	const (
		text         = `COPY posts FROM STDIN`
		csv          = `COPY posts FROM STDIN (FORMAT csv, HEADER)`
		binary       = `COPY posts (id) FROM STDIN (FORMAT binary)`
		events       = `COPY posts.events (signal, item_id, weight, at) FROM STDIN (FORMAT csv)`
		binaryHeader = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00"
		goodEvent    = "view,1,1,1700000000\n"
	)
	for _, bad := range []struct {
		name, statement, data, code string
		mentions                    []string
	}{
		{"not a number", text, "4\tok\t1\n5\tbad\tmany\n", "22P02", []string{"line 2", "column n", "many"}},
		{"out of range", text, "4\tok\t1\n5\tbad\t3000000000\n", "22003", []string{"line 2", "column n"}},
		{"NULL", text, "4\tok\t1\n5\tbad\t\\N\n", "23502", []string{"line 2", `"n"`}},
		{"short row", text, "4\tok\t1\n5\tbad\n", "22P04", []string{"line 2", `"n"`}},
		{"long row", text, "4\tok\t1\n5\tbad\t1\t1\n", "22P04", []string{"line 2", "extra data"}},
		{"not UTF-8", text, "4\tok\t1\n5\tcaf\xe9\t1\n", "22021", []string{"line 2"}},
		{"duplicate key", csv, "id,title,n\n4,ok,1\n1,bad,1\n", "23505", []string{"line 3", "(id)=(1)"}},
		{"open quote", csv, "id,title,n\n4,ok,1\n5,\"bad,1", "22P04", []string{"line 3", "unterminated"}},
		{"early in a long file", text, "x\ty\t1\n" + strings.Repeat("4\tok\t1\n", 100_000), "22P02", []string{"line 1", "column id"}},
		{"no signature", binary, "this is not binary at all", "22P04", []string{"signature"}},
		{"short integer", binary, binaryHeader + "\x00\x01\x00\x00\x00\x03abc\xff\xff", "22P03", []string{"line 1", "column id"}},
		{"cut off", binary, binaryHeader + "\x00\x01\x00\x00\x00\x08abc", "22P04", []string{"line 1"}},
		{"unknown signal", events, goodEvent + "vote,1,1,1700000000\n", "42704", []string{"line 2", "vote"}},
		{"negative weight", events, goodEvent + "view,1,-1,1700000000\n", "22023", []string{"line 2", "weight"}},
		{"not a time", events, goodEvent + "view,1,1,teatime\n", "22007", []string{"line 2", "column at"}},
	} {
		t.Run(bad.name, func(t *testing.T) {
			c := server.Connect(t)
			harness.WantError(t, c.CopyIn(bad.statement, bad.data), bad.code, bad.mentions...)
			c.Want(postsState, untouchedPosts...)
		})
	}
}

func TestCopyThatTheClientGivesUpStoresNothing(t *testing.T) {
	_, c := startWithPosts(t)
	data := io.MultiReader(strings.NewReader("4\n5\n"), iotest.ErrReader(errors.New("file vanished")))
	_, err := c.PgConn().CopyFrom(t.Context(), data, `COPY posts (id) FROM STDIN`)
	harness.WantError(t, err, "57014", "file vanished")
	c.Want(postsState, untouchedPosts...)
}
