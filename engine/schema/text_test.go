package schema

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func berlin(t testing.TB) *time.Location {
	zone, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	return zone
}

// textForms gives inputs and what they print as in Berlin.
var textForms = map[Type][][2]string{
	Bool:   {{" TRUE ", "t"}, {"y", "t"}, {"of", "f"}, {"0", "f"}},
	Int2:   {{"-32768", "-32768"}, {" +007 ", "7"}},
	Int8:   {{"-9223372036854775808", "-9223372036854775808"}, {"9223372036854775807", "9223372036854775807"}},
	Float4: {{"4.1", "4.1"}, {"999999", "999999"}, {"1000000", "1e+06"}, {"0.0001", "0.0001"}},
	Float8: {
		{"1e14", "100000000000000"}, {"1e15", "1e+15"}, {".00001", "1e-05"}, {"-0", "-0"}, {"0e5", "0"},
		{"-inf", "-Infinity"}, {"nan", "NaN"},
	},
	UUID: {{"{A0EEBC99-9C0B4EF8-BB6D6BB9-BD380A11}", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"}},
	Date: {{"2024-2-29", "2024-02-29"}, {"00010101", "0001-01-01"}, {"1969-12-31 23:00+05", "1969-12-31"}, {"964982703", "2000-07-30"}},
	Timestamp: {
		{"2024-05-31T18:30+09", "2024-05-31 18:30:00"}, {"2024-05-31 24:00", "2024-06-01 00:00:00"},
		{"1969-12-31 11:59:59.1200 pm", "1969-12-31 23:59:59.12"}, {"epoch", "1970-01-01 00:00:00"},
	},
	Timestamptz: {
		{"2024-05-31t18:30:00.0000016z", "2024-05-31 20:30:00.000002+02"}, {"2024-01-01 00:00 -0530", "2024-01-01 06:30:00+01"},
		{"2024-07-01 12:00 america/new_york", "2024-07-01 18:00:00+02"}, {"2024-07-01 12:00 PST", "2024-07-01 22:00:00+02"},
		{"2024-03-31 02:30", "2024-03-31 03:30:00+02"}, {"2024-10-27 02:30", "2024-10-27 02:30:00+01"},
		{"1800-01-01", "1800-01-01 00:00:00+00:53:28"}, {"20240531T183000Z", "2024-05-31 20:30:00+02"},
		{"1700000000.25", "2023-11-14 23:13:20.25+01"}, {"1700000000123", "2023-11-14 23:13:20.123+01"},
	},
	Interval: {
		{"90s", "00:01:30"}, {"7d", "7 days"}, {"90", "00:01:30"}, {"0", "00:00:00"}, {"1.5 Hours", "01:30:00"},
		{"-1h30m0.5s", "-01:30:00.5"}, {"1600ns", "00:00:00.000002"}, {"2µs", "00:00:00.000002"},
		{"@ 1 year 2 mons ago", "-1 years -2 mons"}, {"-1 mon 3 days", "-1 mons +3 days"}, {"1.5 months", "1 mon 15 days"},
		{"1-2 3 4:05:06", "1 year 2 mons 3 days 04:05:06"}, {"1:02.5", "00:01:02.5"}, {"P1Y2M1WT4H5M6.5S", "1 year 2 mons 7 days 04:05:06.5"},
	},
	TextArray: {
		{"{ }", "{}"}, {`{ a b , "c,d",NULL,"null",""}`, `{"a b","c,d",NULL,"null",""}`}, {`[0:1]={a\"b,\\\ }`, `{"a\"b","\\ "}`},
	},
	ArrayOf(Int8): {{`{1, "2",null}`, "{1,2,NULL}"}},
	Vector:        {{"[1, 2.5]", "{1,2.5}"}, {`{"1e-7",0}`, "{1e-07,0}"}},
	JSONB: {
		{` {"bb":1,"a":[ ],"c":{"z":null,"y":true},"bb":2}`, `{"a": [], "c": {"y": true, "z": null}, "bb": 2}`},
		{"[1e2,1.50,-0,1.5E-3,0.0e1,-12.5e1]", "[100, 1.50, 0, 0.0015, 0, -125]"},
		{`"\u00e9\ud83d\ude00\/\n\u0001"`, `"é😀/\n\u0001"`},
	},
}

func TestTextFormsReadAndPrint(t *testing.T) {
	zone := berlin(t)
	for typ, forms := range textForms {
		for _, form := range forms {
			v, err := Parse(typ, form[0], zone)
			if err != nil {
				t.Errorf("%s %q: %v", typ, form[0], err)
			} else if got := string(AppendText(nil, v, zone)); got != form[1] {
				t.Errorf("%s %q prints as %q, want %q", typ, form[0], got, form[1])
			}
		}
	}
}

func TestBadTextGetsItsKind(t *testing.T) {
	for _, c := range []struct {
		typ    Type
		kind   Kind
		inputs []string
	}{
		{Bool, InvalidText, []string{"", "o", "truer"}},
		{Int4, InvalidText, []string{"", "-", "1.0", "1 2"}},
		{Int4, NumberOutOfRange, []string{"2147483648"}},
		{Int8, NumberOutOfRange, []string{"9223372036854775808", "-9223372036854775809", "99999999999999999999999"}},
		{Int8, InvalidEncoding, []string{"\xff"}},
		{Float8, InvalidText, []string{"", "1_0", "1e"}},
		{Float4, NumberOutOfRange, []string{"1e39", "1e-60"}},
		{Text, InvalidEncoding, []string{"a\x00", "\xc3"}},
		{UUID, InvalidText, []string{"a0eebc99", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11-"}},
		{Timestamptz, InvalidTime, []string{"", "12345", "17000000001", "2024-01", "2024-01-01T", "2024-01-01 10:00 Mars/Base", "2024-01-01 Z Z"}},
		{Timestamptz, TimeOutOfRange, []string{"2023-02-29", "2024-13-01", "2024-01-01 24:01", "10001-01-01", "0000-01-01"}},
		{Interval, InvalidTime, []string{"", "P", "h", "ago", "1 fortnight", "1h 2h", "1 2", "1:"}},
		{Interval, TimeOutOfRange, []string{"9999999999 days", "999999999 years", "99999999999999999999 ns", "1:60"}},
		{TextArray, InvalidText, []string{"", "a", "{", "{a", "{a,}", "{,}", `{"a"b}`, `{"a}`, "{a}x"}},
		{TextArray, Unsupported, []string{"{{a}}"}},
		{Vector, InvalidText, []string{"1,2", "[1,]", "[1}", "{NULL}"}},
		{Vector, InvalidArgument, []string{"[]"}},
		{JSONB, InvalidText, []string{"", "{", "[1,]", "01", "1.", `{"a" 1}`, `"\ud83d"`, `"\u0000"`, "\"\n\"", "nul", "1 1"}},
		{JSONB, NumberOutOfRange, []string{"1e999999", "1e99999999999999999999", "[" + strings.Repeat("1e99999,", 99) + "1]"}},
		{JSONB, LimitExceeded, []string{strings.Repeat("[", 100_000)}},
	} {
		for _, input := range c.inputs {
			if v, err := Parse(c.typ, input, nil); !IsKind(err, c.kind) {
				t.Errorf("%s %.40q = %.40v, %#v; want kind %d", c.typ, input, v, err, c.kind)
			}
		}
	}
}

func checkRoundTrip(t *testing.T, v Value, zone *time.Location) {
	t.Helper()
	text := string(AppendText(nil, v, zone))
	back, err := Parse(v.Type(), text, zone)
	if err != nil || back != v {
		t.Fatalf("%s %q reads back as %v, %v", v.Type(), text, back, err)
	}
}

func TestPrintedValuesReadBack(t *testing.T) {
	r, zone := rand.New(rand.NewPCG(1, 2)), berlin(t)
	pieces := []string{"", "a", " ", `"`, `\`, ",", "{", "}", "NULL", "é", "\n"}
	for range 20_000 {
		at := MinTime + Time(r.Int64N(int64(MaxTime-MinTime)))
		element := NewText(pieces[r.IntN(len(pieces))] + pieces[r.IntN(len(pieces))])
		for _, v := range []Value{
			NewInt(Int8, int64(r.Uint64())>>r.IntN(64)),
			NewFloat(Float8, math.Ldexp(r.NormFloat64(), r.IntN(200)-100)),
			NewFloat(Float4, float64(float32(math.Ldexp(r.NormFloat64(), r.IntN(80)-40)))),
			NewTime(at),
			NewInt(Timestamp, int64(at)),
			NewInterval(int32(r.Uint32())>>r.IntN(32), int64(r.Uint64())>>r.IntN(64)),
			NewArray(Text, []Value{element, Null(Text), element}),
		} {
			checkRoundTrip(t, v, zone)
		}
		if v, err := Parse(Timestamptz, at.Std().Format(time.RFC3339Nano), zone); err != nil || v.Time() != at {
			t.Fatalf("%s reads as %v, %v", at.Std(), v, err)
		}
	}
	checkRoundTrip(t, NewTime(MaxTime), zone)
	checkRoundTrip(t, NewTime(MinTime), time.FixedZone("", -3600))
}

func TestDurationsReadBackFromBothSpellings(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 3))
	for range 5000 {
		unit := []time.Duration{time.Microsecond, time.Second, time.Minute, 24 * time.Hour}[r.IntN(4)]
		want := time.Duration(r.IntN(20_000)-10_000) * unit
		for _, text := range []string{FormatDuration(want), want.String()} {
			v, err := Parse(Interval, text, nil)
			if got, _ := v.Duration(); err != nil || got != want {
				t.Fatalf("%q reads as %s, %v", text, got, err)
			}
		}
	}
	if d, err := NewInterval(12*300, 0).Duration(); !IsKind(err, TimeOutOfRange) {
		t.Errorf("300 years = %s, %v", d, err)
	}
}

var bulkForms = map[Type]string{Int8: "1234567", Float8: "4.5", Timestamptz: "2024-05-31 18:30:00.25", Timestamp: "964982703"}

func TestNumbersAndTimesDoNotAllocate(t *testing.T) {
	zone, room := berlin(t), make([]byte, 0, 64)
	for typ, text := range bulkForms {
		allocations := testing.AllocsPerRun(10, func() {
			v, _ := Parse(typ, text, zone)
			AppendText(room, v, zone)
		})
		if allocations != 0 {
			t.Errorf("%s: %g allocations", typ, allocations)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	for typ, text := range bulkForms {
		b.Run(text, func(b *testing.B) {
			for b.Loop() {
				if _, err := Parse(typ, text, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// fuzzForm checks that whatever is accepted prints as something that reads back the same.
func fuzzForm(f *testing.F, typ Type) {
	zone := berlin(f)
	for _, form := range textForms[typ] {
		f.Add(form[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		if v, err := Parse(typ, text, zone); err == nil {
			checkRoundTrip(t, v, zone)
		}
	})
}

func FuzzTime(f *testing.F)     { fuzzForm(f, Timestamptz) }
func FuzzInterval(f *testing.F) { fuzzForm(f, Interval) }
func FuzzArray(f *testing.F)    { fuzzForm(f, TextArray) }
func FuzzJSON(f *testing.F)     { fuzzForm(f, JSONB) }
