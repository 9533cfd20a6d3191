package tests

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	genres        = 4
	songsPerGenre = 30
	fansPerGenre  = 30
	songsSchema   = `
		CREATE TABLE songs (id bigint PRIMARY KEY, title text SEARCHABLE, genre bigint, band bigint CREATOR,
			released timestamptz DEFAULT now() CREATED, sound vector(4));
		CREATE SIGNAL like ON songs HALF LIFE '7 days' VALUE 3;
		CREATE SIGNAL skip ON songs HALF LIFE '1 day' VALUE -1`
)

// song returns the id of a genre's nth song.
func song(genre, n int) int { return genre*songsPerGenre + n }

// startWithSongs gives the test a server on which each genre has its own sound, bands and fans. Genre 0 is the
// best liked, and every song has too many events to be explored.
func startWithSongs(t *testing.T, flags ...string) (*harness.Server, *harness.Client) {
	t.Helper()
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	released := time.Now().AddDate(-1, 0, 0)
	var songs, likes [][]any
	for genre := range genres {
		for n := range songsPerGenre {
			sound := []float32{random.Float32(), random.Float32(), random.Float32(), random.Float32()}
			sound[genre] += 4
			id := song(genre, n)
			songs = append(songs, []any{id, fmt.Sprint("song ", n%7, " of ", n%3), genre, id / 5, released, sound})
			for fan := range fansPerGenre - genre {
				likes = append(likes, []any{"like", id, fmt.Sprintf("fan-%d-%d", genre, fan)})
			}
		}
	}
	random.Shuffle(len(likes), func(i, j int) { likes[i], likes[j] = likes[j], likes[i] })
	server := harness.Start(t, flags...)
	c := server.Connect(t)
	c.Do(songsSchema)
	c.Load("songs", "id title genre band released sound", songs)
	c.Load("songs.events", "signal item_id user_id", likes)
	return server, c
}

func TestUnknownUserGetsAFullPageOfWhatIsPopular(t *testing.T) {
	_, c := startWithSongs(t)
	equal(t, "the rows", len(c.Rows(`RETRIEVE songs FOR USER 'nobody' LIMIT 100`)), 100)
	c.Want(`RETRIEVE songs FOR USER 'nobody' LIMIT 3 RETURNING genre`, "0", "0", "0")
}

func TestLikeChangesOnlyThatUsersNextPage(t *testing.T) {
	_, c := startWithSongs(t)
	const feed = `RETRIEVE songs FOR USER 'ann' LIMIT 3 RETURNING genre`
	c.Want(feed, "0", "0", "0")
	c.Do(`SIGNAL like ON songs ITEM $1 FOR USER 'ann'`, song(2, 0))
	c.Want(feed, "2", "2", "2")
	c.Want(`RETRIEVE songs FOR USER 'bob' LIMIT 3 RETURNING genre`, "0", "0", "0")
	all := c.Rows(`RETRIEVE songs FOR USER 'ann' LIMIT 1000 RETURNING id`)
	equal(t, "the unseen songs", len(all), genres*songsPerGenre-1)
	equal(t, "the liked song's place", slices.Index(all, strconv.Itoa(song(2, 0))), -1)
}

func TestNewItemGetsAnExplorationSlot(t *testing.T) {
	_, c := startWithSongs(t)
	c.Do(`INSERT INTO songs (id) VALUES (1000)`)
	for clause, want := range map[string]bool{"": true, "EXPLORE 0": false, "USING PROFILE popular EXPLORE 0.05": true} {
		page := c.Rows(`RETRIEVE songs FOR USER 'ann' ` + clause + ` LIMIT 20 RETURNING id`)
		equal(t, "the rows with "+clause, len(page), 20)
		equal(t, "the new song's presence with "+clause, slices.Contains(page, "1000"), want)
	}
}

func TestTopHybridResultDoesNotDependOnLimit(t *testing.T) {
	_, c := startWithSongs(t)
	const search = `SEARCH songs QUERY $1 VECTOR $2 LIMIT $3 RETURNING id, _relevance`
	for _, sound := range [][]float32{{1, 0, 0, 0}, {0, 1, 1, 0}, {-1, 0, 1, 2}} {
		for _, words := range []string{"song", "song 3", "5 2"} {
			longest := c.Rows(search, words, sound, 25)
			for limit := 1; limit < 25; limit++ {
				equal(t, fmt.Sprintf("the page for %q and %v", words, sound),
					fmt.Sprint(c.Rows(search, words, sound, limit)), fmt.Sprint(longest[:limit]))
			}
		}
	}
}

func TestCommittedVectorIsFoundAtOnce(t *testing.T) {
	server, writer := startWithSongs(t)
	reader := server.Connect(t)
	random := rand.New(rand.NewPCG(3, 4))
	const nearest = `SEARCH songs VECTOR $1 LIMIT 1 RETURNING id`
	for n := range 100 {
		id := 1000 + n%40 // later rounds replace a vector
		sound := []float32{-random.Float32(), -random.Float32(), random.Float32() - 0.5, random.Float32() - 0.5}
		writer.Do(`INSERT INTO songs (id, sound) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET sound = excluded.sound`, id, sound)
		equal(t, "the nearest song", fmt.Sprint(reader.Rows(nearest, sound)), fmt.Sprintf("[%d]", id))
	}
}

func TestSessionLeansTowardWhatItEngagedWith(t *testing.T) {
	_, c := startWithSongs(t)
	// Each session likes one genre, so their user likes both.
	sessions := map[int]any{}
	for _, genre := range []int{1, 2} {
		sessions[genre] = c.Record(`START SESSION AGENT 'dj' FOR USER 'ann'`)["session_id"]
	}
	for n := range 3 {
		for _, genre := range []int{1, 2} {
			c.Do(`SIGNAL like ON songs ITEM $1 FOR SESSION $2`, song(genre, n), sessions[genre])
		}
	}
	for genre, session := range sessions {
		page := c.Rows(`RETRIEVE songs FOR SESSION $1 LIMIT 2 RETURNING genre, seen(), session_affinity() > 0`, session)
		equal(t, "the session's page", fmt.Sprint(page), fmt.Sprintf("[%d false true %[1]d false true]", genre))
	}
	c.Want(`RETRIEVE songs FOR USER 'ann' LIMIT 1 RETURNING session_affinity()`, "0")
	harness.WantError(t, c.Try(`RETRIEVE songs FOR USER 'bob' FOR SESSION $1`, sessions[1]), "42501")
}

// usersState reads, as of one fixed time, all that the server knows of some users.
func usersState(c *harness.Client, when time.Time) []string {
	at := fmt.Sprintf(` AT %d LIMIT 200 `, when.Unix())
	var state []string
	for _, user := range []string{"ann", "bob", "fan-1-0", "nobody"} {
		state = append(state, c.Rows(`RETRIEVE songs FOR USER $1`+at+`RETURNING id, _score`, user)...)
		state = append(state, c.Rows(`RETRIEVE songs FOR USER $1 ORDER BY id`+at+
			`RETURNING id, seen(), followed(), creator_affinity(), co_engagement(), preference()`, user)...)
	}
	state = append(state, c.Rows(`RETRIEVE songs SIMILAR TO 40`+at+`RETURNING id, _score`)...)
	for _, relation := range []string{"follows", "blocks", "hides"} {
		state = append(state, slices.Sorted(strings.Lines(c.CopyOut(`COPY songs.`+relation+` TO STDOUT`)))...)
	}
	return state
}

func TestUsersAreTheSameAfterKillFromTheLogAndFromACheckpoint(t *testing.T) {
	server, c := startWithSongs(t, "--checkpoint-interval=1h")
	for round, checkpoint := range []bool{false, true, false, true} {
		c.Do(fmt.Sprintf(`SIGNAL like ON songs ITEM 4%[1]d FOR USER 'ann';
			SIGNAL skip ON songs ITEM %[1]d FOR USER 'ann';
			SIGNAL like ON songs ITEM 7%[1]d FOR USER 'bob';
			INSERT INTO songs.follows VALUES ('ann', 2%[1]d), ('bob', %[1]d);
			INSERT INTO songs.blocks VALUES ('ann', 1%[1]d);
			INSERT INTO songs.hides VALUES ('bob', 8%[1]d), ('ann', 3%[1]d);
			DELETE FROM songs.follows WHERE user_id = 'bob' AND creator_id < %[1]d;
			DELETE FROM songs WHERE id = 9%[1]d`, round))
		if checkpoint {
			c.Do(`CHECKPOINT`)
		}
		when := time.Now().Add(time.Hour)
		before := usersState(c, when)
		server.Kill()
		server.Restart()
		c = server.Connect(t)
		after := usersState(c, when)
		equal(t, "the number of rows", len(after), len(before))
		for i := range min(len(before), len(after)) {
			if after[i] != before[i] {
				t.Fatalf("in round %d, row %d was %q and is now %q", round, i, before[i], after[i])
			}
		}
	}
	c.Want(`RETRIEVE songs FOR USER 'ann' WHERE seen() ORDER BY id RETURNING id`, "0", "1", "2", "3", "40", "41", "42", "43")
	c.Want(`RETRIEVE songs FOR USER 'bob' USING PROFILE following RETURNING id`, "15", "16", "17", "18", "19")
}
