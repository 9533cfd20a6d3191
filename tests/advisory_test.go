package tests

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestAdvisoryLocksWaitUntilACancelADeadlockOrTheEndOfTheirHolder(t *testing.T) {
	t.Parallel()
	server := harness.Start(t)
	first, second := server.Connect(t), server.Connect(t)
	first.Do(`SELECT pg_advisory_lock($1)`, 1)
	second.Do(`SELECT pg_advisory_lock($1)`, 2)
	wait := func() <-chan error {
		outcome := make(chan error, 1)
		go func() { outcome <- second.Try(`SELECT pg_advisory_lock(1)`) }()
		harness.Eventually(t, "the wait", func() bool { return len(first.Rows(`SELECT pid FROM pg_locks WHERE NOT granted`)) == 1 })
		return outcome
	}

	outcome := wait()
	must(t, second.PgConn().CancelRequest(t.Context()))
	harness.WantError(t, <-outcome, "57014")

	outcome = wait()
	harness.WantError(t, first.Try(`SELECT pg_advisory_lock(2)`), "40P01")
	must(t, first.PgConn().Conn().Close())
	must(t, <-outcome)
	second.Want(`SELECT objid FROM pg_locks ORDER BY 1`, "1", "2")
}
