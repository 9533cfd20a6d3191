// Command go sends signals in an agent's session, retrying those that are refused, and then pages through a feed.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const schema = `
DROP TABLE IF EXISTS example_videos;
CREATE TABLE example_videos (id bigint PRIMARY KEY, title text);
CREATE SIGNAL like ON example_videos;
INSERT INTO example_videos VALUES
    (1, 'Piano lessons'), (2, 'Jazz piano'), (3, 'How tides work'), (4, 'Sourdough'), (5, 'Night trains');
CREATE OR REPLACE SESSION POLICY example_slow ALLOW (like) RATE 1 BURST 2`

const (
	backpressure = "53000"
	rateLimited  = "53400"
	maxAttempts  = 10
)

func main() {
	url := "postgres://tidal@127.0.0.1:5433/tidal"
	if len(os.Args) > 1 {
		url = os.Args[1]
	}
	if err := run(context.Background(), url); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, url string) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, schema); err != nil {
		return err
	}

	var session int64
	const start = `START SESSION AGENT 'assistant' FOR USER $1 POLICY example_slow`
	if err := conn.QueryRow(ctx, start, "ann").Scan(&session, nil); err != nil {
		return err
	}
	if err := sendLikes(ctx, conn, session); err != nil {
		return err
	}
	if err := printFeed(ctx, conn, session); err != nil {
		return err
	}

	rows, _ := conn.Query(ctx, `CLOSE SESSION $1`, session) // collecting the rows reports the error
	summary, err := pgx.CollectOneRow(rows, pgx.RowToMap)
	if err != nil {
		return err
	}
	fmt.Printf("session closed: %d signals written, %d refused\n", summary["signals_written"], summary["rejections"])
	return nil
}

func sendLikes(ctx context.Context, conn *pgx.Conn, session int64) error {
	const like = `SIGNAL like ON example_videos ITEM $1 FOR SESSION $2 EVENT $3`
	// An id is chosen once for each event, so that every attempt carries the same one.
	event := func(n int) string { return fmt.Sprintf("%d-%d", session, n) }
	for n, item := range []int{3, 5, 3, 4} {
		recorded, err := send(ctx, conn, like, item, session, event(n))
		if err != nil {
			return err
		}
		fmt.Printf("like %d: recorded %d\n", item, recorded)
	}
	recorded, err := send(ctx, conn, like, 4, session, event(3))
	if err != nil {
		return err
	}
	fmt.Printf("like 4 again: recorded %d\n", recorded)

	const unlike = `DELETE FROM example_videos.events WHERE signal = 'like' AND item_id = $1 AND user_id = $2`
	deleted, err := send(ctx, conn, unlike, 5, "ann")
	if err != nil {
		return err
	}
	fmt.Printf("un-like 5: deleted %d\n", deleted)
	return nil
}

// send runs a write and returns its row count. A refusal records nothing, and says when to try again.
func send(ctx context.Context, conn *pgx.Conn, statement string, args ...any) (int64, error) {
	for attempt := 1; ; attempt++ {
		tag, err := conn.Exec(ctx, statement, args...)
		refusal, ok := errors.AsType[*pgconn.PgError](err)
		if !ok || (refusal.Code != backpressure && refusal.Code != rateLimited) || attempt == maxAttempts {
			return tag.RowsAffected(), err
		}
		var detail struct {
			RetryAfterMS int `json:"retry_after_ms"`
		}
		if err := json.Unmarshal([]byte(refusal.Detail), &detail); err != nil {
			return 0, errors.Join(refusal, err)
		}
		fmt.Printf("refused with %s, waiting %d ms\n", refusal.Code, detail.RetryAfterMS)
		time.Sleep(time.Duration(detail.RetryAfterMS) * time.Millisecond)
	}
}

func printFeed(ctx context.Context, conn *pgx.Conn, session int64) error {
	const feed = `RETRIEVE example_videos FOR SESSION $1 ORDER BY count(like) DESC AFTER $2 LIMIT 2
		RETURNING title, count(like), _next_cursor`
	var cursor *string // NULL asks for the first page; a page's last row has the next cursor, or NULL at the end
	for page := 1; ; page++ {
		var (
			title string
			likes int64
			shown []string
		)
		rows, _ := conn.Query(ctx, feed, session, cursor)
		// The nil skips degradation_level, which ends every row.
		_, err := pgx.ForEachRow(rows, []any{&title, &likes, &cursor, nil}, func() error {
			shown = append(shown, fmt.Sprintf("%s (%d)", title, likes))
			return nil
		})
		if err != nil || len(shown) == 0 {
			return err
		}
		fmt.Printf("page %d: %s\n", page, strings.Join(shown, ", "))
		if cursor == nil {
			return nil
		}
	}
}
