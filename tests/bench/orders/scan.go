package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

// scan replaces a constant of hot by a parameter that never repeats, so that no standing order is built for it.
func (b *benchmark) scan() {
	keys := strings.Replace(b.keysOf(hot), "age_hours() + 2", "age_hours() + $1::float8", 1)
	f := everywhere(order{name: "scan", keys: keys})
	draw := func(r *rand.Rand) []string { return []string{fmt.Sprint(2 + r.Float64()/1000)} }
	side := b.Side(f.name, f.statement(pageColumns), trial.Reads(b.t, draw))
	side.MinRows = trial.PageRows
	b.compare(1, []*trial.Side{side})
	b.wantScan(f, draw(trial.NewRand()))

	median, rows := side.Latencies.Percentile(50), float64(b.Items)
	printHeader("A scan of the whole table, for one client.", "Formula", "Median", "ns a row", "CPU ns a row", "Scans")
	printRow("`hot`", trial.Milliseconds(median), fmt.Sprintf("%.1f", float64(median)/rows),
		fmt.Sprintf("%.1f", float64(side.CPU)/rows/float64(side.Latencies.Count())), fmt.Sprint(side.Latencies.Count()))
}
