//go:build clients

package clients

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// The relative differences allowed between two computed numbers. Sums are taken in different orders, and a numeric
// that is not exact has the precision of a double.
const (
	doubleTolerance = 1e-11
	realTolerance   = 1e-5
)

// selectCase is one paragraph of a file in testdata/select. The README there describes the form.
type selectCase struct {
	name    string
	query   string
	params  [][]byte
	zone    string
	fails   string // the SQLSTATE that both servers give
	refused bool   // PostgreSQL answers, and tidal-pg says 0A000
	exact   bool   // numbers must be equal as text
}

// startBoth connects to a new PostgreSQL that sorts text by its bytes and knows all of Unicode's letters, and to a new tidal-pg.
func startBoth(t *testing.T) (theirs, ours *harness.Client) {
	t.Helper()
	postgres := harness.StartPostgres(t, "log_min_messages=log") // which leaves out the errors of statements
	postgres.Connect(t).Do("CREATE DATABASE tidal TEMPLATE template0 LC_CTYPE 'C.utf8'")
	return postgres.Connect(t, func(config *pgx.ConnConfig) { config.Database = "tidal" }), harness.Start(t).Connect(t)
}

func TestSelectAnswersAsPostgresDoes(t *testing.T) {
	theirs, ours := startBoth(t)
	loadShop(theirs, ours)
	files, err := filepath.Glob("testdata/select/*.sql")
	if err != nil || len(files) == 0 {
		t.Fatalf("no queries were found: %v", err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".sql"), func(t *testing.T) {
			for _, c := range readSelectCases(t, file) {
				t.Run(c.name, func(t *testing.T) { c.check(t, theirs, ours) })
			}
		})
	}
}

func readSelectCases(t *testing.T, file string) []selectCase {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	var cases []selectCase
	for paragraph := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n\n") {
		title, query, _ := strings.Cut(paragraph, "\n")
		marks := strings.Split(strings.TrimPrefix(title, "-- "), " | ")
		c := selectCase{name: marks[0], query: query, zone: "UTC"}
		for _, mark := range marks[1:] {
			switch word, rest, _ := strings.Cut(mark, " "); word {
			case "param":
				c.params = append(c.params, []byte(rest))
			case "zone":
				c.zone = rest
			case "fails":
				c.fails = rest
			case "refused":
				c.refused = true
			case "exact":
				c.exact = true
			default:
				t.Fatalf("%s: unknown mark %q", title, mark)
			}
		}
		cases = append(cases, c)
	}
	return cases
}

func (c *selectCase) check(t *testing.T, theirs, ours *harness.Client) {
	for _, format := range []int16{pgtype.TextFormatCode, pgtype.BinaryFormatCode} {
		want, got := c.ask(t, theirs, format), c.ask(t, ours, format)
		if code := sqlState(want.Err); code != c.fails {
			t.Fatalf("PostgreSQL gave %v, and the case expects SQLSTATE %q", want.Err, c.fails)
		}
		switch {
		case c.refused:
			harness.WantError(t, got.Err, "0A000")
		case c.fails != "":
			harness.WantError(t, got.Err, c.fails)
		case got.Err != nil:
			t.Fatal(got.Err)
		case len(want.Rows) == 0:
			t.Fatal("PostgreSQL gave no rows, so the case shows little")
		default:
			c.compare(t, got, want)
		}
		if t.Failed() {
			return
		}
	}
}

func (c *selectCase) ask(t *testing.T, client *harness.Client, format int16) *pgconn.Result {
	t.Helper()
	if err := client.Try("SET TIME ZONE '" + c.zone + "'"); err != nil {
		t.Fatal(err)
	}
	return client.PgConn().ExecParams(t.Context(), c.query, c.params, nil, nil, []int16{format}).Read()
}

func sqlState(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code
	}
	if err != nil {
		return err.Error()
	}
	return ""
}

func (c *selectCase) compare(t *testing.T, got, want *pgconn.Result) {
	t.Helper()
	if len(got.Rows) != len(want.Rows) {
		t.Fatalf("got %d rows, want %d", len(got.Rows), len(want.Rows))
	}
	if g, w := heading(got), heading(want); !slices.Equal(g, w) {
		t.Fatalf("columns\n got %v\nwant %v", g, w)
	}
	for column, field := range want.FieldDescriptions {
		for row := range want.Rows {
			if g, w := got.Rows[row][column], want.Rows[row][column]; !c.same(field, g, w) {
				t.Errorf("row %d, column %d (%s), format %d: got %s, want %s", row+1, column+1, field.Name, field.Format, shown(g), shown(w))
				break
			}
		}
	}
}

func heading(result *pgconn.Result) []string {
	var columns []string
	for _, field := range result.FieldDescriptions {
		columns = append(columns, fmt.Sprintf("%s:%d", field.Name, field.DataTypeOID))
	}
	return columns
}

func shown(cell []byte) string {
	if cell == nil {
		return "NULL"
	}
	return strconv.Quote(string(cell))
}

func (c *selectCase) same(field pgconn.FieldDescription, got, want []byte) bool {
	if got == nil || want == nil {
		return got == nil && want == nil
	}
	if equal := bytes.Equal(got, want); equal || c.exact {
		return equal
	}
	tolerance := doubleTolerance
	if field.DataTypeOID == pgtype.Float4OID {
		tolerance = realTolerance
	}
	g, w := number(field, got), number(field, want)
	return math.Abs(g-w) <= tolerance*math.Abs(w)
}

// number returns the value of a real, a double or a numeric, and NaN for anything else.
func number(field pgconn.FieldDescription, cell []byte) float64 {
	isBinary := field.Format == pgtype.BinaryFormatCode
	switch oid := field.DataTypeOID; {
	case oid == pgtype.Float4OID && isBinary:
		return float64(math.Float32frombits(binary.BigEndian.Uint32(cell)))
	case oid == pgtype.Float4OID || oid == pgtype.Float8OID || oid == pgtype.NumericOID:
		var f float64
		if pgtype.NewMap().Scan(oid, field.Format, cell, &f) == nil {
			return f
		}
	}
	return math.NaN()
}
