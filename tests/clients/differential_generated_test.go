//go:build clients

package clients

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var (
	seedFlag       = flag.Uint64("seed", 1, "the seed of the generated expressions; 0 draws one")
	countFlag      = flag.Int("expressions", 1000, "how many expressions to generate")
	statementsFlag = flag.String("statements", "select,retrieve,update,delete", "the statements to try them in")
)

var (
	// argumentTypes finds what makes several messages of one kind of refusal.
	argumentTypes = regexp.MustCompile(`^ERROR: |\(.*`)

	trialZones = []string{"UTC", "UTC", "America/New_York", "Europe/Berlin", "Australia/Lord_Howe"}
	// assignedColumns are those that an UPDATE may set to an expression of each type.
	assignedColumns = map[string][]string{
		"bool": {"b"}, "int": {"n", "big", "f"}, "long": {"big", "f"}, "decimal": {"n", "f", "r"}, "float": {"f", "n"}, "odd": {"f"},
		"rounded": {"f"}, "text": {"s"}, "date": {"d", "at"}, "wall": {"ts", "at"}, "instant": {"at", "ts", "d"}, "texts": {"tags"}, "json": {"j"},
	}
)

func TestGeneratedExpressionsAnswerAsPostgresDoes(t *testing.T) {
	seed := cmp.Or(*seedFlag, rand.Uint64N(1e9))
	random, g := rand.New(rand.NewPCG(seed, 0)), readGrammar(t)
	rows, err := os.ReadFile("testdata/expressions/rows.sql")
	if err != nil {
		t.Fatal(err)
	}
	j := judge{t: t, counts: map[string]int{}, reported: map[string]bool{}}
	j.theirs, j.ours = startBoth(t)
	j.theirs.Do(string(rows))
	j.ours.Do(string(rows))
	for compared := 0; compared < *countFlag; {
		e := g.draw(random, oneOf(random, wholeTypes), 1+random.IntN(3), random.IntN(3) > 0)
		c := trial{expression: e, statement: "select", zone: oneOf(random, trialZones), filters: random.IntN(3) > 0, choice: random.IntN(6)}
		// Literals without a type can leave PostgreSQL unable to choose a function.
		if strings.HasPrefix(j.ask(j.theirs, c).state, "42") {
			j.counts["not valid in PostgreSQL, and drawn again"]++
			continue
		}
		compared++
		for c.statement = range strings.SplitSeq(*statementsFlag, ",") {
			j.try(c)
		}
	}
	t.Logf("-seed %d -expressions %d", seed, *countFlag)
	for _, outcome := range slices.Sorted(maps.Keys(j.counts)) {
		t.Logf("%6d %s", j.counts[outcome], outcome)
	}
}

// trial is an expression in a statement.
type trial struct {
	*expression
	statement, zone string
	// filters puts a condition in WHERE, and choice picks among the columns that could be assigned.
	filters bool
	choice  int
}

func (c trial) isFilter() bool { return c.filters && c.typ == "bool" }

func (c trial) assigns() bool {
	return c.statement == "update" && !c.isFilter() && assignedColumns[c.typ] != nil
}

// sql returns a statement whose rows are a key and a value.
func (c trial) sql() string {
	where, value, assignment := "", c.String(), "b = b"
	switch {
	case c.isFilter():
		where, value = " WHERE "+value, "true"
	case c.assigns():
		columns := assignedColumns[c.typ]
		value = columns[c.choice%len(columns)]
		assignment = value + " = " + c.String()
	}
	switch c.statement {
	case "select":
		return "SELECT id, " + value + " FROM t" + where
	case "retrieve":
		return "RETRIEVE t" + where + " RETURNING id, " + value
	case "update":
		return "UPDATE t SET " + assignment + where + " RETURNING id, " + value
	default:
		return "DELETE FROM t" + cmp.Or(where, " WHERE id > 0") + " RETURNING id, " + value
	}
}

// answer is what a server made of a trial.
type answer struct {
	values         map[string][]byte // by key
	oid            uint32
	state, message string
	warned         bool
}

type judge struct {
	t            *testing.T
	theirs, ours *harness.Client
	counts       map[string]int
	// reported holds the forms that have shown a difference in a statement, so that each is printed once.
	reported map[string]bool
}

func (j *judge) ask(client *harness.Client, c trial) answer {
	if client == j.theirs && c.statement == "retrieve" {
		c.statement = "select"
	}
	client.Do("BEGIN; SET LOCAL TIME ZONE '" + c.zone + "'")
	defer client.Do("ROLLBACK")
	client.Notices = nil
	result := client.PgConn().ExecParams(j.t.Context(), c.sql(), nil, nil, nil, nil).Read()
	a := answer{values: map[string][]byte{}, state: sqlState(result.Err)}
	a.warned = slices.ContainsFunc(client.Notices, func(n *pgconn.Notice) bool { return n.Severity == "WARNING" })
	if result.Err != nil {
		a.message = result.Err.Error()
		return a
	}
	for _, row := range result.Rows {
		a.values[string(row[0])], a.oid = row[1], result.FieldDescriptions[1].DataTypeOID
	}
	return a
}

// try counts the outcome of a trial, and reports a difference by the smallest part that shows one.
func (j *judge) try(c trial) {
	outcome, difference := j.decide(c)
	if difference != "" {
		c, outcome, difference = j.shrink(c, outcome, difference)
	}
	j.counts[c.statement+": "+outcome]++
	if key := c.statement + c.text; difference != "" && !j.reported[key] {
		j.reported[key] = true
		j.t.Errorf("\nSET TIME ZONE '%s'; %s;\n    %s", c.zone, c.sql(), difference)
	}
}

func (j *judge) shrink(c trial, outcome, difference string) (trial, string, string) {
	operandFails := false
	for _, part := range c.parts() {
		smaller := c
		smaller.expression, smaller.filters = part, false
		if outcome, difference := j.decide(smaller); difference != "" {
			return j.shrink(smaller, outcome, difference)
		}
		operandFails = operandFails || j.ask(j.theirs, smaller).state != ""
	}
	guards := strings.HasPrefix(c.text, "CASE") || strings.HasPrefix(c.text, "coalesce")
	theyFail, weFail := j.ask(j.theirs, c).state != "", j.ask(j.ours, c).state != ""
	if operandFails && (theyFail || weFail && !guards) {
		return c, "an operand that fails was computed by one server only", ""
	}
	return c, outcome, difference
}

// decide names the outcome of a trial, and describes the difference if it is not a permitted one.
func (j *judge) decide(c trial) (outcome, difference string) {
	const differs = "DIFFERENT"
	got, want := j.ask(j.ours, c), j.ask(j.theirs, c)
	difference = c.contrast(got, want)
	switch {
	case difference == "" && want.state != "":
		return "the same error", ""
	case difference == "":
		return "the same answer", ""
	case c.statement == "select":
		return differs, difference
	case got.state == "0A000" && c.has("select"):
		return "refused: " + argumentTypes.ReplaceAllString(got.message, ""), ""
	case got.state == "0A000" || !c.has("differs") && (!c.has("zoned") || c.zone == "UTC"):
		return differs, difference
	case (c.assigns() || c.isFilter() && c.statement != "retrieve") && !got.warned && got.state == "":
		return differs, difference + ", without a WARNING"
	}
	read := c
	read.statement = "retrieve"
	if difference = c.contrast(got, j.ask(j.ours, read)); difference != "" && !c.assigns() {
		return differs, difference + ", as RETRIEVE gives"
	}
	return "one of the three documented differences", ""
}

// contrast describes the first difference between two answers, or returns "".
func (c trial) contrast(got, want answer) string {
	switch {
	case got.state != want.state:
		return fmt.Sprintf("got %s, want %s", cmp.Or(got.message, "an answer"), cmp.Or(want.message, "an answer"))
	case c.isFilter() && !maps.EqualFunc(got.values, want.values, bytes.Equal), len(got.values) != len(want.values):
		return fmt.Sprintf("got the rows %v, want %v", slices.Sorted(maps.Keys(got.values)), slices.Sorted(maps.Keys(want.values)))
	case c.statement == "select" && got.oid != want.oid:
		return fmt.Sprintf("got the type %d, want %d", got.oid, want.oid)
	}
	for _, key := range slices.Sorted(maps.Keys(want.values)) {
		if g, w := got.values[key], want.values[key]; (g == nil) != (w == nil) || !bytes.Equal(g, w) && !c.sameValue(got.oid, want.oid, string(g), string(w)) {
			return fmt.Sprintf("row %s: got %s, want %s", key, shown(g), shown(w))
		}
	}
	return ""
}

// sameValue reports whether two different texts are one value.
func (c trial) sameValue(gotOID, wantOID uint32, got, want string) bool {
	switch wantOID {
	case pgtype.IntervalOID:
		return c.statement != "select" && inHours(got) == inHours(want)
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.Float4OID, pgtype.Float8OID:
		g, _ := strconv.ParseFloat(got, 64)
		w, _ := strconv.ParseFloat(want, 64)
		switch {
		case c.typ == "rounded":
			return math.Abs(g-w) <= doubleTolerance*math.Abs(w)
		case wantOID == pgtype.NumericOID && gotOID == pgtype.Float8OID: // only SELECT has the type numeric
			return g == w
		}
		exactGot, ok := new(big.Rat).SetString(got)
		exactWant, alsoOK := new(big.Rat).SetString(want)
		return ok && alsoOK && exactGot.Cmp(exactWant) == 0
	default:
		return false
	}
}

// inHours reads an interval, taking a day as 24 hours.
func inHours(text string) pgtype.Interval {
	const microsPerDay = 86_400_000_000
	var v pgtype.Interval
	if err := v.Scan(text); err != nil {
		panic(err)
	}
	return pgtype.Interval{Months: v.Months, Microseconds: int64(v.Days)*microsPerDay + v.Microseconds}
}
