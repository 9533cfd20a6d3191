package exec_test

import (
	"regexp"
	"strconv"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestSessionBelongsToTheUserWhoStartedIt(t *testing.T) {
	d := newDatabase(t)
	id := d.connect(t).must(t, "START SESSION AGENT 'scout' FOR USER 'bob'")[0].Int()
	if s, err := d.db.Session(id); err != nil || s.Owner != "ann" {
		t.Errorf("got %+v, %v; want the owner ann", s, err)
	}
}

func TestExplainAnalyzeShowsTheWait(t *testing.T) {
	first := newDatabase(t).connect(t).must(t, "CREATE TABLE t (id bigint PRIMARY KEY); EXPLAIN ANALYZE RETRIEVE t")[0].Str()
	if !regexp.MustCompile(`^Level: full  \(waited=\d+\.\d{3} ms\)$`).MatchString(first) {
		t.Errorf("the first line is %q", first)
	}
}

func TestPreparedStatementsAreCapped(t *testing.T) {
	s := newDatabase(t).connect(t)
	s.mustPrepare(t, "SHOW LOAD")
	for i := range 10_000 {
		if _, err := s.Prepare(t.Context(), "s"+strconv.Itoa(i), "SHOW LOAD", nil); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := s.Prepare(t.Context(), "extra", "SHOW LOAD", nil); !schema.IsKind(err, schema.LimitExceeded) {
		t.Errorf("got %v, want the limit", err)
	}
	s.mustPrepare(t, "SHOW LOAD") // the unnamed statement does not count
	s.must(t, "DEALLOCATE s0")
	if _, err := s.Prepare(t.Context(), "extra", "SHOW LOAD", nil); err != nil {
		t.Errorf("after DEALLOCATE: %v", err)
	}
}
