package exec_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// What a transaction reads just before its commit must be what is read just after.
func TestSelectInATransactionSeesWhatItsCommitWillLeave(t *testing.T) {
	s := newDatabase(t).connect(t)
	s.must(t, "CREATE TABLE t (id smallint PRIMARY KEY, n integer, maker text CREATOR); CREATE SIGNAL view ON t")
	for id := range 300 { // more than one batch of a scan
		s.must(t, fmt.Sprintf("INSERT INTO t VALUES (%d, %[1]d, 'm')", 2*id))
	}
	reads := []string{
		"SELECT * FROM t ORDER BY id", "COPY t TO STDOUT", "SELECT count(*) FROM t",
		"SELECT n + 0 FROM t WHERE id IN (1, 2, 3, 4, 5, 6, 70000) ORDER BY id", "SELECT * FROM t WHERE id IN (1, 2, 3, 4, 5, 6) ORDER BY id",
		"SELECT * FROM t.follows ORDER BY 1, 2", "SELECT * FROM t.follows WHERE user_id = 'u1' ORDER BY 2",
		"SELECT * FROM t.events", "COPY t.events TO STDOUT",
	}
	read := func() string {
		s.transcript.Reset()
		s.runLines(reads)
		return s.transcript.String()
	}
	writes := []string{
		"INSERT INTO t VALUES (%[1]d, %[2]d, NULL) ON CONFLICT (id) DO UPDATE SET n = %[2]d",
		"DELETE FROM t WHERE id = %[1]d OR id = 100 * %[2]d",
		"DELETE FROM t WHERE id = %[1]d + 20; UPDATE t SET id = id + 20, maker = 'm%[2]d' WHERE id = %[1]d",
		"INSERT INTO t.follows VALUES ('u%[2]d', 'm%[1]d')",
		"DELETE FROM t.follows WHERE user_id = 'u%[2]d' AND creator_id < 'm%[1]d'",
		"SIGNAL view ON t ITEM %[1]d FOR USER 'u%[2]d'",
		"SAVEPOINT s; DELETE FROM t WHERE id > %[1]d; SIGNAL view ON t ITEM %[2]d; ROLLBACK TO s",
	}
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 15 {
		s.must(t, "BEGIN")
		if round%5 == 4 {
			s.must(t, "FORGET USER 'u1'")
		}
		for range 12 {
			s.must(t, fmt.Sprintf(writes[random.IntN(len(writes))], random.IntN(8), random.IntN(3)))
		}
		before := read()
		s.must(t, "COMMIT")
		if after := read(); before != after {
			t.Fatalf("round %d: before the commit:\n%s\nafter it:\n%s", round, before, after)
		}
	}
}
