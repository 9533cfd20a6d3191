package cluster

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

// startPair returns two nodes that hold postsSchema. The second reaches NATS through the proxy.
func startPair(t *testing.T, flags ...string) (a, b *node, proxy *natsd.Proxy) {
	t.Helper()
	nats := startNATS(t, natsd.Options{})
	proxy = nats.Proxy(t)
	a = startNode(t, via(nats, flags...)...)
	b = startNode(t, via(proxy, flags...)...)
	// A node asks NATS a question before its first commit, which could not get through a proxy that holds replies.
	b.Do(postsSchema)
	a.awaitMetric("tidal_position", float64(b.position()))
	return a, b, proxy
}

func TestSchemaSessionsAndRolesReplicate(t *testing.T) {
	a, b, _ := startPair(t)
	a.Do(`ALTER TABLE posts ADD COLUMN stars integer DEFAULT 3`)
	a.Do(`CREATE SIGNAL like ON posts`)
	a.Do(`CREATE SESSION POLICY liker ALLOW (like) MAX SIGNALS 2`)
	a.Do(`START SESSION AGENT 'bot' FOR USER 'ann' POLICY liker`)
	const like = `SIGNAL like ON posts ITEM 1 FOR SESSION 1`
	a.Do(like)

	b.follow(a)
	b.Do(like)
	b.Want(`RETRIEVE posts WHERE id = 1 RETURNING stars, count(like)`, "3 2")
	harness.WantError(t, b.Try(viewFirstPost+` FOR SESSION 1`), "42501")
	harness.WantError(t, a.Try(like), "54000")
	b.Do(`CLOSE SESSION 1`)
	a.follow(b)
	summary := a.Record(`SHOW SESSION 1`)
	equal(t, "the summary", fmt.Sprint(summary["state"], " ", summary["signals_written"]), "closed 2")
	wantAgreement(t, a, b)

	a.Do(`CREATE ROLE admin PASSWORD 'secret-of-admin' IN ROLE tidal_admin;
		CREATE ROLE reader PASSWORD 'secret-of-reader' IN ROLE tidal_reader`)
	b.awaitMetric("tidal_position", float64(a.position()))
	_, err := pgx.Connect(t.Context(), "postgres://reader:wrong@"+b.Address+"/tidal")
	harness.WantError(t, err, "28P01")
	reader := b.Connect(t, func(config *pgx.ConnConfig) { config.User, config.Password = "reader", "secret-of-reader" })
	reader.Want(viewsOfFirstPost, "0")
	harness.WantError(t, reader.Try(viewFirstPost), "42501")
	harness.WantError(t, reader.Try(`SHOW DIGEST`), "42501")
}

func TestConflictsAreDecidedInLogOrder(t *testing.T) {
	a, b, proxy := startPair(t)
	before := a.Rows(`SHOW DIGEST`)[0]
	proxy.HoldReplies()
	a.Do(`INSERT INTO posts (id, title) VALUES (4, 'first')`)
	a.Do(viewFirstPost + ` EVENT 'once'`)
	b.Want(`SHOW DIGEST`, before)
	if a.Record(`SHOW DIGEST`)["digest"] == b.Record(`SHOW DIGEST`)["digest"] {
		t.Error("nodes that differ have the same digest")
	}

	repeater, position := b.Connect(t), a.position()
	repeated, inserted := make(chan error, 1), make(chan error, 1)
	go func() { repeated <- repeater.Try(viewFirstPost + ` EVENT 'once'`) }()
	go func() { inserted <- b.Try(`INSERT INTO posts (id, title) VALUES (4, 'second')`) }()
	harness.Eventually(t, "a commit made on stale data to reach the log", func() bool { return a.position() > position })
	proxy.Mend()
	must(t, <-repeated)
	harness.WantError(t, <-inserted, "23505")
	b.Want(`RETRIEVE posts WHERE id = 4 RETURNING title`, "first")
	b.Want(viewsOfFirstPost, "1")
	wantAgreement(t, a, b)
}

func TestSweepersOnSeveralNodesCloseASessionOnce(t *testing.T) {
	const sessions = 20
	a, b, _ := startPair(t, "--sweep-interval=1ms")
	a.Do(`CREATE SESSION POLICY brief MAX DURATION '50 milliseconds'`)
	for range sessions {
		a.Do(`START SESSION AGENT 'bot' POLICY brief`)
	}
	a.awaitMetric("tidal_sessions_open", 0)
	wantAgreement(t, a, b)
	equal(t, "the number swept", a.metric("tidal_sessions_swept_total")+b.metric("tidal_sessions_swept_total"), sessions)
	equal(t, "auto_closed", b.Record(fmt.Sprint(`SHOW SESSION `, sessions))["auto_closed"], true)
	b.Want(`SHOW SESSIONS`, a.Rows(`SHOW SESSIONS`)...)
}

func TestForgetUserReachesEveryNode(t *testing.T) {
	a, b, _ := startPair(t)
	a.Do(viewFirstPost + ` FOR USER 'ann'; INSERT INTO posts.follows VALUES ('ann', 7), ('bo', 7)`)
	b.Do(viewFirstPost + ` FOR USER 'ann';` + viewFirstPost + ` FOR USER 'bo'`)
	b.Do(`FORGET USER 'ann'`)
	a.follow(b)
	for _, n := range []*node{a, b} {
		n.Want(`SELECT user_id, count(*) FROM posts.events GROUP BY 1 ORDER BY 1`, "bo 1", "<nil> 2")
		n.Want(`SELECT user_id FROM posts.follows`, "bo")
	}
	wantAgreement(t, a, b)
}

// wantWait checks that a query on a node that is held back waits, and that it gives the rows once the node has caught up.
func wantWait(t *testing.T, n *node, proxy *natsd.Proxy, query string, rows ...string) {
	t.Helper()
	n.Do(`SET statement_timeout = '200ms'`)
	harness.WantError(t, n.Try(query), "57014")
	n.Do(`RESET statement_timeout`)
	proxy.Mend()
	n.Want(query, rows...)
}

func TestMinPositionMakesANodeThatIsBehindWait(t *testing.T) {
	a, b, proxy := startPair(t)
	proxy.Hold()
	a.Do(viewFirstPost)
	b.Want(viewsOfFirstPost, "0")
	b.follow(a)
	b.Connect(t).Want(viewsOfFirstPost, "0")
	wantWait(t, b, proxy, viewsOfFirstPost, "1")
}

func TestMinPositionThatIsNeverReachedFails(t *testing.T) {
	n := startNode(t, via(startNATS(t, natsd.Options{}))...)
	n.Do(postsSchema)
	n.Do(fmt.Sprint(`SET tidal.min_position = `, n.position()+1<<40))
	harness.WantError(t, n.Try(viewsOfFirstPost), "55000", "position")
	n.Do(`RESET tidal.min_position`)
	n.Want(viewsOfFirstPost, "0")
}

func TestCursorGoesOnAtANodeThatIsBehind(t *testing.T) {
	a, b, proxy := startPair(t)
	proxy.Hold()
	a.Do(`INSERT INTO posts (id) VALUES (4);
		INSERT INTO posts.events (signal, item_id, weight) VALUES ('view', 2, 9), ('view', 4, 7), ('view', 3, 5)`)
	const feed = `RETRIEVE posts ORDER BY total(view) DESC`
	first := a.Record(feed + ` LIMIT 1 RETURNING id, _next_cursor`)
	equal[any](t, "the first page", first["id"], int64(2))
	wantWait(t, b, proxy, fmt.Sprintf(`%s AFTER '%s' RETURNING id, _rank`, feed, first["_next_cursor"]), "4 2", "3 3", "1 4")
}
