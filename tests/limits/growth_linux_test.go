package limits

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestLikeThatWouldTakeHoursIsAnsweredOrRefused(t *testing.T) {
	c := startCapped(t, defaultCapBytes).Connect(t)
	c.Do("UPDATE posts SET body = $1", strings.Repeat("a", 400_000))

	manyRuns := strings.Repeat("%a_", 20) + "b"
	for _, operator := range []string{"LIKE", "ILIKE"} {
		c.Want(fmt.Sprintf("SELECT body %s '%s', body NOT %[1]s '%[2]s' FROM posts", operator, manyRuns), "false true")
		for pattern, want := range map[string]string{manyRuns: "false", "a%a_%a": "true", "%a_": "true", "b%": "false"} {
			if got := c.Rows("SELECT body "+operator+" $1 FROM posts", pattern); got[0] != want {
				t.Errorf("%s %q is %s, want %s", operator, pattern, got[0], want)
			}
		}
	}

	nearlyFits := "%" + strings.Repeat("a_", 100_000) + "b"
	harness.WantError(t, c.Try("RETRIEVE posts WHERE body LIKE $1", nearlyFits), "54000", "LIKE pattern")
	if *long {
		harness.WantError(t, c.Try("SELECT 1 FROM posts WHERE body LIKE $1", nearlyFits), "54000", "LIKE pattern")
	}
}

func TestTextThatDoublesInASelectIsRefused(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	c := startCapped(t, 4*gib).Connect(t)
	const doubling = `WITH RECURSIVE r(s, n) AS (SELECT 'a'::text, 0 UNION ALL SELECT s || s, n + 1 FROM r WHERE n < %d)
		SELECT max(length(s)) FROM r`
	c.Want(fmt.Sprintf(doubling, 20), "1048576")
	harness.WantError(t, c.Try(fmt.Sprintf(doubling, 40)), "53200", "--select-memory")
}

func TestPreparedStatementsOfOneQueryCountItsTextOnceAndGiveItBack(t *testing.T) {
	s := dial(t, startCapped(t, defaultCapBytes))
	for range 3 {
		must(t, s.query(once(numbered("PREPARE p%d AS RETRIEVE posts", ";", 100)), run{" ", 48 * mib}))
		must(t, s.query(once("DEALLOCATE p0; DEALLOCATE ALL")))
	}
}

func TestSettingsGiveBackTheRoomOfEarlierValues(t *testing.T) {
	s := dial(t, startCapped(t, defaultCapBytes))
	for _, form := range []string{
		"SET app.v = '%s'", "BEGIN; SET app.v = '%s'; ROLLBACK", "BEGIN; SET LOCAL app.v = '%s'; COMMIT", "SET app.v = '%s'; RESET ALL",
	} {
		for range 4 {
			must(t, s.query(once(fmt.Sprintf(form, strings.Repeat("x", 5*mib)))))
		}
	}
	err := s.query(once("BEGIN"), run{"; SET app.v = '" + strings.Repeat("x", 5*mib) + "'", 4})
	harness.WantError(t, err, "54000", "settings")
}
