// Package demo is the tour that `tidal-pg demo` gives: a feed, a burst of signals that changes it, a search,
// one user's own feed, and an un-like.
//
// It is an ordinary client, and prints only what the server answers. Each run needs an empty server of its own.
package demo

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

const createTable = `CREATE TABLE videos (
  id        bigint PRIMARY KEY,
  title     text SEARCHABLE,
  channel   text CREATOR,
  category  text,
  published timestamptz CREATED
)`

const feed = `RETRIEVE videos USING PROFILE trending DIVERSITY 1 PER channel LIMIT 5
RETURNING _rank, title, channel, count(view, '24h') AS views, count(like, '24h') AS likes`

const search = `SEARCH videos QUERY 'piano lessons' LIMIT 5
RETURNING _rank, title, channel, _bm25::real AS bm25`

const personalFeed = `RETRIEVE videos FOR USER 'ann' DIVERSITY 2 PER channel LIMIT 5
RETURNING _rank, title, channel, followed(), creator_affinity()::real`

const (
	burst      = `SIGNAL like ON videos ITEM 17 FOR USER $1`
	burstUsers = 40
)

// Run gives the tour on the server at url, and prints each statement and its answer to out.
func Run(ctx context.Context, url string, out io.Writer) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	t := tour{ctx: ctx, conn: conn, out: out}
	now := time.Now()

	t.say("A table, and the signals that rank it. A like is worth three views, once for each person; a skip counts against.")
	t.run(createTable)
	t.run(`CREATE SIGNAL view ON videos HALF LIFE '1 day'`)
	t.run(`CREATE SIGNAL like ON videos HALF LIFE '7 days' VALUE 3 ONCE PER USER`)
	t.run(`CREATE SIGNAL skip ON videos HALF LIFE '1 day' VALUE -1`)

	t.say("An invented catalogue, and a day of events.")
	t.copy(pgx.Identifier{"videos"}, videoColumns, videoRows(now))
	t.copy(pgx.Identifier{"videos", "events"}, eventColumns, eventRows(now))

	t.say("What is trending, with one video from each channel.")
	t.run(feed)

	t.say(fmt.Sprintf("Video 17, which almost nobody has seen, is liked by %d people at once.", burstUsers))
	t.sendForEachViewer(burst, burstUsers)

	t.say("The same statement again. The feed has already changed.")
	t.run(feed)

	t.say(`Search is ranked by BM25, and "lessons" also finds "lesson".`)
	t.run(search)

	t.say("Ann is new here, so her own feed is what is popular.")
	t.run(personalFeed)

	t.say("She likes one video, follows one channel and blocks another.")
	t.run(`SIGNAL like ON videos ITEM 4 FOR USER 'ann'`)
	t.run(`INSERT INTO videos.follows VALUES ('ann', 'Window Seat Diaries')`)
	t.run(`INSERT INTO videos.blocks VALUES ('ann', 'Second Helping')`)

	t.say("Her next page reflects all three. Nothing was trained.")
	t.run(personalFeed)

	t.say("She takes her like back, and it is as if she had never sent it.")
	t.run(`DELETE FROM videos.events WHERE signal = 'like' AND item_id = 4 AND user_id = 'ann'`)
	t.run(personalFeed)
	return t.err
}

// tour runs steps until one fails; the rest then do nothing.
type tour struct {
	ctx  context.Context
	conn *pgx.Conn
	out  io.Writer
	err  error
}

func (t *tour) printf(format string, args ...any) {
	if t.err == nil {
		_, t.err = fmt.Fprintf(t.out, format, args...)
	}
}

func (t *tour) say(comment string) { t.printf("-- %s\n", comment) }

func (t *tour) run(statement string) {
	t.printf("%s;\n", statement)
	if t.err != nil {
		return
	}
	result := t.conn.PgConn().ExecParams(t.ctx, statement, nil, nil, nil, nil).Read()
	t.err = result.Err
	if len(result.FieldDescriptions) == 0 {
		t.printf("%s\n\n", result.CommandTag)
		return
	}
	t.printf("\n%s\n", formatTable(result))
}

func (t *tour) copy(table pgx.Identifier, columns []string, rows [][]any) {
	t.printf("COPY %s (%s) FROM STDIN BINARY;\n", strings.Join(table, "."), strings.Join(columns, ", "))
	if t.err != nil {
		return
	}
	var copied int64
	copied, t.err = t.conn.CopyFrom(t.ctx, table, columns, pgx.CopyFromRows(rows))
	t.printf("COPY %d\n\n", copied)
}

func (t *tour) sendForEachViewer(statement string, viewers int) {
	t.printf("%s;\n", statement)
	if t.err != nil {
		return
	}
	var batch pgx.Batch
	for n := range viewers {
		batch.Queue(statement, viewer(n))
	}
	t.err = t.conn.SendBatch(t.ctx, &batch).Close()
	t.printf("(sent %d times in one pipeline, as one commit)\n\n", viewers)
}
