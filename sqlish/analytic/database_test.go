package analytic

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func connectForTest(t *testing.T) *connection {
	t.Helper()
	r := NewRunner(Limits{})
	conn, err := r.connect()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		r.release(conn)
		r.Close()
	})
	return conn
}

func TestDuckDBItselfRefusesFilesExtensionsAndSettings(t *testing.T) {
	conn := connectForTest(t)
	dir := t.TempDir()
	file := filepath.Join(dir, "private.csv")
	if err := os.WriteFile(file, []byte("a\n1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, statement := range []string{
		"SELECT * FROM read_csv('" + file + "')",
		"SELECT * FROM glob('" + dir + "/*')",
		"COPY (SELECT 1) TO '" + dir + "/out.csv'",
		"ATTACH '" + dir + "/other.db'",
		"LOAD '" + dir + "/own.duckdb_extension'",
		"SET enable_external_access = true",
		"SET memory_limit = '1TB'",
		"SET threads = 64",
	} {
		err := conn.exec(statement)
		if err == nil || !strings.Contains(err.Error(), "Permission Error") && !strings.Contains(err.Error(), "locked") {
			t.Errorf("%s: got %v, want a refusal", statement, err)
		}
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("the folder now holds %v", entries)
	}
}

func TestDuckDBsErrorsGetTheirConditionAndQuoteNoSQL(t *testing.T) {
	conn := connectForTest(t)
	for statement, want := range map[string]schema.Kind{
		"SELECT 2147483647::INTEGER + i::INTEGER FROM range(2) t1(i)": schema.NumberOutOfRange,
		"SELECT CAST(i + 40000 AS SMALLINT) FROM range(2) t1(i)":      schema.NumberOutOfRange,
		"SELECT CAST(c1 AS INTEGER) FROM (VALUES ('x')) t1(c1)":       schema.InvalidText,
		"SELECT CAST('soon' AS DATE)":                                 schema.InvalidTime,
		"SELECT CAST('2026-13-01' AS DATE)":                           schema.TimeOutOfRange,
		"SELECT (SELECT i FROM range(2) t1(i))":                       schema.CardinalityViolation,
		"SELECT ln(0)":                                                schema.InvalidLogarithm,
		"SELECT sqrt(-1)":                                             schema.InvalidPower,
		"SELECT 1 FROM range(2) t1(c1) WHERE count(*) > 1":            schema.Unsupported,
	} {
		failure := conn.exec(statement)
		if failure == nil {
			t.Fatalf("%s succeeded", statement)
		}
		err := translateError(failure.Error())
		if text := fmt.Sprintf("%#v", err); !schema.IsKind(err, want) || strings.Contains(text, "t1") || strings.Contains(text, "c1") {
			t.Errorf("%s: got %s, want kind %d", statement, text, want)
		}
	}
}
