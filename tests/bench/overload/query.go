package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const (
	// pageRows is the LIMIT of every query.
	pageRows = 25
	// drawnSets is how many sets of parameters a query has when they are drawn at random.
	drawnSets   = 2000
	searchWords = 2
)

// query is a read to overload the server with.
type query struct {
	name string
	// vectors says that the items need theirs.
	vectors bool
	// setup, if any, runs once after the workload is loaded.
	setup string
	// statement must return the item's id first, and a full page for each of its parameters.
	statement string
	// parameters returns the sets of parameters that requests take in turn.
	parameters func(*workload.Workload) [][]string
}

// blend is a user's own formula. age_hours() reads the published column.
const blend = `CREATE OR REPLACE PROFILE blend ON videos
	ORDER BY (3600 * velocity(view, '1h') + count(like, '7d')) / sqrt(age_hours() + 2) DESC
	DIVERSITY 2 PER creator_id`

// personal depends on who asks, so every row is scored.
const personal = `(1 + 5 * creator_affinity() + 10 * co_engagement()) * ln(2 + count(view, '7d')) / sqrt(age_hours() + 2) DESC`

var queries = []query{
	{
		name:       "trending",
		statement:  fmt.Sprintf(`RETRIEVE videos USING PROFILE trending DIVERSITY 2 PER creator_id LIMIT %d RETURNING id, title`, pageRows),
		parameters: func(*workload.Workload) [][]string { return [][]string{nil} },
	},
	{
		name:       "hot",
		statement:  fmt.Sprintf(`RETRIEVE videos USING PROFILE hot WHERE category = $1 DIVERSITY 2 PER creator_id LIMIT %d RETURNING id, title`, pageRows),
		parameters: eachCategory,
	},
	{
		name:       "category",
		setup:      blend,
		statement:  fmt.Sprintf(`RETRIEVE videos USING PROFILE blend WHERE category = $1 LIMIT %d RETURNING id, title`, pageRows),
		parameters: eachCategory,
	},
	{
		name:       "catalogue",
		setup:      blend,
		statement:  fmt.Sprintf(`RETRIEVE videos USING PROFILE blend WHERE category <> $1 LIMIT %d RETURNING id, title`, pageRows),
		parameters: eachCategory,
	},
	{
		name:       "for_you",
		vectors:    true,
		statement:  fmt.Sprintf(`RETRIEVE videos FOR USER $1 USING PROFILE for_you LIMIT %d RETURNING id, title`, pageRows),
		parameters: drawn(anyUser),
	},
	{
		name:       "personal",
		statement:  fmt.Sprintf(`RETRIEVE videos FOR USER $1 WHERE NOT seen() ORDER BY %s LIMIT %d RETURNING id, title`, personal, pageRows),
		parameters: drawn(anyUser),
	},
	{
		name:       "search",
		statement:  fmt.Sprintf(`SEARCH videos QUERY $1 USING PROFILE search LIMIT %d RETURNING id, title`, pageRows),
		parameters: wordsThatFillAPage,
	},
	{
		name:      "hybrid",
		vectors:   true,
		statement: fmt.Sprintf(`SEARCH videos QUERY $1 VECTOR $2 LIMIT %d RETURNING id, title`, pageRows),
		parameters: drawn(func(w *workload.Workload, r *rand.Rand) []string {
			return []string{w.Words(r, searchWords), vectorText(w.Vector(r))}
		}),
	},
}

func drawn(draw func(*workload.Workload, *rand.Rand) []string) func(*workload.Workload) [][]string {
	return func(w *workload.Workload) [][]string {
		r := rand.New(rand.NewPCG(workloadSeed, 0))
		sets := make([][]string, drawnSets)
		for i := range sets {
			sets[i] = draw(w, r)
		}
		return sets
	}
}

func anyUser(w *workload.Workload, r *rand.Rand) []string { return []string{w.User(r)} }

// wordsThatFillAPage leaves out the searches for rare words only, since a short page counts as a failure.
func wordsThatFillAPage(w *workload.Workload) [][]string {
	titlesWith := map[string]int{}
	for item := range w.Items(time.Now()) {
		for _, word := range slices.Compact(slices.Sorted(strings.FieldsSeq(item.Title))) {
			titlesWith[word]++
		}
	}
	all := drawn(func(w *workload.Workload, r *rand.Rand) []string { return []string{w.Words(r, searchWords)} })(w)
	return slices.DeleteFunc(all, func(set []string) bool {
		return !slices.ContainsFunc(strings.Fields(set[0]), func(word string) bool { return titlesWith[word] >= pageRows })
	})
}

func vectorText(vector []float32) string {
	elements := make([]string, len(vector))
	for i, x := range vector {
		elements[i] = strconv.FormatFloat(float64(x), 'g', -1, 32)
	}
	return "{" + strings.Join(elements, ",") + "}"
}

func eachCategory(w *workload.Workload) [][]string {
	var sets [][]string
	for _, category := range w.Categories() {
		sets = append(sets, []string{category})
	}
	return sets
}
