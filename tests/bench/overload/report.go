package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

// report returns the figures as Markdown.
func (b *benchmark) report(base baseline, sustained bracket) string {
	var text strings.Builder
	fmt.Fprintf(&text, "Query `%s` on %d items. Capacity at `full`: %.0f a second. For %s, with %s within %s, it sustains %s.\n",
		b.name, b.Items, base.capacity, b.Probe, percent(targetShare), latency(targetLatency), sustained)
	if b.name == mixName {
		fmt.Fprintf(&text, "The mix is %s.\n", describeMix())
	}
	text.WriteString("\nThe mean overlap with the `full` page, and the lowest:\n\n| Query | Share of requests |")
	for level := load.ReducedCandidates; level <= load.NoDiversity; level++ {
		fmt.Fprintf(&text, " `%s` |", level)
	}
	text.WriteString("\n" + strings.Repeat("|---", load.Levels+1) + "|\n")
	for i, p := range b.traffic {
		fmt.Fprintf(&text, "| `%s` | %d%% |", p.name, p.percent)
		for _, o := range base.overlaps[i][load.ReducedCandidates:] {
			fmt.Fprintf(&text, " %s, %s |", percent(o.mean), percent(o.lowest))
		}
		text.WriteString("\n")
	}
	return text.String()
}

// comparison returns the scenarios' figures as Markdown.
func comparison(opts options, base baseline, results []result) string {
	var text strings.Builder
	fmt.Fprintf(&text, "Load: %.0f a second for %s.\n\n", opts.Factor*base.capacity, opts.Duration)
	row := func(name string, cell func(r *result) string) {
		fmt.Fprintf(&text, "| %s |", name)
		for i := range results {
			fmt.Fprintf(&text, " %s |", cell(&results[i]))
		}
		text.WriteString("\n")
	}
	row("", func(r *result) string { return r.name })
	text.WriteString(strings.Repeat("|---", len(results)+1) + "|\n")
	row("Connections", func(r *result) string { return strconv.Itoa(r.connections) })
	row("Answered within "+latency(targetLatency), func(r *result) string { return percent(r.onTimeShare()) })
	row("p50", func(r *result) string { return latency(r.latencies.Percentile(50)) })
	row("p99", func(r *result) string { return latency(r.latencies.Percentile(99)) })
	row("Failed", func(r *result) string { return strconv.Itoa(r.failed) })
	row("Unanswered "+latency(opts.Grace)+" after the load", func(r *result) string { return strconv.Itoa(r.unanswered) })
	for level := range load.Level(load.Levels) {
		row(fmt.Sprintf("Answers at `%s`", level), func(r *result) string { return percent(r.levelShare(level)) })
	}
	row("Peak RSS in MiB: before, halfway, end", func(r *result) string {
		return fmt.Sprintf("%d, %d, %d", r.peakRSS.before>>20, r.peakRSS.halfway>>20, r.peakRSS.end>>20)
	})
	return text.String()
}

// percent says 100% only of all, and 0% only of none.
func percent(share float64) string {
	const tenths = 1000
	rounded := math.Round(share * tenths)
	switch {
	case rounded == tenths && share < 1:
		return ">99.9%"
	case rounded == 0 && share > 0:
		return "<0.1%"
	}
	return fmt.Sprintf("%g%%", rounded/10)
}

func latency(d time.Duration) string {
	switch {
	case d == rig.Never:
		return "unanswered"
	case d.Round(time.Millisecond) >= time.Second:
		return fmt.Sprintf("%.3g s", d.Seconds())
	}
	return fmt.Sprintf("%.3g ms", float64(d)/float64(time.Millisecond))
}
