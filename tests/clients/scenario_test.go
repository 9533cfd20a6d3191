//go:build clients

package clients

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// Every driver plays one scenario and must print one transcript.
//
// A program reads a step from each line of its input: the action, the statement and the arguments, separated by tabs.
// An argument is "type=text", or the type alone for NULL; the program binds it as its language's natural value.
// After each step it prints the answer and then stepEnd. A row is its values in PostgreSQL's text form, joined by "|".
// A refusal is "error", the SQLSTATE and the hint.
const stepEnd = "--\n"

// rounds is past the point at which every driver switches to prepared statements and binary values.
const rounds = 10

const (
	appUser     = "app"
	appPassword = "high-water-7"
)

type action string

const (
	actRun      action = "run"   // prints nothing
	actWrite    action = "write" // prints the row count
	actQuery    action = "query" // prints the rows
	actBatch    action = "batch" // runs the statement for each group of arguments; prints nothing
	actBegin    action = "begin"
	actCommit   action = "commit"
	actRollback action = "rollback"
	actCopyIn   action = "copy_in"  // loads pairs of arguments into songs (id, title); prints nothing
	actCopyOut  action = "copy_out" // prints the data
)

type argument struct {
	kind string
	text string
	null bool
}

type step struct {
	action    action
	statement string
	args      []argument
	want      []string
}

var placeholder = regexp.MustCompile(`\$\d+`)

// groups splits the arguments into one list for each execution or copied row.
func (s step) groups() [][]argument {
	width := len(placeholder.FindAllString(s.statement, -1))
	if s.action == actCopyIn {
		width = len(copiedColumns)
	}
	if width == 0 {
		return [][]argument{nil}
	}
	return slices.Collect(slices.Chunk(s.args, width))
}

var copiedColumns = []string{"id", "title"}

func integer(n int) argument    { return argument{kind: "int", text: strconv.Itoa(n)} }
func text(s string) argument    { return argument{kind: "text", text: s} }
func vector(s string) argument  { return argument{kind: "vector", text: s} }
func ddl(statement string) step { return step{action: actRun, statement: statement} }

func write(count int, statement string, args ...argument) step {
	return step{action: actWrite, statement: statement, args: args, want: []string{strconv.Itoa(count)}}
}

func query(statement string, args ...argument) step {
	return step{action: actQuery, statement: statement, args: args}
}

func (s step) gives(lines ...string) step {
	s.want = lines
	return s
}

var songSchema = []step{
	ddl(`CREATE TABLE songs (id bigint PRIMARY KEY, title text SEARCHABLE, live boolean, track smallint, ` +
		`seconds integer, plays bigint, gain real, price double precision, label varchar(20), code uuid, released date, ` +
		`recorded timestamp, added timestamptz, tags text[], extra jsonb, embedding vector(3))`),
	ddl(`CREATE SIGNAL play ON songs HALF LIFE '1 day'`),
}

const songColumns = `title, live, track, seconds, plays, gain, price, label, code, released, recorded, added, tags, extra, embedding`

// songValues has a value for each of songColumns, in the form in which it must come back.
var songValues = []argument{
	text(`Léon's "blue" 海 \ piano; $1 ? %s`),
	{kind: "bool", text: "t"},
	integer(-7),
	integer(70_000),
	integer(5_000_000_000),
	{kind: "float", text: "1.5"},
	{kind: "float", text: "0.1"},
	text("Tide"),
	{kind: "uuid", text: "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"},
	{kind: "date", text: "2024-02-29"},
	{kind: "timestamp", text: "2024-05-06 07:08:09.123"},
	{kind: "timestamptz", text: "2024-05-06 07:08:09.456+00"},
	{kind: "texts", text: "{jazz,solo}"},
	{kind: "json", text: `{"bpm": 90}`},
	vector("{0.5,0.25,-1}"),
}

// typeSteps write a value and a NULL of every type, and read them back by both routes.
func typeSteps(full, empty int) []step {
	const insert = `INSERT INTO songs (id, ` + songColumns + `) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)`
	nulls := slices.Clone(songValues)
	texts := make([]string, len(songValues))
	for i, value := range songValues {
		nulls[i] = argument{kind: value.kind, null: true}
		texts[i] = value.text
	}
	fullRow := strings.Join(texts, "|")
	emptyRow := strings.Repeat("NULL|", len(nulls)-1) + "NULL"
	return []step{
		write(1, insert, append([]argument{integer(full)}, songValues...)...),
		write(1, insert, append([]argument{integer(empty)}, nulls...)...),
		query(`RETRIEVE songs WHERE id IN ($1, $2) ORDER BY id RETURNING `+songColumns, integer(full), integer(empty)).
			gives(fullRow+"|full", emptyRow+"|full"),
		query(`SELECT `+songColumns+` FROM songs WHERE id IN ($1, $2) ORDER BY id`, integer(full), integer(empty)).
			gives(fullRow, emptyRow),
		query(`RETRIEVE songs WHERE live = $1 AND code = $2 AND released = $3 AND added = $4 AND tags @> $5 RETURNING id`,
			songValues[1], songValues[8], songValues[9], songValues[11], songValues[12]).gives(fmt.Sprint(full, "|full")),
	}
}

const (
	insertSong = `INSERT INTO songs (id, title, embedding) VALUES ($1, $2, $3)`
	signalPlay = `SIGNAL play ON songs ITEM $1 FOR USER $2`
)

// rankingSteps load three songs and their signals in batches, and rank them.
func rankingSteps(a, b, c int) []step {
	return []step{
		{action: actBatch, statement: insertSong, args: []argument{
			integer(a), text("harbour organ"), vector("{1,0,0}"),
			integer(b), text("harbour drums"), vector("{0,1,0}"),
			integer(c), text("desert drums"), vector("{0,0,1}"),
		}},
		{action: actBatch, statement: signalPlay, args: []argument{
			integer(b), text("ann"), integer(b), text("bob"), integer(c), text("ann"),
		}},
		write(1, `SIGNAL $1 ON songs ITEM $2 FOR USER $3 WEIGHT $4 AT $5 EVENT $6`,
			text("play"), integer(b), text("cy"), argument{kind: "float", text: "2.5"}, songValues[11], text(fmt.Sprint("e", b))),
		write(0, `SIGNAL play ON songs ITEM $1 EVENT $2`, integer(b), text(fmt.Sprint("e", b))),
		query(`RETRIEVE songs USING PROFILE $1 LIMIT $2 RETURNING _rank, title, count(play), total(play)`, text("top_all"), integer(2)).
			gives("1|harbour drums|3|4.5|full", "2|desert drums|1|1|full"),
		query(`SEARCH songs VECTOR $1 LIMIT $2 RETURNING title`, vector("{0.25,0,1}"), integer(2)).
			gives("desert drums|full", "harbour organ|full"),
		query(`SEARCH songs QUERY $1 VECTOR $2 LIMIT 1 RETURNING title`, text("harbour"), vector("{1,0,0.5}")).
			gives("harbour organ|full"),
		query(`SELECT s.title, count(*), sum(e.weight) FROM songs s JOIN songs.events e ON e.item_id = s.id `+
			`WHERE e.item_id >= $1 AND s.title LIKE $2 GROUP BY 1 ORDER BY 2 DESC`, integer(a), text("%drums")).
			gives("harbour drums|3|4.5", "desert drums|1|1"),
	}
}

func transactionSteps(kept, dropped int) []step {
	return []step{
		{action: actBegin},
		write(1, insertSong, integer(kept), text("kept"), vector("{1,1,0}")),
		write(1, signalPlay, integer(kept), text("ann")),
		{action: actCommit},
		{action: actBegin},
		write(1, insertSong, integer(dropped), text("dropped"), vector("{1,1,0}")),
		write(1, signalPlay, integer(kept), text("bob")),
		{action: actRollback},
		query(`UPDATE songs SET plays = $1 WHERE id >= $2 RETURNING title, plays`, integer(3), integer(kept)).gives("kept|3"),
		query(`RETRIEVE songs WHERE id >= $1 RETURNING title, count(play)`, integer(kept)).gives("kept|1|full"),
	}
}

// refusalSteps are refused when they commit, and must leave the connection usable.
func refusalSteps(song int, spentSession argument) []step {
	const limited = "error 53400 retry after N ms"
	signal := write(1, `SIGNAL play ON songs ITEM $1 FOR SESSION $2`, integer(song), spentSession)
	return []step{
		signal.gives(limited),
		{action: actBegin},
		signal,
		{action: actCommit, want: []string{limited}},
		query(`RETRIEVE songs WHERE titel = $1`, text("x")).gives(`error 42703 Perhaps you meant "title".`),
		query(`SELECT 1`).gives("1"),
	}
}

// schemaSteps make the same statements meet a new table in each round.
var schemaSteps = []step{
	ddl(`CREATE TABLE drafts (id text PRIMARY KEY)`),
	ddl(`ALTER TABLE drafts ADD COLUMN stars integer DEFAULT 4`),
	ddl(`CREATE SIGNAL like ON drafts`),
	ddl(`CREATE PROFILE best ON drafts ORDER BY stars + count(like) DESC`),
	write(1, `INSERT INTO drafts (id) VALUES ($1)`, text("d")),
	write(1, `SIGNAL like ON drafts ITEM $1`, text("d")),
	query(`RETRIEVE drafts USING PROFILE best LIMIT $1`, integer(5)).gives("1|5|d|4|full"),
	ddl(`DROP TABLE drafts`),
}

func copySteps(first, second int) []step {
	return []step{
		{action: actCopyIn, statement: `COPY songs (id, title) FROM STDIN`, args: []argument{
			integer(first), text("one"), integer(second), text("twó"),
		}},
		query(`RETRIEVE songs ORDER BY id RETURNING title`).gives("one|full", "twó|full"),
		{action: actCopyOut, statement: `COPY songs (title) TO STDOUT`, want: []string{"one", "twó"}},
		write(2, `DELETE FROM songs WHERE id >= $1`, integer(first)),
	}
}

// stage is a server that asks for a password, and the scenario to play on it.
type stage struct {
	address string
	steps   []step
}

// newStage leaves out the actions that a driver lacks.
func newStage(t *testing.T, lacking ...action) *stage {
	t.Helper()
	server := harness.Start(t)
	spentSession := secure(t, server)
	steps := slices.Clone(songSchema)
	for round := range rounds {
		id := 100 * round
		steps = slices.Concat(steps, schemaSteps, rankingSteps(id+1, id+2, id+3), typeSteps(id+4, id+5),
			transactionSteps(id+6, id+7), refusalSteps(id+6, spentSession),
			[]step{write(6, `DELETE FROM songs WHERE id > $1`, integer(id))})
		if !slices.Contains(lacking, actCopyIn) {
			steps = append(steps, copySteps(id+8, id+9)...)
		}
	}
	steps = slices.DeleteFunc(steps, func(s step) bool { return slices.Contains(lacking, s.action) })
	return &stage{address: server.Address, steps: steps}
}

// secure gives the server its first password, and returns a session of that role which has no tokens left.
func secure(t *testing.T, server *harness.Server) argument {
	t.Helper()
	server.Connect(t).Do(`CREATE ROLE ` + appUser + ` LOGIN PASSWORD '` + appPassword + `' IN ROLE tidal_admin`)
	_, err := pgx.Connect(t.Context(), "postgres://"+appUser+":wrong@"+server.Address)
	harness.WantError(t, err, "28P01")
	c := server.Connect(t, asApp)
	c.Do(`CREATE TABLE spent (id bigint PRIMARY KEY); CREATE SIGNAL token ON spent; CREATE SESSION POLICY slow RATE 0.001 BURST 1`)
	id := c.Record(`START SESSION AGENT 'driver' POLICY slow`)["session_id"]
	c.Do(`SIGNAL token ON spent ITEM 1 FOR SESSION $1`, id)
	return argument{kind: "int", text: fmt.Sprint(id)}
}

func appURL(address string) string {
	return "postgres://" + appUser + ":" + appPassword + "@" + address + "/tidal"
}

// script returns the scenario as the programs read it.
func (s *stage) script() string {
	var script strings.Builder
	for _, step := range s.steps {
		script.WriteString(string(step.action) + "\t" + step.statement)
		for _, arg := range step.args {
			script.WriteString("\t" + arg.kind)
			if !arg.null {
				script.WriteString("=" + arg.text)
			}
		}
		script.WriteString("\n")
	}
	return script.String()
}

var retryDelay = regexp.MustCompile(`retry after \d+ ms`)

// check compares a transcript with the expected one, and reports each statement's first wrong answer.
func (s *stage) check(t *testing.T, transcript string) {
	t.Helper()
	answers := strings.Split(retryDelay.ReplaceAllString(transcript, "retry after N ms"), stepEnd)
	if len(answers) != len(s.steps)+1 || answers[len(s.steps)] != "" {
		t.Fatalf("got %d answers to %d steps, and then %q", len(answers)-1, len(s.steps), answers[len(answers)-1])
	}
	reported := make(map[string]bool)
	for i, step := range s.steps {
		got := strings.TrimSuffix(answers[i], "\n")
		if want := strings.Join(step.want, "\n"); got != want && !reported[step.statement] {
			reported[step.statement] = true
			t.Errorf("step %d: %s %s\n got %q\nwant %q", i, step.action, step.statement, got, want)
		}
	}
}
