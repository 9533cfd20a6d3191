package tests

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// The oracle is the same test on an array that the translator cannot see into, which DuckDB walks for each row.
func TestLongListsGiveWhatWalkingThemGives(t *testing.T) {
	t.Parallel()
	c := harness.Start(t).Connect(t)
	random := rand.New(rand.NewPCG(14, 5))
	for _, kind := range []struct {
		column, list string
		value        func(n int) string
	}{
		{"bigint", "int", func(n int) string { return fmt.Sprint(n - 20) }},
		{"int", "bigint", func(n int) string { return fmt.Sprint(n - 20) }},
		{"real", "real", func(n int) string { return fmt.Sprint(float32(n) / 10) }},
		{"real", "float8", func(n int) string { return fmt.Sprint(float64(n) / 10) }},
		{"float8", "float8", func(n int) string {
			return fmt.Sprint([]float64{math.NaN(), math.Copysign(0, -1), 0, float64(n)}[min(n, 3)])
		}},
		{"text", "text", func(n int) string { return fmt.Sprint("é'<", n) }},
		{"uuid", "uuid", func(n int) string { return fmt.Sprintf("%02x000000-0000-0000-0000-000000000000", 4*n) }},
		{"date", "date", func(n int) string { return fmt.Sprint(1950+n, "-03-01") }},
		{"timestamptz", "timestamptz", func(n int) string { return fmt.Sprint(1950+n, "-03-01T00:00:00Z") }},
	} {
		array := func(n, from, to int, more ...string) string {
			for range n {
				more = append(more, kind.value(from+random.IntN(to-from)))
			}
			return "{" + strings.Join(more, ",") + "}"
		}
		literal := func(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
		rows := []string{"(0, NULL::" + kind.column + ", NULL::" + kind.list + "[])", "(1, NULL, '{}')", "(2, NULL, '{NULL}')"}
		for n := range 60 {
			rows = append(rows, fmt.Sprintf("(%d, %s, %s)", n+3, literal(kind.value(n)), literal(array(1+n%7*4, 0, 4+n%5*10))))
		}
		tests := []string{"x = ANY(L)", "x <> ALL(L)", "x < ANY(L)", "x >= ALL(L)", "x = ALL(L)", "x <> ANY(L)", "a && L", "L && a", "a @> L", "a <@ L", "L @> L"}
		query := func(list string) string {
			return fmt.Sprintf("SELECT %s FROM (VALUES %s) t (id, x, a) ORDER BY id",
				strings.ReplaceAll(strings.Join(tests, ", "), "L)", list+")"), strings.Join(rows, ", "))
		}
		for i, test := range tests {
			if !strings.HasSuffix(test, ")") {
				tests[i] = "(" + strings.ReplaceAll(test, "L", "(L)") + ")"
			}
		}
		cast := "::" + kind.list + "[]"
		for _, list := range []string{array(50, 0, 40), array(50, 10, 40, "NULL"), array(50, 0, 3), array(50, 5, 6), array(3, 0, 9)} {
			var elements []string
			for element := range strings.SplitSeq(strings.Trim(list, "{}"), ",") {
				elements = append(elements, strings.Replace(literal(element), "'NULL'", "NULL", 1)+"::"+kind.list)
			}
			built := "ARRAY[" + strings.Join(elements, ", ") + "]"
			want := c.Rows(query("(SELECT " + built + ")" + cast))
			for form, got := range map[string][]string{
				"a parameter": c.Rows(query("$1"+cast), list),
				"a literal":   c.Rows(query(literal(list) + cast)),
				"ARRAY[…]":    c.Rows(query(built)),
			} {
				if !slices.Equal(got, want) {
					t.Errorf("%s against %s%s as %s:\n got %q\nwant %q", kind.column, list, cast, form, got, want)
				}
			}
		}
	}
}

func TestManyRowsAreTestedAgainstALongListInLittleMemory(t *testing.T) {
	t.Parallel()
	_, c := startWithItems(t, "--select-memory=8MB")
	const keys = 100_000
	ids, titles, written := make([]int64, keys), make([]string, keys), make([]string, keys)
	for i := range ids {
		ids[i], titles[i], written[i] = int64(2*i), fmt.Sprint("item ", 2*i), fmt.Sprint(2*i)
	}
	for condition, args := range map[string][]any{
		"id = ANY($1)": {ids}, "id <> ALL($1)": {ids}, "title = ANY($1)": {titles}, "ARRAY[title] && $1": {titles},
		"ARRAY[id] <@ $1": {ids}, "id - 10000 > ANY($1)": {ids},
		"id IN (" + strings.Join(written, ",") + ")":           nil,
		"id + 0 = ANY('{" + strings.Join(written, ",") + "}')": nil,
	} {
		if got := c.Rows("SELECT count(*) FROM items WHERE "+condition, args...); got[0] != fmt.Sprint(reportItems/2) {
			t.Errorf("%.30s holds for %s rows, want half", condition, got[0])
		}
	}
	got := c.Rows(`SELECT id = ANY($1), count(*) FROM items GROUP BY id = ANY($1) ORDER BY 1`, ids)
	equal(t, "the groups", strings.Join(got, ", "), "false 10000, true 10000")
}
