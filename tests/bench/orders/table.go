package main

import (
	"fmt"
	"strings"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

func printHeader(title string, columns ...string) {
	fmt.Printf("\n%s\n\n", title)
	printRow(columns...)
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

func printRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

func rate(side *trial.Side) string { return fmt.Sprintf("%.0f", side.PerSecond()) }

func shareOf(side, whole *trial.Side) string { return percent(side.PerSecond() / whole.PerSecond()) }

func p99(side *trial.Side) string { return trial.Milliseconds(side.Latencies.Percentile(99)) }
