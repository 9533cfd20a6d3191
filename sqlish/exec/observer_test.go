package exec_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

type observations []string

func (seen *observations) ObserveStatement(o exec.Observation) {
	*seen = append(*seen, fmt.Sprintf("%s %s %t", o.Kind, o.Level, o.Err == nil))
}

func TestObserverSeesEachStatementWithItsKindAndLevel(t *testing.T) {
	var seen observations
	d := newDatabase(t)
	d.executor = exec.NewObserved(d.db, &seen)
	s := d.connect(t)
	s.must(t, `CREATE TABLE t (id bigint PRIMARY KEY, title text SEARCHABLE); INSERT INTO t VALUES (1, 'a');
		PREPARE feed AS RETRIEVE t AT $1; SET tidal.min_degradation_level = no_diversity;
		EXECUTE feed (NULL); SEARCH t QUERY 'a'; START SESSION AGENT 'a'`)
	s.runLines([]string{"RETRIEVE missing", "EXECUTE feed (NULL)"})
	if _, err := s.Execute(t.Context(), s.mustPrepare(t, "INSERT INTO t VALUES (2, 'b')"), nil, false); err != nil {
		t.Fatal(err)
	}
	for range 2 { // the second has nothing to commit
		if err := s.Sync(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	want := observations{
		"schema full true", "write full true", "other full true", "other full true",
		"retrieve no_diversity true", "search no_diversity true", "session full true",
		"other full false", "retrieve no_diversity true", "write full true", "commit full true",
	}
	if !slices.Equal(seen, want) {
		t.Errorf("got %q, want %q", seen, want)
	}
}
