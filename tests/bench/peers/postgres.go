package main

import (
	"fmt"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

// Scores have a narrow table of their own, so that a signal rewrites no title. The events have no index to keep up.
const postgresSchema = `CREATE SCHEMA videos;
CREATE TABLE videos (id bigint, title text, creator_id bigint, category text, published timestamptz%s);
CREATE TABLE videos.scores (id bigint, creator_id bigint, category text, score float8) WITH (fillfactor = 80);
CREATE TABLE videos.events (signal text, item_id bigint, user_id text, at timestamptz)`

const postgresIndexes = `ALTER TABLE videos ADD PRIMARY KEY (id);
ALTER TABLE videos.scores ADD PRIMARY KEY (id);
CREATE INDEX ON videos.scores (category, score DESC)`

const postgresFeed = `SELECT id, title, creator_id, category, score, 'full' FROM (
  SELECT id, score FROM (
    SELECT id, score, row_number() OVER (PARTITION BY creator_id ORDER BY score DESC) AS place
    FROM (SELECT id, creator_id, score FROM videos.scores WHERE category = $1 ORDER BY score DESC LIMIT 100) best
  ) placed WHERE place <= 2 ORDER BY score DESC LIMIT 25
) page JOIN videos USING (id) ORDER BY score DESC`

// Words are alternatives, and the lift is that of the profile search.
const postgresSearch = `SELECT id, title, best.creator_id, best.category,
  relevance * (1 + 0.25 * greatest(score, 0) / (greatest(score, 0) + 10)) AS lifted, 'full' FROM (
  SELECT id, title, creator_id, category, ts_rank(words, query) AS relevance
  FROM videos, to_tsquery('simple', replace($1, ' ', ' | ')) query WHERE words @@ query ORDER BY relevance DESC LIMIT 400
) best JOIN videos.scores USING (id) ORDER BY lifted DESC LIMIT 25`

// The score is decayed forward: a signal counts for more the later it comes, so older scores need no rewriting.
const postgresSignal = `WITH logged AS (INSERT INTO videos.events VALUES ($1::text, $2::bigint, $3::text, now()))
UPDATE videos.scores SET score = score + CASE $1 WHEN 'like' THEN 3 WHEN 'skip' THEN -1 ELSE 1 END
  * power(2, (date_part('epoch', now()) - %d) / 86400) WHERE id = $2`

type postgres struct {
	*harness.Postgres
	conn   *pgx.Conn
	signal string
	events int // how many it has acknowledged
}

// postgres returns nil if PostgreSQL is left out or not installed.
func (b *benchmark) postgres() *postgres {
	if b.pg != nil || !b.available("PostgreSQL", harness.PostgresProgram("postgres")) {
		return b.pg
	}
	trial.Progress("PostgreSQL: loading")
	server := harness.StartPostgres(b.t, trial.PostgresSettings...)
	client := server.Connect(b.t)
	words, indexes := "", postgresIndexes
	if b.wants("search") {
		words = ", words tsvector GENERATED ALWAYS AS (to_tsvector('simple', title)) STORED"
		indexes += "; CREATE INDEX ON videos USING gin (words)"
	}
	// Tables made and filled in one transaction skip the log.
	client.Do("BEGIN")
	client.Do(fmt.Sprintf(postgresSchema, words))
	scores := b.oracle().popular
	trial.Send(b.t, client.Conn, b.data.ItemCopies(false))
	trial.Send(b.t, client.Conn, b.data.EventCopies(true))
	trial.Send(b.t, client.Conn, trial.Copies("videos.scores", b.data.Items(b.data.Now), func(row trial.Tuples, item workload.Item) trial.Tuples {
		return row.Row(4).Int(item.ID).Int(item.Creator).Text(item.Category).Float(scores[item.ID])
	}))
	trial.Progress("PostgreSQL: indexing")
	for _, statement := range []string{indexes, "COMMIT", "VACUUM (FREEZE, ANALYZE)", "CHECKPOINT"} {
		client.Do(statement)
	}
	b.checkFeeds(client.Conn, postgresFeed, scores)
	b.pg = &postgres{Postgres: server, conn: client.Conn, signal: fmt.Sprintf(postgresSignal, b.data.Now.Unix()), events: b.data.EventCount}
	return b.pg
}

func (p *postgres) side(statement string, requests []rig.Request) *trial.Side {
	return &trial.Side{Name: "PostgreSQL", PID: p.PID(), Dial: trial.Dialer(p.URL(), statement), Requests: requests}
}

func (p *postgres) retire(t testing.TB) {
	var got int
	trial.Must(t, p.conn.QueryRow(t.Context(), "SELECT count(*) FROM videos.events").Scan(&got))
	if got != p.events {
		t.Fatalf("PostgreSQL counts %d events, and acknowledged %d", got, p.events)
	}
	p.Signal(syscall.SIGQUIT)
}
