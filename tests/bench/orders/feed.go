package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

// feed is an order, and the rest of a statement that asks for it.
type feed struct {
	order
	// scope is the clauses that choose rows, and draw makes up their parameters, which are numbered from 1.
	scope string
	draw  trial.Draw
	// suffix tells the feeds of one order apart.
	suffix string
}

var diverse = fmt.Sprintf(" DIVERSITY %d PER creator_id", trial.PerCreator)

func noParameters(*rand.Rand) []string { return nil }

func everywhere(o order) feed { return feed{order: o, scope: diverse, draw: noParameters} }

func (s *server) inCategory(o order) feed {
	return feed{order: o, scope: " WHERE category = $1" + diverse, draw: s.data.AnyCategory, suffix: "-category"}
}

// statement returns the query, with the given columns.
func (f feed) statement(returning string) string {
	ranking := "USING PROFILE " + f.name
	if f.keys != "" {
		next := fmt.Sprintf("$%d::float8", strings.Count(f.scope, "$")+1)
		ranking = "ORDER BY " + strings.ReplaceAll(f.keys, parameter, next)
	}
	return fmt.Sprintf("RETRIEVE videos %s%s LIMIT %d RETURNING %s", ranking, f.scope, trial.PageRows, returning)
}

// parameters draws those of the scope, and then the order's.
func (f feed) parameters(r *rand.Rand) []string {
	if f.values == nil {
		return f.draw(r)
	}
	return append(f.draw(r), f.values[r.IntN(len(f.values))])
}

// cases returns a set of parameters for each value of the order's, or the one set of an order that has none.
func (f feed) cases(r *rand.Rand) [][]string {
	if f.values == nil {
		return [][]string{f.draw(r)}
	}
	var sets [][]string
	for _, value := range f.values {
		sets = append(sets, append(f.draw(r), value))
	}
	return sets
}
