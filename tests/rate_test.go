package tests

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/retry"
)

func wantCode(t *testing.T, err error, code string) *pgconn.PgError {
	t.Helper()
	harness.WantError(t, err, code)
	refusal, _ := errors.AsType[*pgconn.PgError](err)
	return refusal
}

// hintedWait checks a refusal of the agent "a" at 10 a second, and returns the wait that it names.
func hintedWait(t *testing.T, err error) time.Duration {
	t.Helper()
	refusal := wantCode(t, err, "53400")
	var millis int
	if _, err := fmt.Sscanf(refusal.Hint, "retry after %d ms", &millis); err != nil || millis < 1 || millis > 100 {
		t.Fatalf("the hint is %q, want a wait of 1 to 100 ms", refusal.Hint)
	}
	equal(t, "the detail", refusal.Detail, fmt.Sprintf(`{"reason":"rate_limited","agent_id":"a","limit":10,"retry_after_ms":%d}`, millis))
	return time.Duration(millis) * time.Millisecond
}

func TestAgentGetsItsBurstAndThenItsRate(t *testing.T) {
	const sent, burst, perSecond = 50, 10, 10
	_, c := startWithPosts(t)
	c.Do(`CREATE SESSION POLICY paced RATE 10 BURST 10`)
	session, other := startSession(c, `AGENT 'a' POLICY paced`), startSession(c, `AGENT 'a' POLICY paced`)

	start, accepted, refused := time.Now(), 0, 0
	var refusal error
	// A slow machine earns tokens as it goes, so the last signal must be a refused one whatever its number.
	for accepted+refused < sent || refusal == nil {
		if refusal = c.Try(viewForSession, session); refusal != nil {
			hintedWait(t, refusal)
			refused++
		} else {
			accepted++
		}
		if earned := int(time.Since(start).Seconds() * perSecond); accepted > burst+earned {
			t.Fatalf("%d signals got through in %s", accepted, time.Since(start))
		}
	}
	t.Logf("%d of %d got through in %s", accepted, accepted+refused, time.Since(start))
	if accepted < burst {
		t.Errorf("only %d signals got through", accepted)
	}
	time.Sleep(hintedWait(t, refusal))
	c.Do(viewForSession, session)
	equal(t, "the counts", sessionFields(c, `SHOW`, session, "signals_written", "rejections"), fmt.Sprint(accepted+1, refused))

	for range burst {
		c.Do(viewForSession, other)
	}
	for range sent {
		c.Do(`SIGNAL view ON posts ITEM 1`)
	}
	c.Want(viewsOfFirstPost, fmt.Sprint(accepted+1+burst+sent))
}

func TestCommitTakesAllItsTokensOrNone(t *testing.T) {
	_, c := startWithPosts(t)
	c.Do(`CREATE SESSION POLICY glacial RATE 0.001 BURST 3`)
	session := startSession(c, `AGENT 'a' POLICY glacial`)
	commit := func(signals int) error {
		c.Do(`BEGIN`)
		for range signals {
			c.Do(viewForSession, session)
		}
		return c.Try(`COMMIT`)
	}
	harness.WantError(t, commit(4), "54000")
	must(t, commit(2))
	harness.WantError(t, commit(2), "53400")
	must(t, commit(1))
	c.Want(viewsOfFirstPost, "3")
}

func TestRateFlagsLimitSessionsWithoutAPolicy(t *testing.T) {
	for flag, resets := range map[string]bool{"--session-rate=0.001": true, "--agent-rate=0.001": false} {
		t.Run(flag, func(t *testing.T) {
			_, c := startWithPosts(t, flag)
			session := startSession(c, `AGENT 'a'`)
			c.Do(viewForSession, session)
			harness.WantError(t, c.Try(viewForSession, session), "53400")
			c.Do(`CLOSE SESSION $1`, session)
			equal(t, "whether reopening resets the limit", c.Try(viewForSession, startSession(c, `AGENT 'a'`)) == nil, resets)
			c.Do(viewForSession, startSession(c, `AGENT 'b'`))
		})
	}
}

func TestRetryLoopGetsEverySignalThroughOnceAndPassesOtherErrorsOn(t *testing.T) {
	const signals = 5
	_, c := startWithPosts(t)
	c.Do(`CREATE SESSION POLICY paced RATE 10 BURST 1`)
	session := startSession(c, `AGENT 'a' POLICY paced`)
	for range signals {
		must(t, retry.Exec(t.Context(), c.Conn, viewForSession, session))
	}
	c.Want(viewsOfFirstPost, fmt.Sprint(signals))
	harness.WantError(t, retry.Exec(t.Context(), c.Conn, `SIGNAL applause ON posts ITEM 1`), "42704")
}
