package limits

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	// manyRows makes a SELECT of posts a report, and its result larger than a socket's buffers.
	manyRows = 12_000
	// patience is less than the minute after which the server drops a client that does not read.
	patience = 45 * time.Second
)

// stall is a client that sends messages, reads up to some answer, and then does nothing more.
type stall struct {
	name string
	// clients is more than the server has of whatever such a client might keep.
	clients  int
	messages []pgproto3.FrontendMessage
	until    func(*socket) error
}

func simple(text string) []pgproto3.FrontendMessage {
	return []pgproto3.FrontendMessage{&pgproto3.Query{String: text}}
}

var stalls = []stall{
	{"mid-RETRIEVE", 2, simple("RETRIEVE posts LIMIT 10000"), await[*pgproto3.DataRow]},
	{"mid-SELECT", 5, simple("SELECT body FROM posts"), await[*pgproto3.DataRow]},
	{"mid-COPY of a table", 2, simple("COPY posts TO STDOUT"), await[*pgproto3.CopyData]},
	{"mid-COPY of a report", 5, simple("COPY (SELECT body FROM posts) TO STDOUT"), await[*pgproto3.CopyData]},
	{
		"mid-COPY of a small SELECT", 17,
		simple("COPY (SELECT generate_series(1, 1000) FROM generate_series(1, 1000) a, generate_series(1, 1000) b) TO STDOUT"),
		await[*pgproto3.CopyData],
	},
	{"with a cursor", 5, simple("BEGIN; DECLARE c CURSOR FOR SELECT id FROM posts; FETCH 1 FROM c"), await[*pgproto3.ReadyForQuery]},
	{
		"with a suspended portal", 5,
		[]pgproto3.FrontendMessage{
			&pgproto3.Parse{Query: "SELECT id FROM posts"}, &pgproto3.Bind{}, &pgproto3.Execute{MaxRows: 1}, &pgproto3.Flush{},
		},
		await[*pgproto3.PortalSuspended],
	},
	{
		"in a transaction", 2, simple("BEGIN; UPDATE posts SET n = 7 WHERE id = 1; SIGNAL view ON posts ITEM 1"),
		await[*pgproto3.ReadyForQuery],
	},
	{
		"mid-COPY FROM", 2,
		append(simple("COPY posts.events (signal, item_id) FROM STDIN"), &pgproto3.CopyData{Data: []byte(strings.Repeat("view\t1\n", 20_000))}),
		await[*pgproto3.CopyInResponse],
	},
}

func TestStalledClientsHoldNothingThatOthersNeed(t *testing.T) {
	t.Setenv("GOMAXPROCS", "2") // the server has seats for reports by the core
	server := harness.Start(t, "--degrade-thresholds", "2,3,4")
	c := server.Connect(t)
	c.Do(postsSchema)
	body := strings.Repeat("x", kib)
	must(t, dial(t, server).copyIn("COPY posts (id, body) FROM STDIN", manyRows-1, func(i int) []byte {
		return fmt.Appendf(nil, "%d\t%s\n", i+2, body)
	}))
	for _, kind := range stalls {
		for range kind.clients {
			kind.begin(t, server)
		}
	}

	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = c.PgConn().Conn().Close() })()
	if level := c.Record("RETRIEVE posts LIMIT 1 RETURNING id")["degradation_level"]; level != "full" {
		t.Errorf("a read is served at level %v", level)
	}
	c.Do("UPDATE posts SET n = 2 WHERE id = 1; SIGNAL view ON posts ITEM 1")
	c.Want("RETRIEVE posts WHERE id = 1 RETURNING n, count(view)", "2 1")
	c.Want("SELECT n FROM posts WHERE id = 1", "2")
	c.Want("SELECT count(*) FROM posts", fmt.Sprint(manyRows))
	if got := c.CopyOut("COPY (SELECT n FROM posts WHERE id = 1) TO STDOUT"); got != "2\n" {
		t.Errorf("COPY gave %q", got)
	}
	for _, statement := range []string{"CHECKPOINT", "ALTER TABLE posts ADD COLUMN extra text", "DROP TABLE posts", "CHECKPOINT"} {
		c.Do(statement)
	}
	if strings.Contains(server.Output(), "stopped reading") {
		t.Error("the others went on only once a stalled client was dropped")
	}
}

func (kind stall) begin(t *testing.T, server *harness.Server) {
	s := dial(t, server)
	must(t, s.conn.(*net.TCPConn).SetReadBuffer(64*kib))
	must(t, s.conn.SetDeadline(time.Now().Add(patience)))
	s.send(kind.messages...)
	must(t, s.out.Flush())
	if err := kind.until(s); err != nil {
		t.Fatalf("a client that was to stall %s had no answer: %v", kind.name, err)
	}
}

func TestIdlingInATransactionEndsTheConnectionAfterItsTimeout(t *testing.T) {
	server := startCapped(t, defaultCapBytes)
	const setTimeout = "SET idle_in_transaction_session_timeout = '20ms';"
	outside := dial(t, server)
	must(t, outside.query(once(setTimeout+"BEGIN; COMMIT")))
	copying := dial(t, server)
	copying.send(simple(setTimeout + "BEGIN; COPY posts (id) FROM STDIN")...)
	must(t, copying.out.Flush())
	must(t, await[*pgproto3.CopyInResponse](copying))

	idle := dial(t, server)
	must(t, idle.query(once(setTimeout+"BEGIN; UPDATE posts SET n = 7")))
	harness.WantError(t, await[*pgproto3.ReadyForQuery](idle), "25P03", "idle-in-transaction timeout")
	if _, err := idle.conn.Read(make([]byte, 1)); err != io.EOF { //nolint:errorlint // Read returns it bare
		t.Errorf("after the error came %v, not the end", err)
	}

	// These two have been silent for longer.
	must(t, outside.query(once("RETRIEVE posts")))
	must(t, copying.exchange(func(<-chan struct{}) { copying.send(&pgproto3.CopyDone{}) }))
	server.Connect(t).Want("SELECT n FROM posts", "1")
}
