package text

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
)

var films = []Document{
	0:  {{"Léon: The Professional"}, {"Action|Crime"}},
	1:  {{"It"}, {"Horror"}},
	2:  {{"It Follows"}, {"Horror"}},
	3:  {{"The Who"}, {"Music"}},
	4:  {{"Who"}, {"Music"}},
	5:  {{"The Running Man"}, {"Action|Sci-Fi"}},
	6:  {{"Ocean’s Eleven"}, {"heist film", "noir comedy"}},
	7:  {{"千と千尋の神隠し"}, {"Children"}},
	8:  {{"기생충"}, nil},
	9:  {{"Following"}, {"film noir"}},
	10: {{"Man of Action"}, {"Hi-Fi"}},
	11: {{"Now or Never"}, {"https://example.com/watch?v=1"}},
}

func filmIndex(t testing.TB) *Index {
	x := newIndex(t, "english", Field{"title", 2}, Field{"genres", 1})
	for row, doc := range films {
		x.Add(uint32(row), doc)
	}
	return x
}

var filmQueries = map[string][]uint32{
	"leon": {0}, "LÉON": {0}, "oceans": {6}, "ocean's": {6}, "runs": {5}, "crime": {0},
	"it": {1, 2}, "the": {0, 3, 5}, "the man": {5, 10}, "the OR man": {0, 3, 5, 10}, "+the man": {0, 3, 5},
	`"the who"`: {3}, `“the who”`: {3}, `"who the"`: nil, `"film noir"`: {9}, `"man action"`: nil,
	"runnin*": {5}, "running*": {5}, "ru*": {5}, "runx*": nil, "f*": {2, 5, 6, 9, 10}, "title:f*": {2, 9},
	"sci-fi": {5, 10}, "+sci-fi": {5}, "action -sci-fi": {0, 10}, "genres:sci-f*": {5},
	"title:action": {10}, "Genres:action": {0, 5}, `title:"the who"`: {3}, "title:(action who)": {3, 4, 10},
	"action -title:man": {0}, "year:leon": {0}, "title: crime": {0},
	"man AND action AND NOT running": {10}, "man NOT running": {10}, "leon OR man AND running": {0, 5},
	"(leon OR man) AND genres:action": {0, 5}, "man AND (NOT running)": {10}, "NOT NOT leon": {0},
	"man (-running -leon)": {10}, "leon AND": {0}, "AND leon": {0}, "OR": {11}, "leon AND ()": {0},
	`"the who`: {3}, "((leon": {0}, "leon)) who": {0, 3, 4}, "leon - who": {0, 3, 4}, "--leon": {0},
	"-leon": nil, "NOT leon": nil, "-leon -who": nil, "": nil, `* + - "" ()`: nil, "\xff\x00": nil,
	"千尋": {7}, "神": {7}, "し": {7}, `"神隠し"`: {7}, `"千尋し"`: nil, "생": {8}, "기생충": {8},
	"https://example.com/watch": {11},
}

func TestOperatorsChooseTheMatches(t *testing.T) {
	x := filmIndex(t)
	for query, want := range filmQueries {
		var got []uint32
		for _, hit := range search(t, x, query, Search{}) {
			got = append(got, hit.Row)
		}
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("%s finds %v, want %v", query, got, want)
		}
	}
}

func TestTheTitleWithEveryWordComesFirst(t *testing.T) {
	x := filmIndex(t)
	for query, want := range map[string]uint32{"it": 1, "it follows": 2, "the who": 3, "who": 4} {
		if hits := search(t, x, query, Search{Limit: 3}); len(hits) == 0 || hits[0].Row != want {
			t.Errorf("%s gives %v, want row %d first", query, hits, want)
		}
	}
}

func TestOnlyTooManyTermsIsAnError(t *testing.T) {
	x := filmIndex(t)
	for query, want := range map[string]error{
		strings.Repeat("leon ", maxTerms):                     nil,
		strings.Repeat("leon AND NOT ", maxTerms-1) + "who":   nil,
		strings.Repeat("(", 100_000) + "leon":                 nil,
		strings.Repeat("(()) - ", 100_000):                    nil,
		strings.Repeat("leon ", maxTerms+1):                   ErrTooManyTerms,
		`"` + strings.Repeat("leon ", 5*maxTerms) + `"`:       ErrTooManyTerms,
		strings.Repeat("NOT ", 100_000) + "leon":              ErrTooManyTerms,
		strings.Repeat("(leon AND) ", maxTerms/2+1) + "other": ErrTooManyTerms,
	} {
		if _, err := x.Parse(query); !errors.Is(err, want) {
			t.Errorf("%.30s…: got %v, want %v", query, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for query := range filmQueries {
		f.Add(query)
	}
	x := filmIndex(f)
	f.Fuzz(func(t *testing.T, query string) {
		// The query is also indexed, so that it has something to find and Remove is tried on the same text.
		row := uint32(len(films))
		x.Add(row, Document{{query}})
		defer x.Remove(row, Document{{query}})
		q, err := x.Parse(query)
		if errors.Is(err, ErrTooManyTerms) {
			return
		}
		hits, err := x.Search(q, Search{}, nil)
		if err != nil {
			t.Fatal(err)
		}
		for r := range row + 1 {
			score := []float64{0}
			x.Score(q, []uint32{r}, score)
			if slices.Contains(hits, Hit{r, score[0]}) == math.IsNaN(score[0]) {
				t.Errorf("row %d scores %v, but the hits are %v", r, score[0], hits)
			}
		}
	})
}
