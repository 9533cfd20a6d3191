package layout

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var movies = &Table{
	Name:    "movies",
	Columns: []Column{{Name: "id", Type: schema.Int8, Key: true}, {Name: "title", Type: schema.Text}, {Name: "box_office", Type: schema.Float8}},
	Signals: []string{"page_view"},
}

// outcome plans an import into movies. It gives the statements, each on one line, and then what is read from each row.
func outcome(t *testing.T, content string, options Options, table *Table) ([]string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	options.Table, options.Zone = movies.Name, time.UTC
	source, err := records.Open(t.Context(), path, records.Options{IsKey: options.IsKey})
	must(t, err)
	defer source.Close()
	planner := NewPlanner(source, options)
	must(t, source.Each(io.Discard, func(record *records.Record) error {
		planner.Add(record)
		return nil
	}))
	plan, err := planner.Plan(table)
	if err != nil {
		return nil, err
	}
	var lines []string
	for _, statement := range plan.Statements {
		lines = append(lines, strings.Join(strings.Fields(statement), " "))
	}
	err = source.Each(io.Discard, func(record *records.Record) error {
		var cells []string
		for _, target := range plan.Targets {
			value, err := target.Read(record)
			if err != nil {
				return err
			}
			cells = append(cells, target.Column+"="+value)
		}
		lines = append(lines, strings.Join(cells, " "))
		return nil
	})
	return lines, err
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestPlanSendsEachFieldToItsColumn(t *testing.T) {
	for _, test := range []struct {
		name, content string
		options       Options
		table         *Table
		want          []string
	}{{
		name:    "a new table gets its key, roles and searchable columns",
		content: "Title,movieId,Author,Published,Genres,zip\nHeat,1,mann,2024-01-31,Crime|Drama,10115\n",
		options: Options{Split: map[string]string{"genres": "|"}},
		want: []string{
			"CREATE TABLE movies ( movie_id bigint PRIMARY KEY, title text SEARCHABLE WEIGHT 2, author text CREATOR, published date CREATED, genres text[] SEARCHABLE, zip text )",
			`movie_id=1 title=Heat author=mann published=2024-01-31 genres={"Crime","Drama"} zip=10115`,
		},
	}, {
		name:    "only the first vector is one",
		content: `{"sku":"007","embedding":[0.5,1],"vector":[1.5,2],"owner":{"id":3}}`,
		want: []string{
			"CREATE TABLE movies ( sku text PRIMARY KEY, embedding vector(2), vector jsonb, owner jsonb )",
			`sku=007 embedding=[0.5,1] vector=[1.5,2] owner={"id":3}`,
		},
	}, {
		name:    "the user's choices win",
		content: "n,year,junk\n1,1995,x\n",
		options: Options{Key: "n", Map: map[string]string{"junk": "", "year": "made"}, Types: map[string]string{"made": "SMALLINT"}},
		want:    []string{"CREATE TABLE movies ( n bigint PRIMARY KEY, made smallint )", "n=1 made=1995"},
	}, {
		name:    "headers match a table in any spelling, and a column follows the file's decimal mark",
		content: "BoxOffice;other;ID\n1.234;2,5;7\n",
		table:   movies,
		want:    []string{"id=7 box_office=1234"},
	}, {
		name:    "events find their columns by other names, and make the missing signals",
		content: "id,movie,action,uid,ts,session_id\n90,1,PageView,5.0,1706709900,4\n91,2,Thumbs Down,6,1706709901,4\n",
		options: Options{Events: true},
		table:   movies,
		want: []string{
			"CREATE SIGNAL IF NOT EXISTS thumbs_down ON movies VALUE -1",
			"item_id=1 signal=page_view user_id=5 at=2024-01-31T14:05:00Z",
			"item_id=2 signal=thumbs_down user_id=6 at=2024-01-31T14:05:01Z",
		},
	}, {
		name:    "a date and a time of day are joined",
		content: "item,stars,date,time\n1,4.5,31/01/2024,2:05 PM\n",
		options: Options{Events: true, Signal: "Rating", Map: map[string]string{"stars": "weight"}},
		table:   movies,
		want:    []string{"CREATE SIGNAL IF NOT EXISTS rating ON movies", "item_id=1 weight=4.5 at=2024-01-31T14:05:00Z"},
	}} {
		t.Run(test.name, func(t *testing.T) {
			if got, err := outcome(t, test.content, test.options, test.table); err != nil || !slices.Equal(got, test.want) {
				t.Errorf("got %q and error %v\nwant %q", got, err, test.want)
			}
		})
	}
}

func TestWhatStaysInDoubtIsRefused(t *testing.T) {
	views := Options{Events: true, Signal: "view"}
	for _, test := range []struct {
		content string
		options Options
		table   *Table
		want    string
	}{
		{content: "id,n\n", want: "no rows of data"},
		{content: "a,b\n1,2\n", want: "name it with --key"},
		{content: "id;n\n1;1.234\n", want: "--decimal point or --decimal comma"},
		{content: "id,day\n1,01/02/2024\n", want: "--date-order dmy, mdy or ymd"},
		{content: "id,date\n1,45322\n", want: "--date-order serial"},
		{content: "id,n\n1,1\n2,2\n3,many\n", want: `"many" on line 4 does not fit among values of type bigint`},
		{content: "id,n\n1.23E+15,1\n", want: "a spreadsheet has rounded"},
		{content: "id,n\n1,1\n", options: Options{Types: map[string]string{"n": "text); DROP TABLE x"}}, want: "--type knows no type"},
		{content: "id,n\n1,1\n", options: Options{Map: map[string]string{"m": "n"}}, want: `--map names "m"`},
		{content: "id,n\n1,1\n", options: Options{Map: map[string]string{"n": "m"}}, table: movies, want: `--map sends "n" to "m"`},
		{content: "id,title\n,a\n", table: movies, want: "id needs a value"},
		{content: "item,n\n1,1\n", options: Options{Events: true}, table: movies, want: "give --signal NAME"},
		{content: "item,action\n1,positive\n", options: Options{Events: true}, table: movies, want: `"positive" cannot be the name of a signal`},
		{content: "id,film_id\n1,1\n", options: views, table: movies, want: "name it with --key"},
		{content: "item,seen\n1,2024-01-31\n", options: views, table: movies, want: `column "seen" holds times`},
	} {
		if got, err := outcome(t, test.content, test.options, test.table); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q gives %q and error %v, want an error that says %q", test.content, got, err, test.want)
		}
	}
}
