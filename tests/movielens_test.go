package tests

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	movieCount      = 9742
	ratingHalfLife  = 30 * 24 * time.Hour
	ledgerTolerance = 1e-9
)

// windows are those of count() and velocity(): the last so many buckets, the running one included.
var windows = [...]struct {
	name    string
	buckets int64
	seconds int64 // of one bucket
}{{"1h", 60, 60}, {"24h", 24, 3600}, {"7d", 168, 3600}, {"30d", 30, 86400}}

// readTimes start half an hour after the last rating, and go on until each window in turn has emptied.
var readTimes = []string{"2018-09-24T15:00:00Z", "2018-09-25T03:30:30Z", "2018-09-29T00:00:00Z", "2018-10-20T23:59:59Z"}

type rating struct {
	movie  int64
	weight float64
	unix   int64
}

// ledgerRow is every read of one movie.
type ledgerRow struct {
	decay, total float64
	all          int64
	counts       [len(windows)]int64
	velocities   [len(windows)]float64
}

func TestMovieLensLedgerMatchesTheFileAfterReplayingTheLog(t *testing.T) {
	t.Parallel()
	server, lines := startWithMovies(t)
	c := server.Connect(t)
	copyRatings(t, c, lines)
	checkMovies(t, c, lines)

	server.Kill()
	server.Restart()
	checkMovies(t, server.Connect(t), lines)
}

func TestMovieLensLedgerMatchesTheFileAfterACheckpointAndTheLog(t *testing.T) {
	t.Parallel()
	server, lines := startWithMovies(t)
	half := len(lines) / 2
	copyRatings(t, server.Connect(t), lines[:half])
	server.Stop() // writes a checkpoint

	server.Restart()
	copyRatings(t, server.Connect(t), lines[half:])
	server.Kill()
	server.Restart()
	checkMovies(t, server.Connect(t), lines)
}

// startWithMovies returns a server that holds the movies and checkpoints only when stopped, and the lines of ratings.
func startWithMovies(t *testing.T) (*harness.Server, []string) {
	dir := harness.Data(t, "ml-latest-small")
	movies, err := os.ReadFile(filepath.Join(dir, "movies.csv"))
	must(t, err)
	ratings, err := os.ReadFile(filepath.Join(dir, "ratings.csv"))
	must(t, err)

	server := harness.Start(t, "--checkpoint-interval=7d")
	c := server.Connect(t)
	c.Do(`CREATE TABLE movies (id bigint PRIMARY KEY, title text SEARCHABLE WEIGHT 2, genres text SEARCHABLE)`)
	c.Do(`CREATE SIGNAL rating ON movies HALF LIFE '30 days'`)
	must(t, c.CopyIn(`COPY movies FROM STDIN (FORMAT csv, HEADER)`, string(movies)))
	return server, strings.Fields(string(ratings))[1:]
}

func copyRatings(t *testing.T, c *harness.Client, lines []string) {
	const statement = `COPY movies.events (user_id, item_id, weight, at) FROM STDIN (FORMAT csv, SIGNAL 'rating')`
	must(t, c.CopyIn(statement, strings.Join(lines, "\n")))
}

func checkMovies(t *testing.T, c *harness.Client, lines []string) {
	t.Helper()
	c.Want(`RETRIEVE movies USING PROFILE top_all LIMIT 3 RETURNING id, count(rating)`, "356 329", "318 317", "296 307")
	if found := c.Rows(`SEARCH movies QUERY 'leon' LIMIT 3 RETURNING id`); len(found) == 0 || found[0] != "293" {
		t.Errorf("a search for leon gives %v, want 293 first", found)
	}
	ratings := parseRatings(t, lines)
	for _, text := range readTimes {
		at, err := time.Parse(time.RFC3339, text)
		must(t, err)
		got, want := readLedger(t, c, at), computeLedger(ratings, at)
		equal(t, "the number of movies", len(got), movieCount)
		for movie, row := range got {
			if !row.matches(want[movie]) {
				t.Fatalf("movie %d at %s:\n got %+v\nwant %+v", movie, text, row, want[movie])
			}
		}
	}
}

func parseRatings(t *testing.T, lines []string) []rating {
	number := func(text string) float64 {
		n, err := strconv.ParseFloat(text, 64)
		if err != nil {
			t.Fatal(err)
		}
		return n
	}
	ratings := make([]rating, len(lines))
	for i, line := range lines {
		fields := strings.Split(line, ",")
		ratings[i] = rating{movie: int64(number(fields[1])), weight: number(fields[2]), unix: int64(number(fields[3]))}
	}
	return ratings
}

// computeLedger applies the definitions of the reads to each rating in turn.
func computeLedger(ratings []rating, at time.Time) map[int64]ledgerRow {
	now := at.Unix()
	ledger := map[int64]ledgerRow{}
	for _, r := range ratings {
		row := ledger[r.movie]
		row.decay += r.weight * math.Exp2(-float64(now-r.unix)/ratingHalfLife.Seconds())
		row.total += r.weight
		row.all++
		for i, w := range windows {
			if r.unix/w.seconds > now/w.seconds-w.buckets {
				row.counts[i]++
				row.velocities[i] = float64(row.counts[i]) / float64(w.buckets*w.seconds)
			}
		}
		ledger[r.movie] = row
	}
	return ledger
}

func readLedger(t *testing.T, c *harness.Client, at time.Time) map[int64]ledgerRow {
	var movie int64
	var row ledgerRow
	query := `RETRIEVE movies AT $1 LIMIT 10000 RETURNING id, degradation_level, decay(rating), total(rating), count(rating)`
	targets := []any{&movie, nil, &row.decay, &row.total, &row.all}
	for i, w := range windows {
		query += ", count(rating, '" + w.name + "'), velocity(rating, '" + w.name + "')"
		targets = append(targets, &row.counts[i], &row.velocities[i])
	}
	rows, err := c.Query(t.Context(), query, at)
	must(t, err)
	ledger := map[int64]ledgerRow{}
	_, err = pgx.ForEachRow(rows, targets, func() error {
		ledger[movie] = row
		return nil
	})
	must(t, err)
	return ledger
}

func (r ledgerRow) matches(want ledgerRow) bool {
	near := func(got, want float64) bool { return math.Abs(got-want) <= ledgerTolerance*want }
	for i := range windows {
		if !near(r.velocities[i], want.velocities[i]) {
			return false
		}
	}
	return near(r.decay, want.decay) && near(r.total, want.total) && r.all == want.all && r.counts == want.counts
}
