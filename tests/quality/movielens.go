package quality

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"
)

// MovieLensQuestions is how many questions ml-latest-small gives.
const MovieLensQuestions = 7391

const (
	movieLensSchema = `CREATE TABLE items (id bigint PRIMARY KEY, title text);
		CREATE SIGNAL view ON items VALUE 0;
		CREATE SIGNAL like ON items HALF LIFE '7 days'`

	leastLikedStars  = 4
	warmUpRatings    = 20_000
	likesPerQuestion = 5
)

type rating struct {
	user    string
	movie   int64
	liked   bool
	seconds int64
	// tiebreak orders the ratings of one second. The file has them by movie, which a method could learn.
	tiebreak uint32
}

// MovieLens reads ml-latest-small from dir. Every rating is a view, and one of 4 or more a like too. After the first
// 20,000 ratings, a question comes before each like by a user who has 5, 10, 15… earlier ones.
func MovieLens(dir string) (*History, error) {
	h := &History{schema: movieLensSchema}
	err := readCSV(filepath.Join(dir, "movies.csv"), 3, func(fields []string) error {
		id, err := strconv.ParseInt(fields[0], 10, 64)
		h.write(`INSERT INTO items VALUES ($1, $2)`, id, fields[1])
		return err
	})
	if err != nil {
		return nil, err
	}
	ratings, err := readRatings(filepath.Join(dir, "ratings.csv"))
	if err != nil {
		return nil, err
	}
	likes := map[string]int{}
	for i, r := range ratings {
		at := time.Unix(r.seconds, 0)
		if earlier := likes[r.user]; r.liked && i >= warmUpRatings && earlier > 0 && earlier%likesPerQuestion == 0 {
			h.ask(r.user, r.movie, at)
		}
		h.signal("view", r.movie, r.user, at)
		if r.liked {
			h.signal("like", r.movie, r.user, at)
			likes[r.user]++
		}
	}
	if h.Questions() != MovieLensQuestions {
		return nil, fmt.Errorf("%s gives %d questions, but ml-latest-small gives %d", dir, h.Questions(), MovieLensQuestions)
	}
	return h, nil
}

// readRatings returns the ratings in the order of the replay.
func readRatings(path string) ([]rating, error) {
	var ratings []rating
	err := readCSV(path, 4, func(fields []string) error {
		movie, movieErr := strconv.ParseInt(fields[1], 10, 64)
		stars, starsErr := strconv.ParseFloat(fields[2], 64)
		seconds, secondsErr := strconv.ParseInt(fields[3], 10, 64)
		ratings = append(ratings, rating{
			user:     fields[0],
			movie:    movie,
			liked:    stars >= leastLikedStars,
			seconds:  seconds,
			tiebreak: crc32.ChecksumIEEE([]byte(fields[0] + ":" + fields[1])),
		})
		return errors.Join(movieErr, starsErr, secondsErr)
	})
	slices.SortStableFunc(ratings, func(a, b rating) int {
		return cmp.Or(cmp.Compare(a.seconds, b.seconds), cmp.Compare(a.tiebreak, b.tiebreak))
	})
	return ratings, err
}

// readCSV visits each record after the header.
func readCSV(path string, columns int, visit func(fields []string) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.FieldsPerRecord = columns
	records, err := reader.ReadAll()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for i := 1; i < len(records); i++ {
		if err := visit(records[i]); err != nil {
			return fmt.Errorf("%s: record %d: %w", path, i, err)
		}
	}
	return nil
}
