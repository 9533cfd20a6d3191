package main

import (
	"fmt"
	"slices"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	sampledUsers = 20
	// A user follows creators of every size, and a few of the largest.
	anyFollows, largeFollows, largeCreators = 7, 3, 100
)

func (b *benchmark) degraded() {
	var categories [][]string
	for _, category := range b.data.Categories() {
		categories = append(categories, []string{category})
	}
	printHeader("The share of the `full` page that `reduced_candidates` keeps.",
		"Order", "Whole table", fmt.Sprintf("Mean of %d categories", len(categories)), "Lowest")
	for _, o := range b.chosen(charts, formulas) {
		if o.name == shuffle.name {
			continue
		}
		b.warm(everywhere(o))
		b.warm(b.inCategory(o))
		whole, _ := b.kept(everywhere(o), [][]string{nil})
		mean, lowest := b.kept(b.inCategory(o), categories)
		printRow("`"+o.name+"`", percent(whole), percent(mean), percent(lowest))
	}

	users := b.followers()
	printHeader("The same for personal formulas, over the whole table.", "Order", fmt.Sprintf("Mean of %d users", len(users)), "Lowest")
	for _, o := range b.chosen(personalFormulas) {
		f := feed{order: o, scope: " FOR USER $1" + diverse, draw: b.data.AnyUser}
		// The shortlist may come from standing orders on the formula's terms, which only a degraded run asks for.
		b.setLevel(load.ReducedCandidates)
		b.warm(f)
		mean, lowest := b.kept(f, users)
		printRow("`"+o.name+"`", percent(mean), percent(lowest))
	}
	b.setLevel(load.Full)
}

// followers samples users, and has them follow some creators.
func (b *benchmark) followers() (users [][]string) {
	r := trial.NewRand()
	for range sampledUsers {
		user := b.data.User(r)
		for i := range anyFollows + largeFollows {
			among := b.data.CreatorCount
			if i < largeFollows {
				among = largeCreators
			}
			query(b.t, b.Conn, "INSERT INTO videos.follows VALUES ($1, $2)", user, fmt.Sprint(1+r.IntN(among)))
		}
		users = append(users, []string{user})
	}
	return users
}

func (s *server) setLevel(level load.Level) {
	s.Do(fmt.Sprintf("SET tidal.min_degradation_level = '%s'", level))
}

// kept compares the two levels' pages for each set of the scope's parameters. The order's values take turns.
func (s *server) kept(f feed, scopes [][]string) (mean, lowest float64) {
	lowest = 1
	for i, parameters := range scopes {
		if f.values != nil {
			parameters = slices.Concat(parameters, []string{f.values[i%len(f.values)]})
		}
		reduced, full := s.idsAt(load.ReducedCandidates, f, parameters), s.idsAt(load.Full, f, parameters)
		shared := slices.DeleteFunc(reduced, func(id string) bool { return !slices.Contains(full, id) })
		share := float64(len(shared)) / float64(len(full))
		mean, lowest = mean+share/float64(len(scopes)), min(lowest, share)
	}
	return mean, lowest
}

func (s *server) idsAt(level load.Level, f feed, parameters []string) []string {
	s.setLevel(level)
	rows := query(s.t, s.Conn, f.statement("id"), parameters...)
	if len(rows) == 0 || string(rows[0][1]) != level.String() {
		s.t.Fatalf("%s\nwith %q gives no page at %s", f.statement("id"), parameters, level)
	}
	return firstColumn(rows)
}
