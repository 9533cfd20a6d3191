package harness

import (
	"testing"
	"time"
)

const (
	pollInterval = 5 * time.Millisecond
	// conditionPatience is shorter than a server's life, so that a failure names what was awaited.
	conditionPatience = patience / 3
)

// Eventually waits until the condition holds, and fails the test if it never does.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(conditionPatience); !holds(); time.Sleep(pollInterval) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
