package cluster

import (
	"flag"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var long = flag.Bool("long", false, "run the long form of the tests that have one")

func TestMain(m *testing.M) {
	// These tests mostly wait for elections and timeouts, so more run at once than there may be cores.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	harness.Lifetime = 10 * time.Minute
	harness.Main(m)
}

const postsSchema = `
	CREATE TABLE posts (id bigint PRIMARY KEY, title text SEARCHABLE, maker bigint CREATOR, embedding vector(2));
	CREATE SIGNAL view ON posts HALF LIFE '1 day';
	INSERT INTO posts VALUES (1, 'red fox', 7, '[1,0]'), (2, 'grey wolf', 7, '[1,1]'), (3, 'red deer', 8, '[0,1]')`

const (
	viewFirstPost    = `SIGNAL view ON posts ITEM 1`
	viewsOfFirstPost = `RETRIEVE posts WHERE id = 1 RETURNING count(view)`
)

// SQLSTATEs of commits that fail.
const (
	notWritten     = "57P03"
	outcomeUnknown = "08007"
	backpressure   = "53000"
	writeConflict  = "40001"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}
