package sqlish_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/sqlish"
)

func shapeOf(t *testing.T, text string) string {
	t.Helper()
	statements, err := sqlish.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return string(sqlish.AppendShape(nil, statements[0]))
}

func TestShapeHasNoValuesCommentsOrRepeats(t *testing.T) {
	manyRows := strings.Repeat("(1, 'a', now()), ", 5000)
	for text, want := range map[string]string{
		"RETRIEVE t /* c */ WHERE a IN ( 1,-2 , $3 )\n LIMIT 5":                        "RETRIEVE t WHERE a IN (?) LIMIT ?",
		"SELECT a, a, b-1, E'x\\'y', $q$z$q$, c IS NOT NULL, \"D\"=TRUE":               `SELECT a, a, b-?, c IS NOT NULL, "D"=?`,
		"SELECT ARRAY[[1, 2], [3, 4]], f(1.5::int, 2::int), 90s":                       "SELECT ARRAY[[?]], f(?::int), ?",
		"INSERT INTO t VALUES " + manyRows + "(2, NULL, now()) ON CONFLICT DO NOTHING": "INSERT INTO t VALUES (?, now()) ON CONFLICT DO NOTHING",
		"EXECUTE p('a', 2)":                       "EXECUTE p(?)",
		"ALTER USER u PASSWORD U&'s' LOGIN":       "ALTER USER u PASSWORD ?",
		"SELECT 1 CREATE ROLE r PASSWORD hunter2": "SELECT ? CREATE ROLE r PASSWORD ?",
		"SELECT password FROM users":              "SELECT password FROM users",
	} {
		if got := shapeOf(t, text); got != want {
			t.Errorf("the shape of %.80q is %q, want %q", text, got, want)
		}
	}
}

func TestLongShapeIsCutBetweenCharacters(t *testing.T) {
	shape := shapeOf(t, "SELECT "+strings.Repeat("éé + ", 10_000)+"1")
	if len(shape) > 1024+len("…") || !strings.HasSuffix(shape, "…") || !utf8.ValidString(shape) {
		t.Errorf("the shape is %q", shape)
	}
}
