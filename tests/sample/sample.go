// Package sample thins out, under -short, the tests that try many cases of one kind. The race detector's run uses
// -short, since it learns as much from a few such cases as from all. Any running test may call it.
package sample

import "testing"

// Stride is the step from one case to the next that is tried. It is odd, so that cases which alternate still do.
func Stride() int {
	if testing.Short() {
		return 5
	}
	return 1
}

// Of returns how many of n random cases to try, which is at least one.
func Of[N int | uint64](n N) N { return (n-1)/N(Stride()) + 1 }
