package tests

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// postsSchema is what most tests start from: three rows and no events.
const postsSchema = `
	CREATE TABLE posts (id bigint PRIMARY KEY, title text SEARCHABLE, n integer NOT NULL DEFAULT 0);
	CREATE SIGNAL view ON posts HALF LIFE '1 day';
	INSERT INTO posts (id, title) VALUES (1, 'red fox'), (2, 'grey wolf'), (3, 'red deer')`

// postsState reads all that a write to posts can change; untouchedPosts is its answer after postsSchema.
const postsState = `RETRIEVE posts ORDER BY id RETURNING id, title, n, count(view)`

var untouchedPosts = []string{"1 red fox 0 0", "2 grey wolf 0 0", "3 red deer 0 0"}

// startWithPosts marks the test as parallel, and gives it a server that holds postsSchema.
func startWithPosts(t *testing.T, flags ...string) (*harness.Server, *harness.Client) {
	t.Helper()
	t.Parallel()
	server := harness.Start(t, flags...)
	c := server.Connect(t)
	c.Do(postsSchema)
	return server, c
}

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
