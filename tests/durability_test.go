package tests

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// writer owns one row. Each of its commits adds one to the row's n and sends the row one view.
type writer struct {
	id           int
	acknowledged int
}

// write commits until the server goes away. It calls warm once, after a number of commits or at the end.
func (w *writer) write(t *testing.T, c *harness.Client, warm func()) {
	const warmCommits = 40
	warm = sync.OnceFunc(warm)
	defer warm()
	for commits := 1; ; commits++ {
		var batch pgx.Batch
		batch.Queue(`UPDATE posts SET n = n + 1 WHERE id = $1`, w.id)
		batch.Queue(`SIGNAL view ON posts ITEM $1`, w.id)
		if err := c.SendBatch(t.Context(), &batch).Close(); err != nil {
			if commits <= warmCommits {
				t.Errorf("commit %d of writer %d: %v", commits, w.id, err)
			}
			return
		}
		w.acknowledged++
		if commits == warmCommits {
			warm()
		}
	}
}

// verify checks that the row holds every acknowledged commit, at most one more, and each of them whole.
func (w *writer) verify(t *testing.T, c *harness.Client, history map[string]int) {
	var n, views int
	must(t, c.QueryRow(t.Context(), `RETRIEVE posts WHERE id = $1 RETURNING n, count(view)`, w.id).Scan(&n, &views, nil))
	events := history[strconv.Itoa(w.id)]
	if n != views || n != events || n < w.acknowledged || n > w.acknowledged+1 {
		t.Fatalf("row %d has %d updates, %d views and %d events after %d acknowledged commits", w.id, n, views, events, w.acknowledged)
	}
	w.acknowledged = n
}

func TestAcknowledgedCommitsSurviveKillAndShutdownUnderLoad(t *testing.T) {
	// Checkpoints are so frequent that the end often comes in the middle of one.
	server, c := startWithPosts(t, "--checkpoint-interval=10ms")
	writers := make([]writer, 8)
	for i := range writers {
		writers[i].id = 10 + i
		c.Do(`INSERT INTO posts (id) VALUES ($1)`, writers[i].id)
	}
	for _, end := range []func(){server.Kill, server.Kill, server.Stop, server.Kill, server.Kill} {
		var warm, finished sync.WaitGroup
		for i := range writers {
			conn := server.Connect(t)
			warm.Add(1)
			finished.Go(func() { writers[i].write(t, conn, warm.Done) })
		}
		warm.Wait()
		end()
		finished.Wait()

		server.Restart()
		c := server.Connect(t)
		history := map[string]int{}
		for item := range strings.FieldsSeq(c.CopyOut(`COPY posts.events (item_id) TO STDOUT`)) {
			history[item]++
		}
		for i := range writers {
			writers[i].verify(t, c, history)
		}
	}
}

func TestEventIDCountsOnceAcrossRestarts(t *testing.T) {
	server, c := startWithPosts(t)
	const signal = `SIGNAL view ON posts ITEM 1 EVENT $1`
	for round, end := range []func(){server.Kill, server.Stop, server.Kill} {
		equal(t, "the tag of a new event", c.Do(signal, fmt.Sprint("e", round)), "INSERT 0 1")
		end()
		server.Restart()
		c = server.Connect(t)
		for earlier := range round + 1 {
			equal(t, "the tag of a repeat", c.Do(signal, fmt.Sprint("e", earlier)), "INSERT 0 0")
		}
	}
	c.Want(`RETRIEVE posts LIMIT 1 RETURNING id, count(view)`, "1 3")
}

func TestEventIDIsForgottenAfterTheDedupWindow(t *testing.T) {
	// A round trip outlasts this window.
	_, c := startWithPosts(t, "--dedup-window=1 microsecond")
	for range 2 {
		equal(t, "the tag", c.Do(`SIGNAL view ON posts ITEM 1 EVENT 'e1'`), "INSERT 0 1")
	}
}

func TestSchemaDeletesAndHeldEventsSurviveRestarts(t *testing.T) {
	server, c := startWithPosts(t)
	c.Do(`ALTER TABLE posts ADD COLUMN tags text[] SEARCHABLE;
		CREATE PROFILE backwards ON posts ORDER BY id DESC;
		CREATE TABLE dropped (id bigint PRIMARY KEY);
		DROP TABLE dropped;
		SIGNAL view ON posts ITEM 1;
		DELETE FROM posts WHERE id = 1;
		UPDATE posts SET tags = ARRAY['howling'] WHERE id = 2;
		SIGNAL view ON posts ITEM 4`)
	for _, end := range []func(){server.Kill, server.Stop} {
		end()
		server.Restart()
		c = server.Connect(t)
		c.Want(`RETRIEVE posts USING PROFILE backwards RETURNING id`, "3", "2")
		c.Want(`SEARCH posts QUERY 'howl fox' RETURNING id`, "2")
		harness.WantError(t, c.Try(`RETRIEVE dropped`), "42P01")
	}
	c.Do(`INSERT INTO posts (id) VALUES (1), (4)`)
	c.Want(`RETRIEVE posts WHERE id IN (1, 4) RETURNING id, count(view)`, "4 1", "1 0")
}
