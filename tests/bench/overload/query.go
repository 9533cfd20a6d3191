package main

import (
	"fmt"
	"strings"

	"github.com/tidal-pg/tidal-pg/tests/workload"
)

// pageRows is the LIMIT of every query.
const pageRows = 25

// query is a read to overload the server with.
type query struct {
	name string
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
