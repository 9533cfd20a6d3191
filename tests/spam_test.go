package tests

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestMovieLensIsAsItWasOnceTheSpammersAreDeleted(t *testing.T) {
	t.Parallel()
	const accounts, likes, obscure = 20, 10_000, 193609
	server, lines := startWithMovies(t)
	c := server.Connect(t)
	c.Do(`CREATE SIGNAL like ON movies ONCE PER USER`)
	// The ratings of four stars and more are likes, in the order of the file's times but within the last day.
	var rows strings.Builder
	ratings, now := parseRatings(t, lines), time.Now()
	for i, r := range ratings {
		if user, _, _ := strings.Cut(lines[i], ","); r.weight >= 4 && r.movie != obscure {
			fmt.Fprintf(&rows, "%s,%d,%s\n", user, r.movie, now.Add(-2*time.Hour-time.Duration(now.Unix()-r.unix)*50*time.Microsecond).Format(time.RFC3339Nano))
		}
	}
	must(t, c.CopyIn(`COPY movies.events (user_id, item_id, at) FROM STDIN (FORMAT csv, SIGNAL 'like')`, rows.String()))

	trending := fmt.Sprintf(`RETRIEVE movies USING PROFILE trending AT '%s' LIMIT 100 RETURNING id, _score::real`, now.Add(10*time.Minute).Format(time.RFC3339))
	before, popular := c.Rows(trending), c.Rows(`RETRIEVE movies USING PROFILE top_all LIMIT 5 RETURNING id`)
	relatedTo := func() (n int) {
		for _, id := range popular {
			if slices.Contains(c.Rows(`RETRIEVE movies SIMILAR TO `+id+` LIMIT 100 RETURNING id`), fmt.Sprint(obscure)) {
				n++
			}
		}
		return n
	}
	equal(t, "the popular films that it is related to at first", relatedTo(), 0)

	rows.Reset()
	for account := range accounts {
		for _, id := range popular {
			fmt.Fprintf(&rows, "spam%d,%s\n", account, id)
		}
		rows.WriteString(strings.Repeat(fmt.Sprintf("spam%d,%d\n", account, obscure), likes/accounts))
	}
	must(t, c.CopyIn(`COPY movies.events (user_id, item_id) FROM STDIN (FORMAT csv, SIGNAL 'like')`, rows.String()))
	read := fmt.Sprintf(`RETRIEVE movies WHERE id = %d RETURNING count(like), decay(like) = 0`, obscure)
	c.Want(read, "20 false")
	if slices.Equal(c.Rows(trending), before) || relatedTo() == 0 {
		t.Fatal("the spam has had no effect, so this test shows nothing")
	}

	equal(t, "the tag", c.Do(`DELETE FROM movies.events WHERE user_id LIKE 'spam%'`), "DELETE 120")
	for range 2 {
		c.Want(read, "0 true")
		c.Want(trending, before...)
		equal(t, "the popular films that it is related to", relatedTo(), 0)
		server.Kill()
		server.Restart()
		c = server.Connect(t)
	}
}
