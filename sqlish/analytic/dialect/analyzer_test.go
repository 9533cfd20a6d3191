package dialect

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var testRelations = map[string]*Relation{
	"items": {
		Schema: "public", Name: "items", OID: 100, PrimaryKey: 0, Lookups: []int{0}, Bounded: true,
		Columns: []Column{
			{Name: "id", Type: schema.Int8}, {Name: "title", Type: schema.Varchar, Length: 20},
			{Name: "price", Type: schema.Float4}, {Name: "tags", Type: schema.TextArray},
			{Name: "at", Type: schema.Timestamptz}, {Name: "doc", Type: schema.JSONB},
		},
	},
	"stats": {
		Schema: "public", Name: "stats", OID: 101, PrimaryKey: -1, Lookups: []int{0},
		Columns: []Column{{Name: "id", Type: schema.Int8}, {Name: "views", Type: schema.Int4}},
	},
}

func translateForTest(text string, params ...schema.Type) (*Query, error) {
	return Translate(text, Env{Params: params, Relation: func(schemaName, name string) (*Relation, error) {
		if r := testRelations[name]; r != nil && (schemaName == "" || schemaName == r.Schema) {
			return r, nil
		}
		return nil, schema.Errorf(schema.UndefinedTable, "relation %q does not exist", name)
	}})
}

func mustTranslate(t *testing.T, text string, params ...schema.Type) *Query {
	t.Helper()
	q, err := translateForTest(text, params...)
	if err != nil {
		t.Fatalf("%.200s: %v", text, err)
	}
	return q
}

func printForTest(q *Query) string {
	return q.SQL(Bindings{
		Scan:    func(i int) string { return "scan(" + strconv.Itoa(i) + ")" },
		Param:   func(n int) string { return "param(" + strconv.Itoa(n) + ")" },
		Session: func(name string) string { return "session('" + name + "')" },
	})
}

func TestResultColumnsHavePostgresNamesAndTypes(t *testing.T) {
	for text, want := range map[string]string{
		`SELECT 1, 3000000000, 1.5, 'a', NULL`:                            "?column? integer, ?column? bigint, ?column? numeric, ?column? text, ?column? text",
		`SELECT id::text, 1::bigint, 'x'::varchar, 1 AS "A" FROM items`:   "id text, int8 bigint, varchar character varying, A integer",
		`SELECT count(*), (SELECT id FROM items), EXISTS (TABLE stats)`:   "count bigint, id bigint, exists boolean",
		`SELECT CASE WHEN true THEN 1 END, coalesce(1, 2.0), ARRAY[1]`:    "case integer, coalesce numeric, array integer[]",
		`SELECT CASE WHEN true THEN 1 ELSE id END, tags[1] FROM items`:    "id bigint, tags text",
		`SELECT * FROM (SELECT 1 AS views, 2 AS b) s NATURAL JOIN stats`:  "views integer, b integer, id bigint",
		`SELECT * FROM stats s(a), unnest(ARRAY['x']) WITH ORDINALITY u`:  "a bigint, views integer, u text, ordinality bigint",
		`SELECT NULL AS n UNION SELECT id FROM items`:                     "n bigint",
		`VALUES (1, 'a'), (2.5, NULL)`:                                    "column1 numeric, column2 text",
		`WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT n FROM r) TABLE r`: "n integer",
		`SELECT current_user, current_date`:                               "current_user name, current_date date",
	} {
		var got []string
		for _, c := range mustTranslate(t, text).Columns {
			got = append(got, c.Name+" "+c.Type.String())
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s:\n got %s\nwant %s", text, strings.Join(got, ", "), want)
		}
	}
}

func TestAPlainColumnKeepsItsProvenanceThroughSubqueries(t *testing.T) {
	got := mustTranslate(t, `SELECT title, lower(title) FROM (SELECT * FROM items) s`).Columns
	if want := (Column{Name: "title", Type: schema.Varchar, Length: 20, Table: 100, Number: 2}); got[0] != want {
		t.Errorf("got %+v, want %+v", got[0], want)
	}
	if got[1].Table != 0 {
		t.Errorf("a computed column claims to be %+v", got[1])
	}
}

func TestParametersTakeTheTypesTheyMeet(t *testing.T) {
	for text, want := range map[string]string{
		`SELECT $1, $2::int`: "[text integer]",
		`SELECT 1 FROM items WHERE id = ANY($1) AND title = $2 LIMIT $3`: "[bigint[] text bigint]",
		`SELECT 1 FROM items WHERE $1 IS NULL OR at > $1`:                "[timestamp with time zone]",
		`SELECT views + $1, lower($2) FROM stats WHERE $3`:               "[integer text boolean]",
		`SELECT coalesce($1, price), id IN ($2, $3) FROM items`:          "[real bigint bigint]",
	} {
		if got := fmt.Sprintf("%v", mustTranslate(t, text).Params); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestMistakesGetTheirConditionAndPosition(t *testing.T) {
	// A caret stands before the place that the error must point at.
	for text, want := range map[string]schema.Kind{
		`SELECT 'é', 1 ^)`:                                    schema.Syntax,
		`SELECT ^nope FROM items`:                             schema.UndefinedColumn,
		`SELECT 1 AS a FROM items WHERE ^a = 1`:               schema.UndefinedColumn,
		`SELECT ^"ID" FROM items`:                             schema.UndefinedColumn,
		`SELECT 1 FROM items, (SELECT ^title) s`:              schema.UndefinedColumn,
		`SELECT ^items.id FROM items i`:                       schema.UndefinedTable,
		`SELECT 1 FROM ^nope`:                                 schema.UndefinedTable,
		`SELECT ^id FROM items, stats`:                        schema.AmbiguousColumn,
		`SELECT 1 FROM items, items`:                          schema.DuplicateAlias,
		`SELECT ^title, count(*) FROM items`:                  schema.GroupingError,
		`SELECT ^title FROM items GROUP BY ROLLUP (id)`:       schema.GroupingError,
		`SELECT (SELECT ^views) FROM stats GROUP BY id`:       schema.GroupingError,
		`SELECT 1 FROM items WHERE ^count(*) > 1`:             schema.GroupingError,
		`SELECT 1 FROM items WHERE ^row_number() OVER () = 1`: schema.WindowingError,
		`SELECT id FROM items ORDER BY ^2`:                    schema.InvalidColumnReference,
		`SELECT DISTINCT ON (^id) id FROM items ORDER BY at`:  schema.InvalidColumnReference,
		`SELECT 1 FROM items WHERE id = ^'x'`:                 schema.InvalidText,
		`SELECT 1 FROM items WHERE id ^= title`:               schema.UndefinedFunction,
		`SELECT 1 FROM items WHERE ^id`:                       schema.TypeMismatch,
		`SELECT id FROM items UNION SELECT title FROM items`:  schema.TypeMismatch,
		`SELECT 1::^nope`:                                     schema.UndefinedObject,
		`SELECT $2`:                                           schema.IndeterminateType,
		`SELECT title ^COLLATE "en_US" FROM items`:            schema.Unsupported,
		`SELECT 1 FROM items ORDER BY ^doc`:                   schema.Unsupported,
		`SELECT (SELECT ^count(views) FROM items) FROM stats`: schema.Unsupported,
	} {
		_, err := translateForTest(strings.Replace(text, "^", "", 1))
		e, ok := errors.AsType[*schema.Error](err)
		if !ok || e.Kind != want || e.Position != strings.Index(text, "^")+1 {
			t.Errorf("%s: got %#v, want kind %d", text, err, want)
		}
	}
}

func describeLookups(q *Query) string {
	var scans []string
	for _, scan := range q.Scans {
		if scan.Lookup == nil {
			scans = append(scans, "all")
			continue
		}
		var values []string
		for _, v := range scan.Lookup.Values {
			if v.Param > 0 {
				values = append(values, "$"+strconv.Itoa(v.Param))
			} else {
				values = append(values, v.Value.String())
			}
		}
		scans = append(scans, strings.Join(values, ","))
	}
	return strings.Join(scans, " ")
}

func TestAScanIsNarrowedOnlyWhereTheAnswerStaysTheSame(t *testing.T) {
	for rest, want := range map[string]string{
		`items WHERE id = 1 AND price > 2`:                                    "1",
		`items WHERE $1 = id`:                                                 "$1",
		`items WHERE id = ANY($1)`:                                            "$1",
		`items WHERE id IN (1, '2') OR id = ANY('{3}')`:                       "1,2,3",
		`(SELECT id AS k FROM (TABLE items) a) b WHERE k = 1`:                 "1",
		`items JOIN stats USING (id) WHERE id = 1`:                            "1 1",
		`items i LEFT JOIN stats s ON s.id = i.id WHERE i.id = 1`:             "1 1",
		`items i LEFT JOIN stats s ON s.id = i.id AND i.id = 1`:               "all all",
		`items i LEFT JOIN stats s ON s.id = i.id AND s.id = 1`:               "all 1",
		`items i FULL JOIN stats s ON s.id = 1 AND i.id = 1`:                  "all all",
		`items i WHERE NOT EXISTS (SELECT FROM stats WHERE i.id = 1)`:         "all all",
		`items i WHERE id = 1 AND EXISTS (SELECT FROM stats WHERE id = i.id)`: "1 1",
		`items i LEFT JOIN LATERAL (SELECT i.id AS k) s ON k = 1`:             "all",
		`items WHERE id = 1 OR price = 2`:                                     "all",
		`items WHERE NOT id = 1`:                                              "all",
		`items WHERE (id = 1) IS NOT TRUE`:                                    "all",
		`items WHERE id = 1.5`:                                                "all",
		`(SELECT id FROM items LIMIT 5) s WHERE id = 1`:                       "all",
		`(SELECT id, row_number() OVER () FROM items) s WHERE id = 1`:         "all",
		`(WITH w AS (TABLE items) SELECT a.id FROM w a, w b) s WHERE id = 1`:  "all",
	} {
		if got := describeLookups(mustTranslate(t, "SELECT 1 FROM "+rest)); got != want {
			t.Errorf("%s: got %s, want %s", rest, got, want)
		}
	}
	if got := describeLookups(mustTranslate(t, `SELECT 1 FROM items WHERE id = $1`, schema.Int2)); got != "$1" {
		t.Errorf("with a smallint parameter: got %s", got)
	}
}

func TestOnlyLiteralsAndParametersAreAnsweredWithoutADatabase(t *testing.T) {
	row, ok := mustTranslate(t, `SELECT 1, 'a', $1::int`).Constant([]schema.Value{schema.NewInt(schema.Int4, 7)})
	if !ok || fmt.Sprint(row) != "[1 a 7]" {
		t.Errorf("got %v, %v", row, ok)
	}
	for _, text := range []string{`SELECT 1 WHERE false`, `SELECT 1 LIMIT 0`, `SELECT 1 FROM items`, `SELECT now()`} {
		if row, ok := mustTranslate(t, text).Constant(nil); ok {
			t.Errorf("%s: got %v", text, row)
		}
	}
}

func TestNothingButReadingKnownRelationsIsTranslated(t *testing.T) {
	forbidden := []string{
		`SELECT * FROM read_csv('data.csv')`, `SELECT * FROM "data.csv"`, `SELECT * FROM glob('*')`,
		`SELECT * FROM duckdb_tables`, `SELECT * FROM duckdb_settings()`, `SELECT * FROM main.sqlite_master`,
		`SELECT * FROM query('SELECT 1')`, `SELECT "getenv"('HOME')`, `SELECT pg_read_file('data.csv')`,
		`SELECT go_0(1, 'a')`, `SELECT "::"('a')`, `SELECT * FROM t1`, `SELECT t1.c0 FROM items`,
		`SELECT * FROM (WITH duckdb_tables AS (SELECT 1) SELECT 1) a, duckdb_tables`,
		`SELECT 1 INTO made`, `SELECT * FROM items FOR UPDATE`, `SELECT 1::"INT); DROP TABLE items; --"`,
		`WITH gone AS (DELETE FROM items RETURNING id) SELECT 1`, `WITH RECURSIVE n AS (INSERT INTO items VALUES (1)) SELECT 1`,
		`DELETE FROM items`, `COPY items TO 'out.csv'`, `LOAD 'own'`, `CREATE EXTENSION own`, `SELECT 1; SELECT 2`,
	}
	places := []string{`%s`, `SELECT * FROM (%s) s`, `WITH w AS (%s) SELECT 1`, `SELECT EXISTS (%s)`, `SELECT 1 UNION (%s)`}
	for _, place := range places {
		mustTranslate(t, fmt.Sprintf(place, "SELECT 1"))
		for _, inner := range forbidden {
			text := fmt.Sprintf(place, inner)
			if _, err := translateForTest(text); err == nil || schema.IsKind(err, schema.Internal) {
				t.Errorf("%s: got %v, want a refusal", text, err)
			}
		}
	}
}

var stringLiteral = regexp.MustCompile(`'[^']*'`)

// checkContained fails if the word "marker", which only names and strings hold, is printed outside a string.
func checkContained(t *testing.T, text string, q *Query) {
	t.Helper()
	sql := printForTest(q)
	code := stringLiteral.ReplaceAllString(sql, "")
	if strings.Contains(code, "marker") || strings.ContainsAny(code, "';\x00") || strings.Contains(code, "--") {
		t.Errorf("%s became %s", text, sql)
	}
}

var hostileQueries = []string{
	`SELECT 1 AS "marker""; --" FROM items AS "marker" ("marker') --")`,
	`WITH marker(marker) AS (SELECT 'marker''); --') SELECT marker FROM marker`,
	`SELECT E'marker\\'' marker', $$marker' $1 ${now} «marker»$$ || title FROM items`,
	`SELECT '{"marker'',", marker}'::text[], '{"marker''": 1}'::jsonb /* marker */`,
	`SELECT count(*) OVER marker FROM items WINDOW marker AS (ORDER BY 'marker')`,
	`SELECT id, count(*) FROM items JOIN stats USING (id) WHERE 'marker' = ANY(tags) GROUP BY CUBE (1) LIMIT $1`,
}

func TestNamesNeverReachDuckDBAndStringsStayStrings(t *testing.T) {
	for _, text := range hostileQueries {
		checkContained(t, text, mustTranslate(t, text))
	}
	for _, text := range []string{"SELECT 'a\x00b'", `SELECT E'a\000b'`, `SELECT U&'a\0000b'`, "SELECT '\xff'"} {
		if _, err := translateForTest(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestQueriesThatAreTooDeepOrGrowTooFastAreRefused(t *testing.T) {
	const n = 20_000
	for _, text := range []string{
		"SELECT " + strings.Repeat("(", n) + "1" + strings.Repeat(")", n),
		"SELECT 1" + strings.Repeat("+1", n),
		"SELECT 1" + strings.Repeat("::int", n),
		"SELECT 1" + strings.Repeat("+t.or", n),
		"SELECT 1" + strings.Repeat(" BETWEEN 1 AND 2 IS TRUE", n),
		"SELECT 1, 2" + strings.Repeat(" UNION SELECT 1, 2", n),
		"SELECT FROM items" + strings.Repeat(" JOIN items ON true AND true", n),
		"SELECT " + strings.Repeat("CASE WHEN true THEN ", n) + "1" + strings.Repeat(" END", n),
		"SELECT " + strings.Repeat("nullif(", 60) + "1" + strings.Repeat(", 2)", 60),
		strings.Repeat("SELECT (r, r) AS r FROM (", 60) + "SELECT 1 AS r" + strings.Repeat(") s", 60),
		"SELECT 1" + strings.Repeat("+1", 2*maxNesting),
		"SELECT 1 FROM (SELECT 1)" + strings.Repeat(" CROSS JOIN (SELECT 1)", 2*maxJoined),
		"SELECT 1 FROM items GROUP BY ()" + strings.Repeat(", CUBE (id, title, price)", 20),
	} {
		if _, err := translateForTest(text); !schema.IsKind(err, schema.LimitExceeded) {
			t.Errorf("%.60s…: got %v", text, err)
		}
	}
	mustTranslate(t, "SELECT 1 FROM items WHERE id IN (0"+strings.Repeat(", -1", n)+")"+strings.Repeat(" OR id = 1", 2000))
}

func FuzzTranslate(f *testing.F) {
	for _, text := range hostileQueries {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		q, err := translateForTest(text)
		if e, ok := errors.AsType[*schema.Error](err); err != nil && (!ok || e.Kind == schema.Internal) {
			t.Fatalf("%q: %v", text, err)
		}
		if err == nil {
			checkContained(t, text, q)
		}
	})
}
