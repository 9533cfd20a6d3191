package tests

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const cleanItems = "id,title,unitPrice,published\n007,Café,1234.5,2024-02-13 10:00:00\n8,\"Knots, ropes\",2.25,2024-03-01 23:30:00\n"

func importCommand(t *testing.T, url, input string, arguments ...string) *exec.Cmd {
	command := harness.Command(t, slices.Concat([]string{"import", "--url", url}, arguments)...)
	command.Stdin = strings.NewReader(input)
	return command
}

// wantImport runs an import of standard input, and checks whether it succeeds and what it says.
func wantImport(t *testing.T, server *harness.Server, input, flags string, succeeds bool, mentions ...string) {
	t.Helper()
	output, err := importCommand(t, server.URL(), input, append(strings.Fields(flags), "-")...).CombinedOutput()
	if (err == nil) != succeeds {
		t.Fatalf("import %s ended with %v:\n%s", flags, err, output)
	}
	for _, mention := range mentions {
		if !strings.Contains(string(output), mention) {
			t.Errorf("import %s does not say %q:\n%s", flags, mention, output)
		}
	}
}

func encoded(t *testing.T, as encoding.Encoding, text string) string {
	text, err := as.NewEncoder().String(text)
	must(t, err)
	return text
}

func gzipped(t *testing.T, text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, text)
	must(t, err)
	must(t, w.Close())
	return out.String()
}

// viewLog has n views of post 1, each by another user.
func viewLog(n int) string {
	var log strings.Builder
	log.WriteString("user,post_id,action\n")
	for i := range n {
		fmt.Fprintf(&log, "u%d,1,view\n", i)
	}
	return log.String()
}

const importedViews = `RETRIEVE posts WHERE id = 1 RETURNING count(view)`

func TestImportGivesTheSameRowsHoweverTheFileWasSaved(t *testing.T) {
	server, c := startWithPosts(t)
	first := `{"id":"007","title":"Café","unit_price":1234.5,"published":"2024-02-13T11:00:00+01:00"}`
	second := `{"title":"Knots, ropes","id":8,"unit_price":2.25,"published":1709335800}`
	for table, form := range map[string]struct{ file, flags string }{
		"clean":   {file: cleanItems},
		"marked":  {file: "\ufeff" + strings.ReplaceAll(cleanItems, "\n", "\r\n")},
		"wide":    {file: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanItems)},
		"western": {file: encoded(t, charmap.Windows1252, strings.ReplaceAll(cleanItems, "\n", "\r"))},
		"zipped":  {file: gzipped(t, cleanItems)},
		"titled":  {file: "My shop,,,\nExported,2024-05-01,,\n\n" + cleanItems + ",,,\n"},
		"lines":   {file: first + "\n\n" + second},
		"listed":  {file: "[\n" + first + ",\n" + second + "\n]\n"},
		"german":  {file: "ID;Title;Unit Price;Published\n007;Café;1.234,5;13.02.2024 10:00\n8;Knots, ropes;2,25;01.03.2024 23:30\n"},
		"us": {
			file:  "id\ttitle\tunit_price\tpublished\n007\tCafé\t1,234.50\tFeb 13, 2024 5:00 AM\n8\tKnots, ropes\t2.25\t3/1/2024 6:30 PM\n",
			flags: "--timezone America/New_York --date-order mdy",
		},
		"headless": {
			file:  "007::Café::1234.5::1707818400\n8::Knots, ropes::2.25::1709335800000\n",
			flags: "--delimiter :: --columns id,title,unit_price,published",
		},
	} {
		wantImport(t, server, form.file, "--table "+table+" "+form.flags, true, "id text PRIMARY KEY", "published timestamptz CREATED", "imported 2 items")
		equal(t, table, c.CopyOut("COPY "+table+" (id, title, unit_price, published) TO STDOUT"),
			"007\tCafé\t1234.5\t2024-02-13 10:00:00+00\n8\tKnots, ropes\t2.25\t2024-03-01 23:30:00+00\n")
	}
}

func TestImportRefusesWhatIsAmbiguousAndNamesTheFlag(t *testing.T) {
	server, c := startWithPosts(t)
	for _, test := range []struct{ file, place, flag, want string }{
		{"id,v\n1,01/02/2024\n", `"01/02/2024" on line 2`, "--date-order dmy", "1\t2024-02-01\n"},
		{"id;v\n1;1.234\n", `"1.234" on line 2`, "--decimal comma", "1\t1234\n"},
		{"id,v\n1,\"1,234\"\n", `"1,234" on line 2`, "--decimal comma", "1\t1.234\n"},
		{encoded(t, charmap.Windows1251, "id,v\n1,Привет\n"), "line 2", "--encoding windows-1251", "1\tПривет\n"},
		{encoded(t, charmap.Windows1250, "id,v\n1,Dvořák\n"), "line 2", "--encoding windows-1250", "1\tDvořák\n"},
		{"id,v\n1.23E+15,a\n", `"1.23E+15" on line 2`, "--type id=text", "1.23E+15\ta\n"},
		{"id,v\n1,5\n2,6\n3,soon\n", `"soon" on line 4`, "--type v=text", "1\t5\n2\t6\n3\tsoon\n"},
		{"1,a\n", "line 1", "--columns id,v", "1\ta\n"},
	} {
		wantImport(t, server, test.file, "--table t", false, test.place, strings.Fields(test.flag)[0], "Nothing was stored")
		wantImport(t, server, test.file, "--table t "+test.flag, true)
		equal(t, test.flag, c.CopyOut("COPY t TO STDOUT"), test.want)
		c.Do("DROP TABLE t")
	}
}

func TestImportSettlesTypesFromTheLastRowToo(t *testing.T) {
	server, c := startWithPosts(t)
	var file strings.Builder
	for i := range 30_000 {
		fmt.Fprintf(&file, "%d;01/02/2024;1.500\n", i)
	}
	wantImport(t, server, "id;day;size\n"+file.String()+"007;13/02/2024;2,5\n", "--table t", true)
	c.Want(`SELECT id, day::text, size FROM t WHERE id IN ('7', '007') ORDER BY id`, "007 2024-02-13 2.5", "7 2024-02-01 1500")
}

func TestImportCreatesATableFromAnyHeaders(t *testing.T) {
	server, c := startWithPosts(t)
	file := `SKU,_x,degradation_level,Name,name,,"a""); DROP TABLE posts",select,Author,genres,embedding,` + strings.Repeat("é", 40) + "\n" +
		`a1,1,2,b,c,d,e,true,ann,x|y z,"[0.5,1]",f` + "\n"
	wantImport(t, server, file, "--table t --split genres=| --dry-run", true, "sku text PRIMARY KEY", "degradation_level_2 bigint", "name_2 text",
		"column_6 text", `"select" boolean`, "author text CREATOR", "genres text[] SEARCHABLE", "embedding vector(2)")
	harness.WantError(t, c.Try("RETRIEVE t"), "42P01")
	wantImport(t, server, file, "--table t --split genres=|", true)
	wantImport(t, server, "Sku,AUTHOR,other\na1,bob,1\n", "--table t", true, `ignoring "other"`, "1 row replaced")
	equal(t, "the row", c.CopyOut("COPY t (sku, name, author, genres) TO STDOUT"), "a1\tb\tbob\t{x,\"y z\"}\n")
}

func TestImportStopsAtABadRowOrSetsItAside(t *testing.T) {
	server, c := startWithPosts(t)
	const header, refusedByServer, refusedByClient = "user,post_id,action,weight\n", "b,1,view,-1\n", "c,x,view,1\n"
	log := header + "a,1,view,1\n\n" + refusedByServer + refusedByClient + "d,1,View,1\ne,99,skip,1\n"
	wantImport(t, server, log, "--table none --events", false, "import its items first")
	wantImport(t, server, log, "--table posts --events", false, "skip ON posts VALUE -1", `line 4, column "weight"`, "including line 2 are stored")
	c.Want(importedViews, "1")

	bad := filepath.Join(t.TempDir(), "bad.csv")
	wantImport(t, server, log, "--table posts --events --skip-bad-rows "+bad, true, `line 5, column "post_id"`, "2 bad rows", "1 event named an item")
	c.Want(importedViews, "2")
	if output, err := importCommand(t, server.URL(), "", "--table=posts", "--events", "--skip-bad-rows", bad, bad).CombinedOutput(); err == nil {
		t.Errorf("the input was taken as the file for bad rows:\n%s", output)
	}
	kept, err := os.ReadFile(bad)
	must(t, err)
	equal(t, "the file of bad rows", string(kept), header+refusedByServer+refusedByClient)
}

func TestImportKnowsEventsByTheirContent(t *testing.T) {
	server, c := startWithPosts(t)
	const flags = "--table posts --events"
	wantImport(t, server, viewLog(3), flags, true, "imported 3 events")
	wantImport(t, server, gzipped(t, viewLog(3)), flags, true, "nothing new")
	wantImport(t, server, viewLog(5), flags, true, "imported 2 events")
	wantImport(t, server, strings.Replace(viewLog(6), "u2", "other", 1), flags, false, "--force")
	wantImport(t, server, viewLog(4), flags, false, "--force")
	wantImport(t, server, "user,post_id,action,event_id\nz,1,view,e\nz,1,view,e\n", flags, true, "imported 1 event ", "1 duplicate")
	c.Want(importedViews, "6")
	wantImport(t, server, viewLog(5), flags+" --force", true, "imported 5 events")
	c.Want(importedViews, "11")

	const header, older = "post_id,action,time\n", "2,view,2024-01-01 10:00\n"
	wantImport(t, server, header+older, flags, true, "imported 1 event")
	wantImport(t, server, header+"2,view,2024-01-02 10:00\n"+older, flags, false, "line 3 is the first row", "--force")

	c.Do("DROP TABLE posts; CREATE TABLE posts (id bigint PRIMARY KEY); INSERT INTO posts VALUES (1)")
	wantImport(t, server, viewLog(5), flags, true, "imported 5 events")
}

func TestImportWaitsWhenItIsRateLimited(t *testing.T) {
	server, c := startWithPosts(t)
	c.Do(`CREATE SESSION POLICY paced RATE 100 BURST 10`)
	log := "post_id,action,visit\n" + strings.Repeat(fmt.Sprintln("1,view,", startSession(c, `AGENT 'a' POLICY paced`)), 40)
	wantImport(t, server, log, "--table posts --events --map visit=session_id", true, "imported 40 events")
	c.Want(importedViews, "40")
}

// commitProxy passes connections on to the server. It cuts the first that sends the nth COMMIT, after the server has
// answered and before the client hears of it, having called atCut.
func commitProxy(t *testing.T, server *harness.Server, nth int32, atCut func()) (url string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	var commits atomic.Int32
	relay := func(from, to net.Conn, passes func([]byte) bool) {
		defer to.Close()
		for buffer := make([]byte, 64<<10); ; {
			n, err := from.Read(buffer)
			if err != nil || !passes(buffer[:n]) {
				return
			}
			_, _ = to.Write(buffer[:n])
		}
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			upstream, err := net.Dial("tcp", server.Address)
			if err != nil {
				return
			}
			go relay(client, upstream, func([]byte) bool { return true })
			go relay(upstream, client, func(answer []byte) bool {
				cut := bytes.Contains(answer, []byte("COMMIT\x00")) && commits.Add(1) == nth
				if cut {
					atCut()
				}
				return !cut
			})
		}
	}()
	return "postgres://tidal@" + listener.Addr().String() + "/tidal?sslmode=disable"
}

func TestImportCountsEachEventOnceWhenTheAnswerToACommitIsLost(t *testing.T) {
	server, c := startWithPosts(t)
	var cut atomic.Bool
	url := commitProxy(t, server, 2, func() { cut.Store(true) })
	output, err := importCommand(t, url, viewLog(50_000), "--table=posts", "--events", "-").CombinedOutput()
	if err != nil || !cut.Load() || !bytes.Contains(output, []byte("imported 50000 events")) {
		t.Errorf("the import ended with %v, and its connection was cut: %v\n%s", err, cut.Load(), output)
	}
	c.Want(importedViews, "50000")
}

func TestImportThatWasKilledResumes(t *testing.T) {
	server, c := startWithPosts(t)
	pid := make(chan int, 1)
	url := commitProxy(t, server, 1, func() { _ = syscall.Kill(<-pid, syscall.SIGKILL) })
	importer := harness.Launch(t, importCommand(t, url, viewLog(50_000), "--table=posts", "--events", "-"))
	pid <- importer.PID()
	equal(t, "the exit code", importer.Wait(), -1)
	c.Want(importedViews, "20000")

	server.Kill()
	server.Restart()
	wantImport(t, server, viewLog(50_000), "--table posts --events", true, "imported 30000 events", "20000 rows imported earlier")
	server.Connect(t).Want(importedViews, "50000")
}

func TestImportsOfOneFileAtOnceCountEachEventOnce(t *testing.T) {
	server, c := startWithPosts(t)
	var importers []*harness.Process
	for range 3 {
		importers = append(importers, harness.Launch(t, importCommand(t, server.URL(), viewLog(70_000), "--table=posts", "--events", "-")))
	}
	for _, importer := range importers {
		if importer.Wait() != 0 && !strings.Contains(importer.Output(), "another import") {
			t.Error(importer.Output())
		}
	}
	c.Want(importedViews, "70000")
}

func TestImportOfMovieLensMatchesAPlainCopy(t *testing.T) {
	if testing.Short() {
		t.Skip("smaller imports take the same paths")
	}
	t.Parallel()
	copied, lines := startWithMovies(t)
	want := copied.Connect(t)
	copyRatings(t, want, lines)

	server, dir := harness.Start(t), harness.Data(t, "ml-latest-small")
	for _, step := range [][2]string{{"movies.csv", ""}, {"ratings.csv", "--events --signal rating --map movieId=item_id --map rating=weight"}} {
		file, err := os.ReadFile(filepath.Join(dir, step[0]))
		must(t, err)
		wantImport(t, server, string(file), "--table movies "+step[1], true)
	}
	for _, query := range []string{
		`RETRIEVE movies USING PROFILE top_all LIMIT 100 RETURNING %s, _score`,
		`RETRIEVE movies AT '2018-09-25' ORDER BY %[1]s LIMIT 10000 RETURNING %[1]s, genres, count(rating), total(rating), count(rating, '30d')`,
	} {
		server.Connect(t).Want(fmt.Sprintf(query, "movie_id"), want.Rows(fmt.Sprintf(query, "id"))...)
	}
}

func TestImportTakesTheRowsOutOfAnObjectThatWrapsThem(t *testing.T) {
	server, c := startWithPosts(t)
	const rows = `[{"id":1,"v":"a"},` + "\n" + `{"id":2,"v":"b"}]`
	for _, file := range []string{
		`{"data":` + rows + `}`,
		`{"count":2,"errors":[],"fields":["id","v"],"page":{"links":[{"id":9}]},"data":` + strings.ReplaceAll(rows, "\n", "") + `,"next":null}`,
	} {
		wantImport(t, server, file, "--table t", true, `from the array "data"`, "imported 2 items")
		equal(t, file, c.CopyOut("COPY t TO STDOUT"), "1\ta\n2\tb\n")
		c.Do("DROP TABLE t")
	}
	wantImport(t, server, `{"data":`+rows, "--table t", false, "broken at or after line 2")
	wantImport(t, server, `{"a":[{"id":1}],"b":[{"id":2}]}`, "--table t", false, "the file is one object")
	wantImport(t, server, `{"reviews":[{"id":1},{"id":2}],"id":7}`, "--table t", true, "reviews jsonb")
	equal(t, "an item with a list of objects", c.CopyOut("COPY t (id) TO STDOUT"), "7\n")
}

func TestImportJoinsTheDateAndTheTimeOfAnEvent(t *testing.T) {
	server, c := startWithPosts(t)
	const header, flags = "post_id,Date,Time\n", "--table posts --events --signal view --timezone Europe/Berlin"
	wantImport(t, server, header+"1,13.02.2024,\n", flags, false, "line 2", "not a time of day")
	wantImport(t, server, header+"1,13.02.2024,25:00\n", flags, false, `"25:00" in column "Time"`)
	wantImport(t, server, header+"1,13.02.2024 09:00,10:00\n", flags, false, "not a plain date")
	wantImport(t, server, header+"1,13.02.2024,1707818400\n", flags, false, "--map time=at")
	day := time.Now().AddDate(0, 0, -2).Format(time.DateOnly)
	wantImport(t, server, header+"1,"+day+",2:05 PM\n1,"+day+",23:30:15Z\n", "--table posts --events --signal view --timezone Asia/Tokyo", true,
		`joining "Date" and "Time" into at`, "imported 2 events")
	equal(t, "times", c.CopyOut("COPY posts.events (at) TO STDOUT"), day+" 05:05:00+00\n"+day+" 23:30:15+00\n")
}

func TestImportReadsStandardInputWhenNoFileIsNamed(t *testing.T) {
	server, c := startWithPosts(t)
	if output, err := importCommand(t, server.URL(), "id,v\n1,a\n", "--table", "t").CombinedOutput(); err != nil {
		t.Fatalf("import ended with %v:\n%s", err, output)
	}
	equal(t, "rows", c.CopyOut("COPY t TO STDOUT"), "1\ta\n")
}

func TestImportDoesNotMergeRowsBetweenStrayQuotes(t *testing.T) {
	server, c := startWithPosts(t)
	const file = "id\ttitle\n1\t\"Weird Al\n2\tsingle 12\"\n"
	wantImport(t, server, file, "--table t", false, "line 2", "--quotes yes", "--quotes no", "Nothing was stored")
	wantImport(t, server, file, "--table plain --quotes no", true)
	equal(t, "unquoted", c.CopyOut("COPY plain TO STDOUT"), "1\t\"Weird Al\n2\tsingle 12\"\n")
	wantImport(t, server, file, "--table quoted --quotes yes", true)
	equal(t, "quoted", c.CopyOut("COPY quoted TO STDOUT"), "1\tWeird Al\\n2\\tsingle 12\n")
	wantImport(t, server, "id,title\n1,\"two\nlines\"\n", "--table prose", true, "imported 1 item")
}

func TestImportKeepsCodesAndVersionsAsText(t *testing.T) {
	server, c := startWithPosts(t)
	const file = "id,firmware,app_version,seat,price,size,account,code_size\n" +
		`1,1.1,2.10,2E3,1.10,1.10,="00123",1.5e3` + "\n" + `2,1.10,3.0,14,1.1,2.50,"=""45""",7` + "\n"
	wantImport(t, server, file, "--table t", true, "id bigint", `"1.10" on line 3`, `"2E3" on line 2`)
	equal(t, "rows", c.CopyOut("COPY t TO STDOUT"), "1\t1.1\t2.10\t2E3\t1.1\t1.1\t00123\t1500\n2\t1.10\t3.0\t14\t1.1\t2.5\t45\t7\n")
	wantImport(t, server, "id\n2E3\n", "--table t", false, "need a text column")
}

func TestImportTakesTheIDOutOfANestedObject(t *testing.T) {
	server, c := startWithPosts(t)
	wantImport(t, server, `{"_id":{"$oid":"ab12"},"meta":{"id":1}}`, "--table t", true, `"$oid" inside`, "meta jsonb")
	equal(t, "the key", c.CopyOut("COPY t (id) TO STDOUT"), "ab12\n")
	const flags = "--table posts --events --signal view"
	wantImport(t, server, `{"post_id":1,"user":{"name":"ann"}}`, flags, false, `column "user"`, "is not an id")
	wantImport(t, server, `{"item_id":{"id":1},"user":{"id":"u1"}}`, flags, true, `"$oid" inside`)
	equal(t, "the event", c.CopyOut("COPY posts.events (item_id, user_id) TO STDOUT"), "1\tu1\n")
}

func TestImportTellsDatesWithHoursFromUnixSeconds(t *testing.T) {
	server, c := startWithPosts(t)
	wantImport(t, server, "id,created_at,updated_at\n1,2024013114,2024013114\n2,2024020100,1707818400\n", "--table t", true, "yyyymmddhh")
	equal(t, "times", c.CopyOut("COPY t TO STDOUT"),
		"1\t2024-01-31 14:00:00+00\t"+time.Unix(2024013114, 0).UTC().Format(time.DateTime)+"+00\n2\t2024-02-01 00:00:00+00\t2024-02-13 10:00:00+00\n")
}
