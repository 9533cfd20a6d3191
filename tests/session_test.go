package tests

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	viewForSession   = `SIGNAL view ON posts ITEM 1 FOR SESSION $1`
	viewsOfFirstPost = `RETRIEVE posts WHERE id = 1 RETURNING count(view)`
)

func startSession(c *harness.Client, clauses string) int64 {
	return c.Record(`START SESSION ` + clauses)["session_id"].(int64)
}

// sessionFields runs SHOW or CLOSE on a session, and returns those columns of its summary joined by spaces.
func sessionFields(c *harness.Client, verb string, session int64, columns ...string) string {
	summary := c.Record(fmt.Sprint(verb, " SESSION ", session))
	var values []string
	for _, column := range columns {
		values = append(values, fmt.Sprint(summary[column]))
	}
	return strings.Join(values, " ")
}

func TestSessionsAndTheirSummariesSurviveAKill(t *testing.T) {
	for name, interval := range map[string]string{"from the log": "1h", "amid checkpoints": "5ms"} {
		t.Run(name, func(t *testing.T) {
			server, c := startWithPosts(t, "--checkpoint-interval", interval)
			c.Do(`CREATE SIGNAL like ON posts`)
			c.Do(`CREATE SESSION POLICY viewer ALLOW (view) MAX SIGNALS 3`)
			open := startSession(c, `AGENT 'a' FOR USER 'ann' POLICY viewer`)
			closed := startSession(c, `AGENT 'b' FOR USER 'bob' POLICY viewer`)
			c.Do(viewForSession, open)
			c.Do(viewForSession, open)
			c.Do(viewForSession, closed)
			harness.WantError(t, c.Try(`SIGNAL like ON posts ITEM 1 FOR SESSION $1`, closed), "42501")
			equal(t, "the summary", sessionFields(c, `CLOSE`, closed, "state", "signals_written", "rejections", "auto_closed"), "closed 1 1 false")
			summary := c.Rows(fmt.Sprint(`SHOW SESSION `, closed))
			startedAt := sessionFields(c, `SHOW`, open, "started_at")

			server.Kill()
			server.Restart()
			c = server.Connect(t)
			c.Want(fmt.Sprint(`SHOW SESSION `, closed), summary...)
			harness.WantError(t, c.Try(viewForSession, closed), "55000")
			equal(t, "the open session", sessionFields(c, `SHOW`, open, "agent_id", "user_id", "policy", "state", "signals_written", "started_at"),
				"a ann viewer open 2 "+startedAt)
			harness.WantError(t, c.Try(`SIGNAL like ON posts ITEM 1 FOR SESSION $1`, open), "42501")
			c.Do(viewForSession, open)
			harness.WantError(t, c.Try(viewForSession, open), "54000")
			c.Want(viewsOfFirstPost, "4")
			if next := startSession(c, `AGENT 'a' POLICY viewer`); next == open || next == closed {
				t.Errorf("the session id %d was given twice", next)
			}
		})
	}
}

func TestSweeperClosesASessionThatExpiredWhileTheServerWasDown(t *testing.T) {
	server, c := startWithPosts(t)
	c.Do(`CREATE SESSION POLICY brief MAX DURATION '1 second'`)
	lasting := startSession(c, `AGENT 'a'`)
	started := c.Record(`START SESSION AGENT 'a' POLICY brief`)
	server.Kill()
	brief := started["session_id"].(int64)
	time.Sleep(time.Until(started["expires_at"].(time.Time)))

	server.Restart()
	c = server.Connect(t)
	harness.WantError(t, c.Try(viewForSession, brief), "55000", "expired")
	harness.Eventually(t, "the sweeper", func() bool { return sessionFields(c, `SHOW`, brief, "state") == "closed" })
	equal(t, "the summary", sessionFields(c, `SHOW`, brief, "auto_closed", "duration_ms"), "true 1000")
	c.Do(viewForSession, lasting)
}

func TestSweeperClosesExpiredSessionsAtItsInterval(t *testing.T) {
	_, c := startWithPosts(t, "--sweep-interval=20ms")
	c.Do(`CREATE SESSION POLICY brief MAX DURATION '50 milliseconds'`)
	session := startSession(c, `AGENT 'a' POLICY brief`)
	harness.Eventually(t, "the sweeper", func() bool { return sessionFields(c, `SHOW`, session, "state", "auto_closed") == "closed true" })
}

func TestBadPolicyIsRefusedNamingTheValue(t *testing.T) {
	_, c := startWithPosts(t)
	for clauses, named := range map[string]string{
		`RATE -7 BURST 10`:          "-7",
		`RATE 0 BURST 0`:            "0",
		`RATE 'NaN' BURST 10`:       "NaN",
		`RATE 10 BURST -7`:          "-7",
		`MAX SIGNALS -7`:            "-7",
		`MAX DURATION '-7 seconds'`: "-7",
		`MAX DURATION '0 seconds'`:  "0",
	} {
		harness.WantError(t, c.Try(`CREATE SESSION POLICY bad `+clauses), "22023", named)
	}
	harness.WantError(t, c.Try(`START SESSION AGENT 'a' POLICY bad`), "42704", "bad")
}
