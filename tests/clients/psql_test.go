//go:build clients

package clients

import (
	"regexp"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const movieLensScript = `CREATE TABLE movies (id bigint PRIMARY KEY, title text SEARCHABLE WEIGHT 2, genres text SEARCHABLE);
CREATE SIGNAL rating ON movies HALF LIFE '30 days';
\copy movies FROM 'movies.csv' (FORMAT csv, HEADER)
\copy movies.events (user_id, item_id, weight, at) FROM 'ratings.csv' (FORMAT csv, HEADER, SIGNAL 'rating')
RETRIEVE movies USING PROFILE top_all LIMIT 3 RETURNING id, title, count(rating);
RETRIEVE movies WHERE count(rating) >= 50 ORDER BY total(rating) / count(rating) DESC LIMIT 3;
RETRIEVE movies USING PROFILE trending AT '2018-09-24 15:00+00' DIVERSITY 2 PER genres LIMIT 10;
SEARCH movies QUERY 'leon' LIMIT 3;
`

// movieLensAnswers matches the whole of psql's unaligned output, with tabs between the fields.
var movieLensAnswers = regexp.MustCompile(`^CREATE TABLE
CREATE SIGNAL
COPY 9742
COPY 100836
id\ttitle\tcount\tdegradation_level
356\tForrest Gump \(1994\)\t329\tfull
318\tShawshank Redemption, The \(1994\)\t317\tfull
296\tPulp Fiction \(1994\)\t307\tfull
\(3 rows\)
_rank\t_score\tid\ttitle\tgenres\tdegradation_level
1\t4\.42902\d+\t318\t.*
2\t4\.2890625\t858\t.*
3\t4\.27293\d+\t2959\t.*
\(3 rows\)
_rank\t.*
(\d+\t.*\tfull\n){10}\(10 rows\)
_rank\t.*
1\t[\d.]+\t293\tLéon: The Professional .*
(.*\n)*$`)

func TestPsqlLoadsAndRanksMovieLens(t *testing.T) {
	t.Parallel()
	dir := harness.Data(t, "ml-latest-small")
	psql := harness.Program(t, "psql", "--no-psqlrc", "--no-align", "--field-separator=\t", "--set=ON_ERROR_STOP=1", harness.Start(t).URL())
	psql.Dir = dir
	if !movieLensAnswers.MatchString(run(t, psql, movieLensScript)) {
		t.Errorf("the output does not match\n%s", movieLensAnswers)
	}
}

func TestPsqlPointsAtAnErrorAndCarriesOn(t *testing.T) {
	t.Parallel()
	psql := harness.Program(t, "psql", "--no-psqlrc", harness.Start(t).URL())
	output := run(t, psql, `CREATE TABLE posts (id bigint PRIMARY KEY, title text);
RETRIEVE posts WHERE titel = 'x';
INSERT INTO posts VALUES (1, 'x');
`)
	const want = `ERROR:  column "titel" does not exist
LINE 1: RETRIEVE posts WHERE titel = 'x';
                             ^
HINT:  `
	if !strings.Contains(output, want) || !strings.HasSuffix(output, "INSERT 0 1\n") {
		t.Errorf("want the last statement's tag, after\n%s", want)
	}
}

// psqlRefusal matches an error at VERBOSITY verbose, up to the end of its step.
var psqlRefusal = regexp.MustCompile(`(?m)^ERROR:  (\w{5}): (?:.*\n)*?HINT:  (.*\n)`)

func TestPsqlPlaysTheScenario(t *testing.T) {
	t.Parallel()
	stage := newStage(t)
	var script strings.Builder
	for _, step := range stage.steps {
		script.WriteString(psqlCommands(step) + `\echo '--'` + "\n")
	}
	psql := harness.Program(t, "psql", "--no-psqlrc", "--quiet", "--no-align", "--tuples-only", "--pset=null=NULL",
		"--set=VERBOSITY=verbose")
	output := run(t, stage.pointed(t, psql), script.String())
	stage.check(t, psqlRefusal.ReplaceAllString(output, "error $1 $2"))
}

func psqlCommands(s step) string {
	var commands strings.Builder
	switch s.action {
	case actBegin, actCommit, actRollback:
		return string(s.action) + ";\n"
	case actCopyIn:
		for _, row := range s.groups() {
			commands.WriteString(row[0].text + "\t" + row[1].text + "\n")
		}
		return s.statement + ";\n" + commands.String() + "\\.\n"
	case actRun, actWrite, actQuery, actBatch, actCopyOut:
		for _, args := range s.groups() {
			commands.WriteString(withLiterals(s.statement, args) + `\;`)
		}
	}
	sent := strings.TrimSuffix(commands.String(), `\;`) + ";\n"
	if s.action == actWrite {
		return sent + "\\if :ERROR\n\\else\n\\echo :ROW_COUNT\n\\endif\n"
	}
	return sent
}

func withLiterals(statement string, args []argument) string {
	return placeholder.ReplaceAllStringFunc(statement, func(string) string {
		arg := args[0]
		args = args[1:]
		if arg.null {
			return "NULL"
		}
		return "'" + strings.ReplaceAll(arg.text, "'", "''") + "'"
	})
}
