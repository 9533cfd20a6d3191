package sqlish

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"
)

var kindNames = map[ErrorKind]string{
	KindSyntax: "syntax", KindUnsupported: "unsupported", KindLimit: "limit", KindEncoding: "encoding",
}

// Each line of a script's input is parsed alone. "parse" and "expr" want a tree
// of a statement and of an expression; "refuse" wants an error, marked by ‸.
func TestScriptsGiveTheirTreesAndErrors(t *testing.T) {
	datadriven.Walk(t, "testdata/scripts", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			var out strings.Builder
			for line := range strings.SplitSeq(d.Input, "\n") {
				switch d.Cmd {
				case "parse":
					fmt.Fprintln(&out, dump(reflect.ValueOf(parseOne(t, line))))
				case "expr":
					fmt.Fprintln(&out, dump(reflect.ValueOf(parseExpr(t, line))))
				case "refuse":
					out.WriteString(describeRefusal(t, line, d.HasArg("hints")))
				default:
					t.Fatalf("unknown command %q", d.Cmd)
				}
			}
			return out.String()
		})
	})
}

func parseOne(t *testing.T, text string) Statement {
	t.Helper()
	statements, err := Parse(text)
	if err != nil || len(statements) != 1 {
		t.Fatalf("Parse(%.200q) = %d statements, %v", text, len(statements), err)
	}
	return statements[0]
}

func parseExpr(t *testing.T, text string) Expr {
	t.Helper()
	return parseOne(t, "RETRIEVE t WHERE "+text).(*Rank).Where
}

func refusal(t *testing.T, text string) *Error {
	t.Helper()
	statements, err := Parse(text)
	var failure *Error
	if !errors.As(err, &failure) || statements != nil {
		t.Fatalf("Parse(%.200q) = %d statements, %v; want only an *Error", text, len(statements), err)
	}
	return failure
}

func describeRefusal(t *testing.T, text string, withHint bool) string {
	failure := refusal(t, text)
	out := fmt.Sprintf("%s‸%s => %s: %s\n", text[:failure.Offset], text[failure.Offset:], kindNames[failure.Kind], failure.Message)
	if withHint {
		out += "  " + failure.Hint + "\n"
	}
	return out
}

func TestStatementsSplitOnlyAtTopLevelSemicolons(t *testing.T) {
	const text = " ;SELECT ';', $$;$$, \";\" /* ; */ #>> $3 -- ;\n;; PREPARE p AS SIGNAL $2 ON t ITEM $1 ; commit -- done"
	statements, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	var got []Span
	for _, s := range statements {
		got = append(got, s.Source())
	}
	got = append(got, statements[1].(*Prepare).Statement.Source())
	want := []Span{
		{Text: `SELECT ';', $$;$$, ";" /* ; */ #>> $3`, Offset: 2, Params: 3},
		{Text: "PREPARE p AS SIGNAL $2 ON t ITEM $1", Offset: strings.Index(text, "PREPARE")},
		{Text: "commit", Offset: strings.Index(text, "commit")},
		{Text: "SIGNAL $2 ON t ITEM $1", Offset: strings.Index(text, "SIGNAL"), Params: 2},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestTextWithoutTokensHasNoStatements(t *testing.T) {
	for _, text := range []string{"", " \n", ";;", "-- ping", "/* a /* b */ c */ ;"} {
		if statements, err := Parse(text); err != nil || len(statements) != 0 {
			t.Errorf("Parse(%q) = %v, %v", text, statements, err)
		}
	}
}

func TestNodesPointIntoTheWholeText(t *testing.T) {
	const text = "BEGIN; UPDATE é SET n = -1 + f(x, $1)::int"
	statements, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	walk(reflect.ValueOf(statements[1]), 0, func(node reflect.Value, _ int) {
		if field, ok := node.Type().FieldByName("Offset"); ok && len(field.Index) == 1 && !node.IsZero() {
			got = append(got, text[node.FieldByIndex(field.Index).Int():][:2])
		}
	})
	want := []string{"UP", "é", "n ", "+ ", "-1", "::", "f(", "x,", "$1", "in"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestStringsContinueOnlyAcrossANewline(t *testing.T) {
	for text, want := range map[string]string{
		"'a'\n'b' -- c\n  'c'": "abc",
		"E'a\\n'\r\n'\\tb'":    "a\n\tb",
		"U&'\\00'\n'e9'":       "é",
	} {
		if got := parseExpr(t, text).(*Literal).Text; got != want {
			t.Errorf("%q = %q, want %q", text, got, want)
		}
	}
	if failure := refusal(t, "RETRIEVE t WHERE 'a' 'b'"); failure.Kind != KindSyntax {
		t.Errorf("%+v", failure)
	}
}

func TestLongNamesAreCutBetweenCharacters(t *testing.T) {
	stem := strings.Repeat("a", maxNameBytes-1)
	for text, want := range map[string]string{stem + "BC": stem + "b", stem + "é": stem, `"` + stem + `BC"`: stem + "B"} {
		if got := parseExpr(t, text).(*ColumnRef).Name; got != want {
			t.Errorf("%q = %q, want %q", text, got, want)
		}
	}
}

func TestInvalidBytesAreRefusedWhereTheyAre(t *testing.T) {
	for _, bad := range []string{"\x00", "\xff", "\xc3(", "\xed\xa0\x80"} {
		const before = "SELECT '\ufffd"
		if failure := refusal(t, before+bad+"'"); failure.Kind != KindEncoding || failure.Offset != len(before) {
			t.Errorf("%q: %+v", bad, failure)
		}
	}
}

func TestDeepExpressionsHitTheLimit(t *testing.T) {
	shapes := [][2]string{
		{"(", ")"}, {"NOT ", ""}, {"- ", ""}, {"f(", ")"}, {"ARRAY[", "]"}, {"CASE WHEN ", " THEN 1 END"},
		{"", "+1"}, {"", "::int"}, {"", " IS NULL"}, {"", " IN (1)"},
	}
	for _, shape := range shapes {
		nest := func(n int) string { return strings.Repeat(shape[0], n) + "x" + strings.Repeat(shape[1], n) }
		parseExpr(t, nest(MaxDepth-1))
		if failure := refusal(t, "RETRIEVE t WHERE "+nest(MaxDepth)); failure.Kind != KindLimit {
			t.Errorf("%q: %+v", shape, failure)
		}
	}
}

func TestChainsInsideChainsAddUpToTheLimit(t *testing.T) {
	chain := strings.Repeat("+1", MaxDepth/2)
	parseExpr(t, "f(x"+chain+", x"+chain+", x"+chain+")")
	for _, text := range []string{"(x" + chain + ")" + chain, "f(x" + chain + ", 1)" + chain} {
		if failure := refusal(t, "RETRIEVE t WHERE "+text); failure.Kind != KindLimit {
			t.Errorf("%+v", failure)
		}
	}
}

func TestLongConjunctionsStayFlat(t *testing.T) {
	const terms = 10 * MaxDepth
	e := parseExpr(t, "a = 1"+strings.Repeat(" OR a = 1", terms-1)).(*Logical)
	if len(e.Operands) != terms {
		t.Errorf("got %d operands, want %d", len(e.Operands), terms)
	}
}

func TestLongListsHitTheLimit(t *testing.T) {
	for _, c := range []struct {
		open, close string
		limit       int
	}{
		{"INSERT INTO t VALUES (", ")", MaxListLength},
		{"RETRIEVE t EXCLUDE (", ")", MaxValues},
	} {
		full := c.open + "1" + strings.Repeat(",1", c.limit-1)
		parseOne(t, full+c.close)
		if failure := refusal(t, full+",1"+c.close); failure.Kind != KindLimit {
			t.Errorf("%s: %+v", c.open, failure)
		}
	}
}

func TestProfileBodyTextParsesToTheSameBody(t *testing.T) {
	const text = "CANDIDATES TOP decay(like) /* why */ ORDER BY n DESC DIVERSITY 1 PER g"
	want := parseOne(t, "CREATE PROFILE p ON t  "+text+" -- end\n;").(*CreateProfile).Body
	if want.Text != text {
		t.Fatalf("Text = %q", want.Text)
	}
	got, err := ParseProfileBody(text)
	if err != nil || dump(reflect.ValueOf(got)) != dump(reflect.ValueOf(want)) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	if _, err := ParseProfileBody(text + "; DROP TABLE t"); err == nil {
		t.Error("a body with a statement after it was accepted")
	}
}

func FuzzParse(f *testing.F) {
	paths, err := filepath.Glob("testdata/scripts/*")
	if err != nil || len(paths) == 0 {
		f.Fatalf("no scripts to seed from: %v", err)
	}
	for _, path := range paths {
		script, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		for block := range strings.SplitSeq(string(script), "\n\n") {
			input, _, _ := strings.Cut(block, "\n----")
			lines := strings.Split(input, "\n")
			for _, line := range lines[1:] {
				if lines[0] == "expr" {
					line = "RETRIEVE t WHERE " + line
				}
				f.Add(line)
			}
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		statements, err := Parse(text)
		if err != nil {
			if failure := refusal(t, text); failure.Offset < 0 || failure.Offset > len(text) || failure.Message == "" {
				t.Fatalf("%+v", failure)
			}
		}
		for _, s := range statements {
			checkStatement(t, text, s)
		}
	})
}

// checkStatement checks what callers rely on in every tree.
func checkStatement(t *testing.T, text string, s Statement) {
	span := s.Source()
	end := span.Offset + len(span.Text)
	if text[span.Offset:end] != span.Text {
		t.Fatalf("span %+v is not in the text", span)
	}
	walk(reflect.ValueOf(s), 0, func(node reflect.Value, depth int) {
		if depth > MaxDepth {
			t.Fatalf("an expression is %d deep", depth)
		}
		offset := node.FieldByName("Offset")
		if offset.IsValid() && !node.IsZero() && (int(offset.Int()) < span.Offset || int(offset.Int()) >= end) {
			t.Fatalf("%+v is outside %+v", node, span)
		}
	})
	if got, want := dump(reflect.ValueOf(parseOne(t, span.Text))), dump(reflect.ValueOf(s)); got != want {
		t.Fatalf("its own text parses to %s, not %s", got, want)
	}
}

func BenchmarkParse(b *testing.B) {
	const row = "(123456, 'A title, it''s said', 4.5, NULL, '2024-05-01 12:00+00')"
	for _, c := range []struct{ name, text string }{
		{"signal", "SIGNAL like ON videos ITEM 42 FOR USER 'ann'"},
		{"retrieve", "RETRIEVE videos USING PROFILE trending WHERE category = 'jazz' DIVERSITY 2 PER creator_id LIMIT 25"},
		{"insert1000", "INSERT INTO videos VALUES " + row + strings.Repeat(", "+row, 999)},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetBytes(int64(len(c.text)))
			for b.Loop() {
				if _, err := Parse(c.text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
