package exec_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

// keyKind is a type of key, with a table of that name.
type keyKind struct {
	name string
	// declared are the types that drivers give to its parameters, and casts those that they write.
	declared []schema.Type
	casts    []string
	text     func(n int) string
}

var keyKinds = []keyKind{
	{"int4", []schema.Type{schema.Int2, schema.Int4}, []string{"integer", "bigint"}, func(n int) string { return fmt.Sprint(n - 3) }},
	{"int8", []schema.Type{schema.Int8}, []string{"bigint"}, func(n int) string { return fmt.Sprint((n - 3) << (n % 2 * 33)) }},
	{"text", []schema.Type{schema.Text, schema.Varchar}, []string{"text", "varchar"}, func(n int) string { return []string{"é", "Z", "o'", "$1"}[n%4] + fmt.Sprint(n) }},
	{"varchar", []schema.Type{schema.Text}, []string{"text", "varchar"}, func(n int) string { return strings.Repeat("a", n) + "b" }},
	{"uuid", []schema.Type{schema.UUID}, []string{"uuid"}, func(n int) string { return fmt.Sprintf("%02x000000-0000-0000-0000-00000000000a", n*37%256) }},
}

const lookupRows = 12

// lookup is a generated SELECT by key.
type lookup struct {
	*rand.Rand
	keyKind
	literal bool
	types   []schema.Type
	args    []string
}

func (l *lookup) oneOf(choices ...string) string { return choices[l.IntN(len(choices))] }

func quoted(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

func (l *lookup) param(text string, declared schema.Type) string {
	if l.IntN(2) == 0 {
		declared = schema.Unknown
	}
	l.types, l.args = append(l.types, declared), append(l.args, text)
	return fmt.Sprint("$", len(l.args))
}

func (l *lookup) key() string {
	text := l.text(l.IntN(lookupRows + 3))
	switch {
	case !l.literal && l.IntN(8) == 0:
		return l.param("NULL", l.declared[0])
	case !l.literal:
		text = l.param(text, l.declared[l.IntN(len(l.declared))])
	case !l.declared[0].IsInteger() || l.IntN(3) == 0:
		text = quoted(text)
	case text[0] == '-':
		return text
	}
	cast := l.oneOf(l.casts...)
	return l.oneOf(text, text, text+"::"+cast, "CAST("+text+" AS "+cast+")")
}

func (l *lookup) keys(key func() string) string {
	keys := make([]string, []int{1, 2, 5, 40}[l.IntN(4)])
	for i := range keys {
		keys[i] = key()
	}
	return strings.Join(keys, ",")
}

func (l *lookup) array() string {
	text := "{" + l.keys(func() string { return l.oneOf("NULL", l.text(l.IntN(lookupRows)), l.text(l.IntN(lookupRows))) }) + "}"
	if l.literal {
		text = quoted(text)
	} else {
		text = l.param(l.oneOf(text, text, text, "{}", "NULL"), schema.ArrayOf(l.declared[0]))
	}
	return text + l.oneOf("", "::"+l.oneOf(l.casts...)+"[]")
}

func (l *lookup) count() string {
	if l.literal || l.IntN(2) == 0 {
		return l.oneOf("0", "1", "3", "21")
	}
	return l.param(l.oneOf("1", "2", "NULL"), schema.Int4)
}

func (l *lookup) statement() string {
	from, table := l.name, l.oneOf(l.name, `"public"."`+l.name+`"`)
	if l.IntN(2) == 0 {
		from, table = table+l.oneOf(` AS "T"`, ` "T"`), `"T"`
	}
	id := l.oneOf("id", table+`."id"`)
	text := "SELECT " + l.oneOf("*", table+".*", `1 AS "a"`, id+" AS pk, v, r, "+table+".s, id, 7") + " FROM " + from + " WHERE "
	switch l.IntN(6) {
	case 0:
		text += id + " = ANY(" + l.array() + ")"
	case 1:
		text += id + " IN (" + l.keys(l.key) + ")"
	case 2:
		text += l.key() + " = " + id + " OR " + id + "=" + l.key()
	case 3:
		text += "(" + id + " = " + l.key() + " AND 1=1) /* traced */"
	default:
		text += id + " = " + l.key()
	}
	if l.IntN(2) == 0 {
		text += " ORDER BY " + id + l.oneOf("", " ASC", " DESC", " DESC NULLS LAST, s")
	}
	for _, clause := range []string{" LIMIT ", " OFFSET "} {
		if l.IntN(3) == 0 {
			text += clause + l.count()
		}
	}
	return text
}

// answer returns all that a client can learn of the statement.
func (l *lookup) answer(t *testing.T, s *connection, text string) string {
	t.Helper()
	statement := s.mustPrepare(t, text, l.types...)
	args := make([]schema.Value, len(l.args))
	for i, arg := range l.args {
		var err error
		if args[i] = schema.Null(statement.Params()[i]); arg != "NULL" {
			args[i], err = schema.Parse(statement.Params()[i], arg, nil)
		}
		check(t, err)
	}
	result, err := s.Execute(t.Context(), statement, args, true)
	if err != nil {
		t.Fatalf("%s %q: %v", text, l.args, err)
	}
	answer := fmt.Sprintf("%v %v %s\n", statement.Params(), result.Columns, result.Tag)
	for _, v := range result.Values {
		answer += fmt.Sprintf("%s %t %s; ", v.Type(), v.IsNull(), v)
	}
	return answer
}

func TestLookupsByKeyNeedNoDuckDBAndGiveItsAnswers(t *testing.T) {
	d := newDatabase(t)
	general := d.connect(t)
	without := &database{executor: exec.New(d.db)}
	without.executor.Close() // from here on it fails whatever needs DuckDB
	direct := without.connect(t)
	for _, k := range keyKinds {
		general.must(t, fmt.Sprintf(`CREATE TABLE %s (b boolean, id %[1]s PRIMARY KEY, r real, f float8, s varchar(9), d date, at timestamptz,
			wall timestamp, tags text[], j jsonb, v vector(2), small smallint)`, k.name))
		for n := range lookupRows {
			values := `true, 0.1, '-Infinity', 'ü', '0001-01-01', '2024-03-10 01:02:03.000004', '9999-12-31', '{a,NULL,""}', '{"b":1.50,"a":[]}', '[0.1,-2]', -1`
			if n%3 == 0 {
				values = strings.Repeat("NULL, ", 10) + "NULL"
			}
			general.must(t, fmt.Sprintf("INSERT INTO %s (id, b, r, f, s, d, at, wall, tags, j, v, small) VALUES (%s, %s)",
				k.name, quoted(k.text(n*5%lookupRows)), values))
		}
	}
	if err := direct.query("SELECT * FROM int4 WHERE id > 1", func(*exec.Result) {}); !schema.IsKind(err, schema.ShuttingDown) {
		t.Fatalf("a scan without DuckDB gave %v", err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	const lookups = 500
	for i := range lookups {
		for _, k := range keyKinds {
			for _, s := range []*connection{general, direct} {
				if i == lookups/2 {
					s.must(t, fmt.Sprintf("BEGIN; DELETE FROM %s WHERE id = %s; UPDATE %[1]s SET s = 'new' WHERE id = %[3]s; INSERT INTO %[1]s (id) VALUES (%[4]s)",
						k.name, quoted(k.text(1)), quoted(k.text(2)), quoted(k.text(lookupRows))))
				}
			}
		}
		l := &lookup{Rand: random, keyKind: keyKinds[i%len(keyKinds)], literal: random.IntN(2) == 0}
		text := l.statement()
		if got, want := l.answer(t, direct, text), l.answer(t, general, "WITH unused AS (SELECT 1) "+text); got != want {
			t.Fatalf("%s %q\n got %s\nwant %s", text, l.args, got, want)
		}
	}
}

func TestLookupsByKeyKeepTheLimitsOfAResult(t *testing.T) {
	d := newDatabase(t)
	d.executor.LimitSelects(analytic.Limits{ResultRows: 2})
	s := d.connect(t)
	s.must(t, "CREATE TABLE t (id bigint PRIMARY KEY); INSERT INTO t VALUES (1), (2), (3)")
	if err := s.query("SELECT * FROM t WHERE id IN (1, 2, 3)", func(*exec.Result) {}); !schema.IsKind(err, schema.LimitExceeded) {
		t.Errorf("three rows gave %v", err)
	}
	if got := s.must(t, "SELECT * FROM t WHERE id IN (1, 2, 3) OFFSET 2"); !slices.Equal(got, []schema.Value{schema.NewInt(schema.Int8, 3)}) {
		t.Errorf("the last row is %v", got)
	}
}
