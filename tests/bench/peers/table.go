package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

// row is one line of the table. Without a target it is only for information.
type row struct {
	work, ours, peer, theirs, ratio, target string
	verdict                                 string
}

func printHeader() {
	const figures = "rate · p50 · p99 · CPU each"
	fmt.Println("| Work | tidal-pg: " + figures + " | Peer | Its " + figures + " | Ratio | Target | Met |")
	fmt.Println("|---|---|---|---|---|---|---|")
}

func (r row) print() {
	fmt.Println("| " + strings.Join([]string{r.work, r.ours, r.peer, r.theirs, r.ratio, r.target, r.verdict}, " | ") + " |")
}

// want adds a target. The row is met only if all of its targets are.
func (r row) want(target string, met bool) row {
	if r.target != "" {
		r.target += "; "
	}
	r.target += target
	switch {
	case !met:
		r.verdict = "**no**"
	case r.verdict == "":
		r.verdict = "yes"
	}
	return r
}

func (r row) wantP99(side *trial.Side, limit time.Duration) row {
	return r.want(fmt.Sprintf("p99 < %d ms", limit.Milliseconds()), side.Latencies.Percentile(99) < limit)
}

// versus compares two sides whose requests each hold batch operations. Theirs is nil if the peer is absent.
func versus(work string, ours *trial.Side, peer string, theirs *trial.Side, batch int, minRatio float64) row {
	r := row{work: work, ours: figures(ours, batch), peer: peer}
	target := fmt.Sprintf("≥ %g×", minRatio)
	if theirs == nil {
		r.theirs, r.target, r.verdict = "not run", target, "skipped"
		return r
	}
	ratio := ours.PerSecond() / theirs.PerSecond()
	r.theirs, r.ratio = figures(theirs, batch), fmt.Sprintf("%.2f×", ratio)
	return r.want(target, ratio >= minRatio)
}

// figures gives the rate and the CPU time by operation, and the latencies by request.
func figures(side *trial.Side, batch int) string {
	text := fmt.Sprintf("%.0f/s · %s · %s · %s", side.PerSecond()*float64(batch),
		trial.Milliseconds(side.Latencies.Percentile(50)), trial.Milliseconds(side.Latencies.Percentile(99)),
		cpuEach(side.CPU, side.Latencies.Count()*batch))
	if side.Beside != nil {
		text += fmt.Sprintf(" (%.0f signals/s)", side.SignalRate())
	}
	return text
}

func cpuEach(cpu time.Duration, operations int) string {
	return fmt.Sprintf("%.1f µs", cpu.Seconds()*1e6/float64(operations))
}
