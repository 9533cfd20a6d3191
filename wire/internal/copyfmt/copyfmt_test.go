package copyfmt

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func newSpec(format Format, types ...schema.Type) *Spec {
	spec := &Spec{Relation: "t", Format: format, Delimiter: '\t', Null: `\N`, Zone: time.UTC}
	if format == CSV {
		spec.Delimiter, spec.Quote, spec.Escape, spec.Null = ',', '"', '"', ""
	}
	for i, t := range types {
		spec.Columns = append(spec.Columns, Column{Name: string(rune('a' + i)), Type: t})
	}
	return spec
}

func decodeAll(source io.Reader, spec *Spec) (rows [][]schema.Value, err error) {
	err = Decode(source, spec, func(values []schema.Value) error {
		row := make([]schema.Value, len(values))
		for i, v := range values {
			row[i] = v.Clone()
		}
		rows = append(rows, row)
		return nil
	})
	return rows, err
}

func encodeAll(spec *Spec, rows [][]schema.Value) []byte {
	e := NewEncoder(spec)
	data := e.AppendHeader(nil)
	for _, row := range rows {
		data = e.AppendRow(data, row)
	}
	return e.AppendTrailer(data)
}

// splitter cuts its data at random.
type splitter struct {
	io.Reader
	random *rand.Rand
}

func (s splitter) Read(p []byte) (int, error) {
	return s.Reader.Read(p[:min(len(p), 1+s.random.IntN(20))])
}

func split(data []byte, seed uint64) io.Reader {
	return splitter{bytes.NewReader(data), rand.New(rand.NewPCG(seed, 0))}
}

var awkwardText = rapid.StringOfN(rapid.RuneFrom([]rune("ab N.,|'\"\\\t\n\r\bé")), 0, 6, -1)

func TestRowsSurviveARoundTripHoweverTheDataIsSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		types := []schema.Type{schema.Text, schema.Int8, schema.TextArray, schema.Text}
		spec := newSpec(rapid.SampledFrom([]Format{Text, CSV, Binary}).Draw(t, "format"),
			types[:rapid.IntRange(1, len(types)).Draw(t, "width")]...)
		spec.Header = spec.Format != Binary && rapid.Bool().Draw(t, "header")
		spec.MatchHeader = spec.Header
		spec.Columns[0].ForceQuote = rapid.Bool().Draw(t, "force quote")
		if rapid.Bool().Draw(t, "unusual") {
			spec.Delimiter, spec.Quote, spec.Escape = '|', '\'', '\\'
		}
		var rows [][]schema.Value
		for range rapid.IntRange(0, 30).Draw(t, "rows") {
			text := schema.NewText(awkwardText.Draw(t, "text"))
			row := []schema.Value{
				text, schema.NewInt(schema.Int8, rapid.Int64().Draw(t, "n")),
				schema.NewArray(schema.Text, []schema.Value{text}), schema.NewText(awkwardText.Draw(t, "last")),
			}[:len(spec.Columns)]
			if i := rapid.IntRange(0, 8).Draw(t, "null"); i < len(row) {
				row[i] = schema.Null(types[i])
			}
			rows = append(rows, row)
		}
		data := encodeAll(spec, rows)
		got, err := decodeAll(split(data, rapid.Uint64().Draw(t, "seed")), spec)
		if err != nil || !reflect.DeepEqual(got, rows) {
			t.Fatalf("%q gave %v, %v; want %v", data, got, err, rows)
		}
	})
}

func TestCSVFromTheStandardLibraryIsRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		records := rapid.SliceOf(rapid.SliceOfN(awkwardText, 2, 2)).Draw(t, "records")
		var data bytes.Buffer
		if err := csv.NewWriter(&data).WriteAll(records); err != nil {
			t.Fatal(err)
		}
		rows, err := decodeAll(&data, newSpec(CSV, schema.Text, schema.Text))
		same := slices.EqualFunc(rows, records, func(row []schema.Value, record []string) bool {
			return row[0].Str() == record[0] && row[1].Str() == record[1]
		})
		if err != nil || !same {
			t.Fatalf("got %q, %v", rows, err)
		}
	})
}

func TestInputIsReadAsPostgreSQLReadsIt(t *testing.T) {
	for name, c := range map[string]struct {
		format Format
		adjust func(*Spec)
		data   string
		want   string
	}{
		"escapes":            {Text, nil, `\101\x42\x\q\\N` + "\t" + `\t\N` + "\n", `[["ABxq\\N" "\tN"]]`},
		"escaped separators": {Text, nil, "a\\\tb\tc\\\nd\n", `[["a\tb" "c\nd"]]`},
		"null":               {Text, nil, "\\N\t\n", `[["NULL" ""]]`},
		"end marker":         {Text, nil, "a\tb\n\\.\nignored", `[["a" "b"]]`},
		"marker after CRLF":  {CSV, nil, "a,b\r\n\\.\n", `[["a" "b"]]`},
		"no final newline":   {CSV, nil, "a,b\nc,\"d\"", `[["a" "b"] ["c" "d"]]`},
		"CRLF":               {CSV, nil, "a,b\r\nc,\"d\r\ne\"\r\n", `[["a" "b"] ["c" "d\r\ne"]]`},
		"CR":                 {Text, nil, "a\tb\rc\td\r", `[["a" "b"] ["c" "d"]]`},
		"byte-order mark":    {CSV, nil, byteOrderMark + "a,b\n", `[["a" "b"]]`},
		"partial quotes":     {CSV, nil, `a"b,""c"d,""`, `[["ab,\"cd" ""]]`},
		"empty is null":      {CSV, nil, `,""`, `[["NULL" ""]]`},
		"header":             {CSV, func(s *Spec) { s.Header = true }, "\"x\ny\"\na,b", `[["a" "b"]]`},
		"nothing":            {CSV, func(s *Spec) { s.Header = true }, "", `[]`},
		"force": {CSV, func(s *Spec) { s.Columns[0].ForceNotNull, s.Columns[1].ForceNull = true, true },
			`,""`, `[["" "NULL"]]`},
	} {
		spec := newSpec(c.format, schema.Text, schema.Text)
		if c.adjust != nil {
			c.adjust(spec)
		}
		rows, err := decodeAll(iotest.OneByteReader(strings.NewReader(c.data)), spec)
		if got := fmt.Sprintf("%q", rows); err != nil || got != c.want {
			t.Errorf("%s: got %s, %v; want %s", name, got, err, c.want)
		}
	}
}

func TestBadInputNamesItsCauseAndPlace(t *testing.T) {
	const header = binarySignature + "\x00\x00\x00\x00\x00\x00\x00\x00"
	for _, c := range []struct {
		format            Format
		data, says, where string
	}{
		{CSV, "1,\"a\nb\"\nx,c\n", "At line 3, column a.", `line 3, column a: "x"`},
		{CSV, "id,title\n", "add the option HEADER", `line 1, column a: "id"`},
		{CSV, "1,a\n2\n", `missing data for column "b"`, `line 2, column b: "2"`},
		{CSV, "1,a,b\n", "extra data", `line 1: "1,a,b"`},
		{CSV, "1;a\n", "DELIMITER ';'", `line 1, column b: "1;a"`},
		{Text, "1,a\n", "FORMAT csv", `line 1, column b: "1,a"`},
		{CSV, "1,a\n2,\"b\n3,c\n", "unterminated CSV quoted field", "line 2: \"2,\"b\n3,c\n\""},
		{CSV, "1,a\n2,b\r\n", "unquoted carriage return", `line 2: "2,b"`},
		{Text, "1\ta\r\n2\tb\n", "literal newline", "line 2: \"2\tb\""},
		{Text, "1\ta\\.\n", "marker is not alone", "line 1: \"1\ta\\.\""},
		{Text, "1\t\\xff\n", "UTF8", "line 1, column b: \"\xff\""},
		{CSV, "\xff\xfe1\x00", "UTF-16", "line 1"},
		{CSV, "1\x00,\x00", "UTF-16", "line 1"},
		{Binary, "1,a\n", "signature not recognized", "line 1"},
		{Binary, header + "\x00\x03", "field count is 3, expected 2", "line 1"},
		{Binary, header + "\x00\x02\x00\x00\x00\x08\x01", "unexpected EOF", "line 1, column a"},
		{Binary, header + "\x00\x02\x7f\xff\xff\xff", "larger than the limit", "line 1, column a"},
		{Binary, header + "\x00\x02\xff\xff\xff\xfe", "invalid field size", "line 1, column a"},
		{Binary, header + "\x00\x02\x00\x00\x00\x01x\xff\xff\xff\xff", "takes 8 bytes", "line 1, column a"},
		{Binary, header + "\xff\xffx", "after EOF marker", "line 1"},
	} {
		_, err := decodeAll(strings.NewReader(c.data), newSpec(c.format, schema.Int8, schema.Text))
		e, ok := errors.AsType[*schema.Error](err)
		if !ok || !strings.Contains(e.Message+e.Detail+e.Hint, c.says) || e.Where != "COPY t, "+c.where {
			t.Errorf("%q: got %#v; want %q at %q", c.data, err, c.says, c.where)
		}
	}
}

func TestHeaderMatchChecksTheNames(t *testing.T) {
	spec := newSpec(CSV, schema.Text, schema.Text)
	spec.Header, spec.MatchHeader = true, true
	for data, want := range map[string]string{"a,c\n": `field 2: got "c", expected "b"`, "a\n": "got 1, expected 2"} {
		if _, err := decodeAll(strings.NewReader(data), spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", data, err, want)
		}
	}
}

func TestAFailedSourceYieldsNoPartialRow(t *testing.T) {
	broken := errors.New("broken")
	source := io.MultiReader(strings.NewReader("1\n23"), iotest.ErrReader(broken))
	if rows, err := decodeAll(source, newSpec(CSV, schema.Int8)); len(rows) != 1 || !errors.Is(err, broken) {
		t.Errorf("got %v, %v", rows, err)
	}
}

// endless is one line without an end.
type endless struct{}

func (endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{'x'}, windowBytes)), nil
}

func TestARowIsBounded(t *testing.T) {
	if _, err := decodeAll(endless{}, newSpec(CSV, schema.Text)); !schema.IsKind(err, schema.LimitExceeded) {
		t.Errorf("got %v", err)
	}
}

func ratings(rows int) (data []byte, spec *Spec) {
	for i := range rows {
		data = fmt.Appendf(data, "%d,%d,%d.5,%d\n", i%600, i*7%190_000, i%5, 964_982_703+i)
	}
	return data, newSpec(CSV, schema.Text, schema.Int8, schema.Float8, schema.Timestamptz)
}

func discard([]schema.Value) error { return nil }

func TestDecodingAllocatesNothingPerRow(t *testing.T) {
	data, spec := ratings(20_000)
	allocations := testing.AllocsPerRun(1, func() {
		if err := Decode(bytes.NewReader(data), spec, discard); err != nil {
			t.Fatal(err)
		}
	})
	if allocations > 20 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkDecodeCSV(b *testing.B) {
	const rows = 100_000
	data, spec := ratings(rows)
	for b.Loop() {
		if err := Decode(bytes.NewReader(data), spec, discard); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(rows*b.N)/b.Elapsed().Seconds(), "rows/s")
}

// FuzzDecode checks that the way data is split changes nothing, and that what was read survives a round trip.
func FuzzDecode(f *testing.F) {
	f.Add([]byte("1\ta\\n\\x41\r\n\\.\r\n"), uint8(Text))
	f.Add([]byte("1,\"a\"\"\n\"\n,\n"), uint8(CSV))
	f.Add(encodeAll(newSpec(Binary), [][]schema.Value{{schema.Null(schema.Int8), schema.NewText("a")}}), uint8(Binary))
	f.Fuzz(func(t *testing.T, data []byte, format uint8) {
		spec := newSpec(Format(format%3), schema.Int8, schema.Text)
		rows, err := decodeAll(bytes.NewReader(data), spec)
		again, errAgain := decodeAll(split(data, 1), spec)
		if !reflect.DeepEqual(rows, again) || fmt.Sprint(err) != fmt.Sprint(errAgain) {
			t.Fatalf("whole: %v, %v; split: %v, %v", rows, err, again, errAgain)
		}
		again, err = decodeAll(bytes.NewReader(encodeAll(spec, rows)), spec)
		if err != nil || !reflect.DeepEqual(rows, again) {
			t.Fatalf("%v came back as %v, %v", rows, again, err)
		}
	})
}
