package limits

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// startLetters starts a server whose table v has so many rows of one letter.
func startLetters(t *testing.T, rows int, flags ...string) *harness.Client {
	server := harness.Prepare(t, flags...)
	if !harness.Racing() {
		server.Ulimit = fmt.Sprint("-d ", gib/kib)
	}
	server.Restart()
	c := server.Connect(t)
	c.Do("CREATE TABLE v (id bigint PRIMARY KEY, t text, tags text[])")
	must(t, c.CopyIn("COPY v FROM STDIN", lines(rows, func(i int) string { return fmt.Sprintf("%d\ta\t{7,%d}", i, i) })))
	return c
}

func TestARankingThatDoesNotFitIsRefusedAndTheConnectionGoesOn(t *testing.T) {
	c := startLetters(t, 2000, "--max-memory", "400MB")
	text := strings.Repeat("x", mib)
	for _, statement := range []string{
		"RETRIEVE v LIMIT 2000 RETURNING t || $1",
		"RETRIEVE v ORDER BY t || $1 LIMIT 1",
		"RETRIEVE v LIMIT 1 RETURNING $1::text" + strings.Repeat(", $1", 999),
		"UPDATE v SET t = t RETURNING t || $1",
	} {
		harness.WantError(t, c.Try(statement, text), "53200", "memory_limit")
	}
	if got := c.Rows("RETRIEVE v ORDER BY id LIMIT 2 RETURNING length(t || $1)", text); !slices.Equal(got, []string{"1048577", "1048577"}) {
		t.Errorf("a ranking that fits gave %v", got)
	}
}

func TestWhatAConnectionKeepsEndsInARefusalAndIsGivenBack(t *testing.T) {
	c := startLetters(t, 2000, "--max-memory", "250MB")
	var err error
	for i := 0; err == nil; i++ {
		err = c.Try(fmt.Sprintf("PREPARE p%d AS RETRIEVE v ORDER BY id%s", i, strings.Repeat(", id + 1", 200)))
	}
	harness.WantError(t, err, "53200", "memory_limit")
	c.Do("DEALLOCATE ALL")
	c.Do("PREPARE again AS RETRIEVE v ORDER BY id LIMIT 1 RETURNING id")
	c.Want("EXECUTE again", "0")
}

// Rows times list would be six billion comparisons here.
func TestALongListIsNotReadAgainForEachRow(t *testing.T) {
	const rows, entries = 20_000, 300_000
	c := startLetters(t, rows)
	falling, sevens := make([]int64, entries), slices.Repeat([]string{"7"}, entries)
	for i := range falling {
		falling[i] = int64(rows - 3 + entries - 1 - i)
	}
	for condition, list := range map[string]any{
		"id > ANY($1)":                  falling,
		"NOT id <= ALL($1)":             falling,
		"tags @> $1 AND id + 0 > 19997": sevens,
	} {
		got := c.Rows("RETRIEVE v WHERE "+condition+" ORDER BY id + 0 RETURNING id", list)
		if !slices.Equal(got, []string{"19998", "19999"}) {
			t.Errorf("%s gave %v", condition, got)
		}
	}
	wantTag(t, c.Do("UPDATE v SET t = (id = ANY($1))::text", falling), "UPDATE", rows)
	wantTag(t, c.Do("DELETE FROM v WHERE id > ANY($1)", falling), "DELETE", 2)
}

func TestWorkOnLongTextsObeysTheTimeout(t *testing.T) {
	c := startLetters(t, 2000)
	c.Do("SET statement_timeout = '50ms'")
	text := strings.Repeat("é", 2*mib)
	for _, statement := range []string{
		"RETRIEVE v ORDER BY length(upper(t || $1))",
		"DELETE FROM v WHERE upper(t || $1) = 'b'",
		"UPDATE v SET t = length(upper(t || $1))",
		"RETRIEVE v LIMIT 2000 RETURNING $1::text, $1, $1, $1",
	} {
		harness.WantError(t, c.Try(statement, text), "57014", "statement timeout")
	}
	c.Do("SET statement_timeout = '5ms'")
	harness.WantError(t, c.Try("RETRIEVE v WHERE id IN ("+strings.Repeat("1,", 1_000_000)+") a mistake"), "57014", "statement timeout")
}
