package records

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func open(t *testing.T, content string, options Options) (*Source, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	options.IsKey = func(name string) bool { return name == "id" }
	source, err := Open(t.Context(), path, options)
	if err == nil {
		t.Cleanup(func() { _ = source.Close() })
	}
	return source, err
}

// describe gives the header, and then each row as its line with its fields or its error.
func describe(source *Source) ([]string, error) {
	var rows []string
	err := source.Each(io.Discard, func(record *Record) error {
		var texts []string
		for _, field := range record.Fields {
			texts = append(texts, field.Text)
		}
		if record.Err != nil {
			texts = []string{"bad: " + record.Err.Error()}
		}
		rows = append(rows, fmt.Sprint(record.Line, " ", strings.Join(texts, "|")))
		return nil
	})
	return append([]string{strings.Join(source.Header, "|")}, rows...), err
}

func gzipped(text string) string {
	var data bytes.Buffer
	w := gzip.NewWriter(&data)
	_, _ = io.WriteString(w, text) // a buffer takes everything
	_ = w.Close()
	return data.String()
}

func TestFilesAreReadAsPeopleSaveThem(t *testing.T) {
	for _, test := range []struct {
		name, content string
		options       Options
		want          []string
	}{
		{name: "commas", content: "id,title\n1,Tides\n\n2, Knots \n,\n", want: []string{"id|title", "2 1|Tides", "4 2|Knots"}},
		{name: "semicolons around decimal commas", content: "id;price\r\n1;2,5\r\n2;3,5", want: []string{"id|price", "2 1|2,5", "3 2|3,5"}},
		{name: "tabs and lone returns", content: "id\ttitle\r1\t\"a\" b\r", want: []string{"id|title", `2 1|"a" b`}},
		{name: "double colons", content: "1::Heat\n", options: Options{Columns: []string{"id", "title"}}, want: []string{"id|title", "1 1|Heat"}},
		{name: "a declared separator", content: "sep=!\nid!title\n1!a,b\n", want: []string{"id|title", "3 1|a,b"}},
		{name: "quotes", content: "id,title\n1,\"a, \"\"b\"\"\nc\"\n2,d\n", want: []string{"id|title", "2 1|a, \"b\"\nc", "4 2|d"}},
		{name: "quotes as text", content: "id,title\n1,\"a\n2,b\"\n", options: Options{Quoting: Unquoted}, want: []string{"id|title", `2 1|"a`, `3 2|b"`}},
		{name: "a title above the header", content: "Report\n\nid,title,n\n1,a,2\n", want: []string{"id|title|n", "4 1|a|2"}},
		{name: "a chosen header", content: "a,b\nid,title\n1,c\n", options: Options{HeaderLine: 2}, want: []string{"id|title", "3 1|c"}},
		{name: "joined files", content: "id,n\n1,2\nid,n\n3,4\n", want: []string{"id|n", "2 1|2", "4 3|4"}},
		{name: "gzip", content: gzipped("id,n\n1,2\n"), want: []string{"id|n", "2 1|2"}},
		{name: "a byte-order mark and a loose accent", content: "\ufeffid,title\n1,cafe\u0301\n", want: []string{"id|title", "2 1|caf\u00e9"}},
		{name: "UTF-16", content: "\xff\xfea\x00,\x00b\x00\n\x001\x00,\x00\x6e\x6f", want: []string{"a|b", "2 1|潮"}},
		{name: "Windows-1252", content: "id,title\n1,caf\xe9 \x80\n", want: []string{"id|title", "2 1|café €"}},
		{name: "a named encoding", content: "id,title\n1,\xec\xee\xf0\xe5\n", options: Options{Encoding: "windows-1251"}, want: []string{"id|title", "2 1|море"}},
		{name: "JSON Lines", content: "# log\n{\"id\":1,\"b\":null}\n{\"c\":true,\"id\":2}\n", want: []string{"id|b|c", "2 1|", "3 2||true"}},
		{name: "a JSON array", content: "[\n {\"id\": 1, \"tags\": [ \"a\" ]},\n {\"id\": 2}\n]", want: []string{"id|tags", `2 1|["a"]`, "3 2|"}},
		{name: "a wrapped array", content: `{"count":1,"data":[{"id":1}]}`, want: []string{"id", "1 1"}},
		{name: "an object with a key is a row", content: `{"id":9,"data":[{"id":1}]}`, want: []string{"id|data", `1 9|[{"id":1}]`}},
		{name: "bad rows among good ones", content: "id,n\n1,2\n3\n4,\"5\"x\n6,7\nTotal,9\n", want: []string{
			"id|n", "2 1|2",
			`3 bad: 1 fields for 2 columns: the row ends before column "n"`,
			`4 bad: field 2 has text after its closing quote: a quote inside quotes is written ""`,
			"5 6|7",
			`6 bad: the last row starts with "Total", so it looks like totals rather than data`,
		}},
	} {
		t.Run(test.name, func(t *testing.T) {
			source, err := open(t, test.content, test.options)
			if err != nil {
				t.Fatal(err)
			}
			if got, err := describe(source); err != nil || !slices.Equal(got, test.want) {
				t.Errorf("got %q and error %v\nwant %q", got, err, test.want)
			}
		})
	}
}

func TestWhatCannotBeReadSafelyIsRefused(t *testing.T) {
	whole := gzipped("id,n\n1,2\n")
	for content, want := range map[string]string{
		"\r\n":                             "the file is empty",
		"1,Tides\n2,Knots\n":               `line 1 looks like data ("1")`,
		"id,title\n1,\"a\n2,b\n":           "line 2 opens a quote that is never closed",
		"id,title\n1,\"a\n2,b\"\n":         "line 2 opens a quote that closes on line 3",
		"id,title\n1,\xec\xee\xf0\xe5\n":   "line 2 is not UTF-8",
		"PK\x03\x04":                       "a workbook or a zip archive",
		whole[:len(whole)-4]:               "the gzip data is damaged or cut short",
		"[{\"id\":1},\n{\"id\":2},\n{\"id": "the JSON is broken",
	} {
		source, err := open(t, content, Options{})
		if err == nil {
			_, err = describe(source)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives error %v, want one that says %q", content, err, want)
		}
	}
}

func TestFieldsKeepTheKindThatTheFormatGivesThem(t *testing.T) {
	for content, want := range map[string][]Field{
		"a,b\n007,=\"007\"\n":                    {{Text: "007", Kind: Cell}, {Text: "007", Kind: Literal}},
		`{"id":"7","n":7.0,"o":{ },"none":null}`: {{Text: "7", Kind: String}, {Text: "7.0", Kind: Number}, {Text: "{}", Kind: Structure}, {}},
	} {
		source, err := open(t, content, Options{})
		if err != nil {
			t.Fatal(err)
		}
		var got []Field
		err = source.Each(io.Discard, func(record *Record) error {
			got = append(got, record.Fields...)
			return nil
		})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v and error %v, want %v", content, got, err, want)
		}
	}
}

func TestRowsAddedAfterOpeningAreLeftOut(t *testing.T) {
	source, err := open(t, "id,n\n1,2\n", Options{})
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(source.Name, []byte("id,n\n1,2\n3,4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := describe(source); err != nil || !slices.Equal(got, []string{"id|n", "2 1|2"}) {
		t.Errorf("got %q and error %v", got, err)
	}
}
