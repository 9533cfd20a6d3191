package main

import (
	"context"
	"fmt"
	"math"
	"os"
)

const (
	firstProbeFactor = 2
	// probes narrow a first bracket of a factor of two to about a tenth.
	probes = 6
)

// bracket holds the highest multiple of capacity that met the target, and the lowest that did not. Each is 0 if
// there was none.
type bracket struct {
	met, missed float64
}

// search doubles or halves the load until it has a bracket, and then bisects it.
func search(meets func(factor float64) (bool, error)) (bracket, error) {
	var b bracket
	factor := float64(firstProbeFactor)
	for range probes {
		met, err := meets(factor)
		if err != nil {
			return b, err
		}
		if met {
			b.met = factor
		} else {
			b.missed = factor
		}
		switch {
		case b.missed == 0:
			factor *= 2
		case b.met == 0:
			factor /= 2
		default:
			factor = math.Sqrt(b.met * b.missed)
		}
	}
	return b, nil
}

// sustained finds the multiple of capacity up to which a server with its defaults meets the target.
func (b *benchmark) sustained(ctx context.Context, capacity float64) (bracket, error) {
	return search(func(factor float64) (bool, error) {
		r, err := b.overload(ctx, defaults, factor*capacity, b.Probe)
		if err != nil {
			return false, err
		}
		if r.failed > 0 {
			return false, r.miss()
		}
		fmt.Fprintf(os.Stderr, "%.2f times capacity: %s within %s\n", factor, percent(r.onTimeShare()), latency(targetLatency))
		return r.miss() == nil, nil
	})
}

func (b bracket) String() string {
	switch {
	case b.met == 0:
		return fmt.Sprintf("less than %.2f times that", b.missed)
	case b.missed == 0:
		return fmt.Sprintf("at least %.2f times that", b.met)
	}
	return fmt.Sprintf("%.2f times that, but not %.2f", b.met, b.missed)
}
