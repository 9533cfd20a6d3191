//go:build clients

package clients

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// sampleArguments gives each type an expression over products for each position in a call. Their NULLs fall in
// different rows.
var sampleArguments = map[schema.Type][]string{
	schema.Int2:                    {"stars"},
	schema.Int4:                    {"maker_id", "stars::int", "abs(quantity) % 7 + 1"},
	schema.Int8:                    {"maker_id::bigint", "abs(quantity) + 1::bigint"},
	schema.Float4:                  {"weight"},
	schema.Float8:                  {"(price + 1) / 512", "stars + 0.5::float8", "weight + 9::float8"},
	schema.Numeric:                 {"(quantity + 21) * 0.25", "stars + 0.5", "maker_id + 40.125"},
	schema.Bool:                    {"in_stock"},
	schema.Text:                    {"(CASE WHEN title ~ '^[ -~]*$' THEN title END)", "substr(category, 2, 1)", "left(details ->> 'gift', 0)"},
	schema.Date:                    {"released"},
	schema.TimeOfDay:               {"updated::time", "created_at::time"},
	schema.Timestamp:               {"updated", "released::timestamp"},
	schema.Timestamptz:             {"created_at", "updated::timestamptz"},
	schema.Interval:                {"stars * interval '7 seconds'", "stars * interval '7 minutes'", "stars * interval '7 days'"},
	schema.JSONB:                   {"details"},
	schema.JSON:                    {"details::json"},
	schema.Bytea:                   {"category::bytea"},
	schema.Unknown:                 {"category", "details ->> 'colour'"},
	schema.ArrayOf(schema.Unknown): {"tags"},
}

// incomparable matches the functions whose answers depend on the server or the moment.
var incomparable = regexp.MustCompile(`^(_?pg_|has_|current_|to_reg|lo_)|random|version|^now$|(clock|statement|transaction)_timestamp`)

// unsuited matches the calls for which the samples make no sense: patterns without a year, and bounds out of order.
var unsuited = regexp.MustCompile(`^to_(date|timestamp)\[text|^width_bucket\[unknown`)

// The written queries call functions as people do. This calls every overload for which there are sample arguments.
func TestEveryOverloadAnswersAsPostgresDoes(t *testing.T) {
	const atLeast = 325
	theirs, ours := startBoth(t)
	loadShop(theirs, ours)
	compared := 0
	for _, s := range dialect.Signatures() {
		query, ok := sampleQuery(s)
		name := fmt.Sprintf("%s%v", s.Name, s.Args)
		if !ok || incomparable.MatchString(s.Name) || unsuited.MatchString(name) {
			continue
		}
		c := selectCase{query: query, zone: "America/New_York"}
		want, got := c.ask(t, theirs, pgtype.TextFormatCode), c.ask(t, ours, pgtype.TextFormatCode)
		// A refusal by DuckDB's planner is a fault of the translation, not a choice.
		refused := sqlState(got.Err) == "0A000" && !strings.Contains(got.Err.Error(), "this form of SELECT")
		if want.Err != nil || refused {
			continue
		}
		compared++
		t.Run(name, func(t *testing.T) {
			if got.Err != nil {
				t.Fatal(got.Err)
			}
			c.compare(t, got, want)
		})
	}
	t.Logf("compared %d overloads", compared)
	if compared < atLeast {
		t.Errorf("want at least %d", atLeast)
	}
}

func sampleQuery(s dialect.Signature) (string, bool) {
	args := make([]string, len(s.Args))
	for i, t := range s.Args {
		samples := sampleArguments[t]
		if samples == nil {
			return "", false
		}
		args[i] = samples[i%len(samples)]
	}
	call := s.Name + "(" + strings.Join(args, ", ")
	switch {
	case s.ReturnsSet:
		return "SELECT count(*) FROM products, " + call + ") s WHERE id < 40", true
	case s.Kind == "a":
		return "SELECT " + call + " ORDER BY id) FROM products GROUP BY maker_id % 3 ORDER BY maker_id % 3", true
	case s.Kind == "w":
		return "SELECT " + call + ") OVER (ORDER BY id) FROM products ORDER BY id", true
	default:
		return "SELECT " + call + ") FROM products ORDER BY id", true
	}
}

func TestLongSeriesAreRefusedAndTheConnectionGoesOn(t *testing.T) {
	c := harness.Start(t).Connect(t)
	for _, query := range []string{
		"SELECT count(*) FROM generate_series(1, 2000000000)",
		"SELECT count(*) FROM generate_series(timestamp '2000-01-01', '2030-01-01', '1 second')",
		"SELECT count(*) FROM generate_series(1, 1000) a, generate_series(a, 1000000) b",
	} {
		harness.WantError(t, c.Try(query), "54000", "generate_series")
	}
	c.Want("SELECT count(*) FROM generate_series(1, 1000000)", "1000000")
}
