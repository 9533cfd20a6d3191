package main

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"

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
	// compared says that it is also run in every scenario, at one multiple of its capacity.
	compared bool
	// setup, if any, runs once after the workload is loaded.
	setup string
	// statement must return the item's id first, and a full page for each of its parameters.
	statement string
	// parameters returns the sets of parameters that requests take in turn.
	parameters func(*workload.Workload) [][]string
}

// blend has an order that no index keeps, so every matching row is scored. age_hours() reads the published column.
const blend = `CREATE PROFILE blend ON videos
	ORDER BY (3600 * velocity(view, '1h') + count(like, '7d')) / sqrt(age_hours() + 2) DESC
	DIVERSITY 2 PER creator_id`

var queries = []query{
	{
		name:       "category",
		compared:   true,
		setup:      blend,
		statement:  fmt.Sprintf(`RETRIEVE videos USING PROFILE blend WHERE category = $1 LIMIT %d RETURNING id, title`, pageRows),
		parameters: eachCategory,
	},
	{
		name:       "catalogue",
		compared:   true,
		setup:      blend,
		statement:  fmt.Sprintf(`RETRIEVE videos USING PROFILE blend WHERE category <> $1 LIMIT %d RETURNING id, title`, pageRows),
		parameters: eachCategory,
	},
	{
		name:       "for_you",
		vectors:    true,
		statement:  fmt.Sprintf(`RETRIEVE videos FOR USER $1 USING PROFILE for_you LIMIT %d RETURNING id, title`, pageRows),
		parameters: drawn(func(w *workload.Workload, r *rand.Rand) []string { return []string{w.User(r)} }),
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

func findQuery(name string) (query, error) {
	var names []string
	for _, q := range queries {
		if q.name == name {
			return q, nil
		}
		names = append(names, q.name)
	}
	return query{}, fmt.Errorf("there is no query %q: choose from %s", name, strings.Join(names, ", "))
}
