package main

import (
	"fmt"
	"log"
	"slices"
	"time"
)

// side does one round's work and returns how long it took.
type side func() (time.Duration, error)

// contest holds the times of alternating rounds.
type contest struct {
	ours, theirs []time.Duration
}

func alternate(rounds int, ours, theirs side) (contest, error) {
	var c contest
	for round := range rounds {
		our, err := ours()
		if err != nil {
			return c, err
		}
		their, err := theirs()
		if err != nil {
			return c, err
		}
		c.ours, c.theirs = append(c.ours, our), append(c.theirs, their)
		log.Printf("round %d of %d: %v against %v", round+1, rounds, our.Round(time.Microsecond), their.Round(time.Microsecond))
	}
	return c, nil
}

// timed makes a side of work done in this process.
func timed(work func() error) side {
	return func() (time.Duration, error) {
		began := time.Now()
		err := work()
		return time.Since(began), err
	}
}

// ratio is how many times as fast we were in the median round.
func (c contest) ratio() float64 {
	ratios := make([]float64, len(c.ours))
	for i := range ratios {
		ratios[i] = c.theirs[i].Seconds() / c.ours[i].Seconds()
	}
	return median(ratios)
}

// row is a line of the table. The notes follow each side's time.
type row struct {
	work               string
	ourNote, theirNote string
	operations         int // in a round
	target             float64
}

func (r row) print(c contest) {
	verdict := "met"
	if c.ratio() < r.target {
		verdict = "missed"
	}
	fmt.Printf("| %s | %s%s | %s%s | %.2f× | ≥ %g×, %s |\n",
		r.work, r.each(c.ours), r.ourNote, r.each(c.theirs), r.theirNote, c.ratio(), r.target, verdict)
}

func (r row) each(rounds []time.Duration) string {
	seconds := median(rounds).Seconds() / float64(r.operations)
	if r.operations == 1 {
		return fmt.Sprintf("%.2f s", seconds)
	}
	return fmt.Sprintf("%.1f µs", seconds*1e6)
}

func skip(work, missing string) {
	fmt.Printf("| %s | | skipped: install %s | | |\n", work, missing)
}

func median[T time.Duration | float64](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
