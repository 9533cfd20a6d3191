//go:build compat

package compat

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// step is a line of a script in testdata: a statement, and after " -- " any of these notes.
//
//	fails       the release refuses it; any other statement it must accept
//	grows       today's answer may have more rows
//	?column     the column's values depend on the clock or have been corrected, so only its name and type count
type step struct {
	statement string
	notes     []string
}

// readScript replaces each old string with the new one that follows it.
func readScript(t *testing.T, name string, oldNew ...string) []step {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	must(t, err)
	var steps []step
	for line := range strings.Lines(strings.NewReplacer(oldNew...).Replace(string(text))) {
		line = strings.TrimSpace(line)
		if line != "" && !strings.HasPrefix(line, "--") {
			statement, notes, _ := strings.Cut(line, " -- ")
			steps = append(steps, step{statement: statement, notes: strings.Fields(notes)})
		}
	}
	return steps
}

func (s step) has(note string) bool { return slices.Contains(s.notes, note) }

// answer is what a program can rely on. The wording of an error is not part of it.
type answer struct {
	outcome string   // the command tag or the SQLSTATE
	columns []string // each with its type
	rows    [][]string
	err     error
}

func (s step) ask(t *testing.T, c *harness.Client) answer {
	t.Helper()
	var a answer
	if strings.HasSuffix(s.statement, "TO STDOUT") {
		for line := range strings.Lines(c.CopyOut(s.statement)) {
			a.rows = append(a.rows, []string{line})
		}
		return a
	}
	result := c.PgConn().ExecParams(t.Context(), s.statement, nil, nil, nil, nil)
	fields := result.FieldDescriptions()
	for _, field := range fields {
		a.columns = append(a.columns, fmt.Sprintf("%s:%d(%d)", field.Name, field.DataTypeOID, field.TypeModifier))
	}
	for result.NextRow() {
		var row []string
		for i, value := range result.Values() {
			row = append(row, s.cell(fields[i], value))
		}
		a.rows = append(a.rows, row)
	}
	tag, err := result.Close()
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return answer{outcome: "SQLSTATE " + refusal.Code, err: err}
	}
	must(t, err)
	a.outcome = tag.String()
	return a
}

// askRelease also checks the script itself, in which a slip would make both binaries agree on a syntax error.
func (s step) askRelease(t *testing.T, c *harness.Client) answer {
	t.Helper()
	a := s.ask(t, c)
	if failed := a.err != nil; failed != s.has("fails") {
		t.Errorf("the script is wrong about %s\nThe release gives %s (error: %v)", s.statement, a.outcome, a.err)
	}
	return a
}

func (s step) cell(field pgconn.FieldDescription, value []byte) string {
	if s.has("?" + field.Name) {
		return "?"
	}
	if value == nil {
		return "NULL"
	}
	// The order in which a sum is taken may move its last bits, and a numeric's trailing zeros are no part of its value.
	if number, err := strconv.ParseFloat(string(value), 64); err == nil && (field.DataTypeOID == pgtype.Float8OID || field.DataTypeOID == pgtype.NumericOID) {
		return strconv.FormatFloat(number, 'g', 11, 64)
	}
	return strconv.Quote(string(value))
}

// withoutAdditions returns today's answer less what may be added to the release's: last columns of a SHOW, and rows
// where the script allows them.
func (s step) withoutAdditions(current, released answer) answer {
	if width := len(released.columns); strings.HasPrefix(s.statement, "SHOW") && len(current.columns) > width {
		current.columns = current.columns[:width]
		for i, row := range current.rows {
			current.rows[i] = row[:width]
		}
	}
	if s.has("grows") {
		current.rows = slices.DeleteFunc(current.rows, func(row []string) bool {
			return !slices.ContainsFunc(released.rows, func(old []string) bool { return slices.Equal(old, row) })
		})
	}
	return current
}

func (a answer) String() string {
	lines := []string{strings.Join(a.columns, " | ")}
	for _, row := range a.rows {
		lines = append(lines, strings.Join(row, " | "))
	}
	return strings.Join(append(lines, a.outcome), "\n")
}

// compare runs the steps on a connection to each binary.
func compare(t *testing.T, steps []step, released, current *harness.Client) {
	t.Helper()
	for _, s := range steps {
		want := s.askRelease(t, released)
		got := s.withoutAdditions(s.ask(t, current), want)
		if got.String() != want.String() {
			t.Errorf("%s\ntoday (error: %v):\n%s\nthe release:\n%s", s.statement, got.err, got, want)
		}
	}
}
