package tests

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// forgotten has no repeats for the store's compression to fold, so a search of the files finds it.
const forgotten = "qZx7Kw2Vp9Lm4Rt8"

func filesHolding(t *testing.T, dir, text string) (names []string) {
	t.Helper()
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(text)) { // the server may just have removed it
			names = append(names, path)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

func TestForgetUserErasesThemFromEveryTableAndFromTheDisk(t *testing.T) {
	server := harness.Start(t)
	c := server.Connect(t)
	leaveTraces := func() {
		for _, table := range []string{"a", "b", "dropped"} {
			c.Do("SIGNAL view ON "+table+" ITEM 1 FOR USER $1", forgotten)
			c.Do("SIGNAL view ON "+table+" ITEM 9 FOR USER $1", forgotten) // held
			c.Do("SIGNAL view ON " + table + " ITEM 2 FOR USER 'bo'")
			c.Do("INSERT INTO "+table+".follows VALUES ($1, 7), ('bo', 7)", forgotten)
			c.Do("INSERT INTO "+table+".hides VALUES ($1, 2)", forgotten)
		}
		for _, item := range []int{1, 2, 9} {
			c.Do("SIGNAL like ON once ITEM $1 FOR USER $2", item, forgotten)
			c.Do("SIGNAL shown ON once ITEM $1 FOR USER $2", item, forgotten)
		}
		c.Do("DELETE FROM once.events WHERE user_id = $1 AND (item_id = 2 OR item_id = 9 AND signal = 'shown')", forgotten)
		session := c.Record("START SESSION AGENT 'bot' FOR USER $1", forgotten)["session_id"]
		c.Do("SIGNAL view ON a ITEM 1 FOR SESSION $1", session)
	}
	for _, table := range []string{"a", "b", "dropped"} {
		c.Do("CREATE TABLE " + table + " (id bigint PRIMARY KEY, maker bigint CREATOR)")
		c.Do("CREATE SIGNAL view ON " + table)
		c.Do("INSERT INTO " + table + " VALUES (1, 7), (2, 7)")
	}
	c.Do("CREATE TABLE once (id bigint PRIMARY KEY)")
	c.Do("CREATE SIGNAL like ON once ONCE PER USER")
	c.Do("CREATE SIGNAL shown ON once SEEN FOR '1 day'")
	c.Do("INSERT INTO once VALUES (1), (2)")
	leaveTraces()
	c.Do("CHECKPOINT")
	if len(filesHolding(t, filepath.Join(server.Dir, "store"), forgotten)) == 0 {
		t.Fatal("the search of the files does not find the user before the erasure")
	}
	leaveTraces()
	c.Do("DROP TABLE dropped")

	c.Do("BEGIN")
	c.Do("FORGET USER $1", forgotten)
	c.Do("ROLLBACK")
	c.Want("SELECT count(*) FROM a.events WHERE user_id = '"+forgotten+"'", "6")
	c.Do("FORGET USER $1", forgotten)

	check := func() {
		t.Helper()
		c.Want("SELECT user_id, count(*), count(session_id) FROM a.events GROUP BY 1 ORDER BY 1", "bo 2 0", "<nil> 6 0")
		c.Want("SELECT count(*), count(user_id) FROM b.events", "6 2")
		c.Want("SELECT item_id, count_all FROM a.stats ORDER BY 1", "1 4", "2 2")
		c.Want("SELECT user_id FROM b.follows UNION ALL SELECT user_id FROM a.hides", "bo")
		c.Want("SELECT count(*) FROM tidal.sessions", "0")
		c.Want("RETRIEVE a FOR USER '"+forgotten+"' ORDER BY id RETURNING id, seen()", "1 false", "2 false")
		if copied := c.CopyOut("COPY a.events TO STDOUT"); bytes.Contains([]byte(copied), []byte(forgotten)) {
			t.Fatalf("COPY still gives the user:\n%s", copied)
		}
	}
	check()
	server.Kill()
	server.Restart()
	c = server.Connect(t)
	check()
	c.Do("CHECKPOINT")
	check()
	server.Stop()
	if names := filesHolding(t, server.Dir, forgotten); len(names) > 0 {
		t.Fatalf("these files still name the user: %v", names)
	}

	server.Restart()
	c = server.Connect(t)
	check()
	c.Do("INSERT INTO a VALUES (9, 7)")
	c.Want("RETRIEVE a FOR USER '"+forgotten+"' WHERE id = 9 RETURNING count(view), seen()", "2 false")
}

func TestForgetUserTakesItsPlaceAmongATransactionsWrites(t *testing.T) {
	c := harness.Start(t).Connect(t)
	c.Do("CREATE TABLE a (id bigint PRIMARY KEY); CREATE SIGNAL view ON a; INSERT INTO a VALUES (1), (2)")
	c.Do("SIGNAL view ON a ITEM 1 FOR USER 42; FORGET USER 42; SIGNAL view ON a ITEM 2 FOR USER 42")
	for range 2 {
		c.Want("SELECT item_id, user_id FROM a.events ORDER BY 1", "1 <nil>", "2 42")
		c.Want("RETRIEVE a FOR USER 42 ORDER BY id RETURNING id, seen()", "1 false", "2 true")
		c.Do("CHECKPOINT")
	}

	c.Do("START SESSION AGENT 'bot' FOR USER 42")
	harness.WantError(t, c.Try("FORGET USER 42; SIGNAL view ON a ITEM 1 FOR SESSION 1"), "42704", "forgotten")
	c.Want("SELECT state FROM tidal.sessions", "open")
	harness.WantError(t, c.Try("FORGET USER NULL"), "22023", "NULL")
	harness.WantError(t, c.Try("FORGET USER ''"), "22023", "empty")
}

func TestAWholePageOfForgottenUsersSurvivesARestart(t *testing.T) {
	const users = 300
	server := harness.Start(t)
	c := server.Connect(t)
	c.Do("CREATE TABLE a (id bigint PRIMARY KEY)")
	var hides, erasures strings.Builder
	for user := range users {
		fmt.Fprintf(&hides, "INSERT INTO a.hides VALUES (%d, 1);", user)
		fmt.Fprintf(&erasures, "FORGET USER %d;", user)
	}
	c.Do(hides.String() + "INSERT INTO a.hides VALUES ('last', 1)")
	c.Do(erasures.String())
	digest := c.Rows("SHOW DIGEST")
	server.Stop()
	server.Restart()
	c = server.Connect(t)
	c.Want("SELECT user_id FROM a.hides", "last")
	c.Want("SHOW DIGEST", digest...)
	c.Do("DELETE FROM a.hides")
	if after := c.Record("SHOW DIGEST")["digest"].(string); strings.Contains(digest[0], after) {
		t.Fatal("a change left the digest as it was")
	}
}
