package loader

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/layout"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var posts = &layout.Table{
	Name:    "Posts",
	Columns: []layout.Column{{Name: "id", Type: schema.Int8, Key: true}, {Name: "title", Type: schema.Text}},
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openSource(t *testing.T, content string) *records.Source {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	source, err := records.Open(t.Context(), path, records.Options{})
	must(t, err)
	t.Cleanup(func() { _ = source.Close() })
	source.Name = "input"
	return source
}

func eachRecord(t *testing.T, source *records.Source, visit func(*records.Record)) {
	t.Helper()
	must(t, source.Each(io.Discard, func(record *records.Record) error {
		visit(record)
		return nil
	}))
}

// encoded returns an import into posts, whose only item is 1, as it is just before it sends its rows.
func encoded(t *testing.T, content string, options layout.Options) (*job, []row) {
	t.Helper()
	options.Table, options.Zone = posts.Name, time.UTC
	j := &job{Options: Options{Layout: options, Output: io.Discard}, source: openSource(t, content)}
	planner := layout.NewPlanner(j.source, options)
	eachRecord(t, j.source, planner.Add)
	var err error
	j.plan, err = planner.Plan(posts)
	must(t, err)
	_, err = j.keys.Write([]byte("1\n"))
	must(t, err)
	var c chunk
	eachRecord(t, j.source, func(record *records.Record) { j.encode(&c, record) })
	return j, c.rows
}

func TestRowsBecomeLinesOfCopy(t *testing.T) {
	for _, test := range []struct {
		name, content string
		options       layout.Options
		statement     string
		want          []string
	}{{
		name:      "items",
		content:   "title,id\n\"a\tb\nc\\\",1\n,2\nlost,x\nn/a,3\n",
		statement: `COPY "Posts" (id, title) FROM STDIN (FORMAT text, ON_CONFLICT 'update')`,
		want:      []string{"1\ta\\tb\\nc\\\\\n", "2\t\\N\n", "bad", "3\tn/a\n"},
	}, {
		name:      "events",
		content:   "item,user,event_id\n1,ann,e1\n2,n/a,NULL\n",
		options:   layout.Options{Events: true, Signal: "Page View"},
		statement: `COPY "Posts".events (item_id, user_id, event_id) FROM STDIN (FORMAT text, SIGNAL 'page_view')`,
		want:      []string{"1\tann\te1\n", "orphan 2\t\\N\t\\N\n"},
	}} {
		t.Run(test.name, func(t *testing.T) {
			j, rows := encoded(t, test.content, test.options)
			var got []string
			for _, r := range rows {
				switch {
				case r.problem != nil:
					got = append(got, "bad")
				case r.orphan:
					got = append(got, "orphan "+string(r.data))
				default:
					got = append(got, string(r.data))
				}
			}
			if !slices.Equal(got, test.want) || j.copyStatement() != test.statement {
				t.Errorf("got %s with %q\nwant %s with %q", j.copyStatement(), got, test.statement, test.want)
			}
		})
	}
}

// The row on line 3 is never sent, so the server's second line is the file's fourth.
const weightedViews = "item,Weight\n1,1\nx,1\n2,-1\n1,2\n"

var views = layout.Options{Events: true, Signal: "view"}

func TestRefusalIsBlamedOnTheRowThatCausedIt(t *testing.T) {
	for _, test := range []struct {
		refusal pgconn.PgError
		index   int
		problem string
	}{
		{pgconn.PgError{Code: "22003", Message: "too big", Where: `COPY Posts.events, line 1, column item_id: "1"`}, 0, `line 2, column "item": too big`},
		{pgconn.PgError{Code: "22023", Message: "negative (line 2)", Where: "COPY Posts.events, line 2"}, 2, `line 4, column "Weight": negative`},
		{pgconn.PgError{Code: "55000", Message: "closed", Where: "COPY Posts.events, line 3"}, 3, "line 5: closed"},
		{pgconn.PgError{Code: "22023", Where: "COPY Posts.events, line 4"}, -1, ""},
		{pgconn.PgError{Code: "53100", Where: "COPY Posts.events, line 1"}, -1, ""},
		{pgconn.PgError{Code: "54000"}, -1, ""},
	} {
		j, rows := encoded(t, weightedViews, views)
		index := j.blame(rows, &test.refusal)
		if index != test.index {
			t.Errorf("%s at %q is blamed on row %d, want %d", test.refusal.Code, test.refusal.Where, index, test.index)
		} else if index >= 0 && !strings.Contains(rows[index].problem.Error(), test.problem) {
			t.Errorf("the problem is %q, want it to say %q", rows[index].problem, test.problem)
		}
	}
}

func TestCommittedRowsAreCountedAndBadOnesSetAside(t *testing.T) {
	path := filepath.Join(t.TempDir(), "bad.csv")
	for _, want := range []string{"item,Weight\nx,1\n", "item,Weight\nx,1\nx,1\n"} {
		j, rows := encoded(t, weightedViews, views)
		var err error
		j.rejects, err = openRejects(path, j.source)
		must(t, err)
		must(t, j.account(rows, 2))
		j.rejects.close()
		if want := (tally{stored: 2, duplicates: 1, orphans: 1, unread: 1, lastLine: 5}); j.tally != want {
			t.Errorf("the tally is %+v, want %+v", j.tally, want)
		}
		if got, err := os.ReadFile(path); err != nil || string(got) != want {
			t.Errorf("the bad rows are %q with error %v, want %q", got, err, want)
		}
	}
	if _, err := openRejects(path, openSource(t, "id,title\n1,a\n")); err == nil {
		t.Error("another input may add its bad rows to the same file")
	}
}
