package pgfunc

import (
	"encoding/json"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The answers of these functions are compared with PostgreSQL's in tests/clients.

func TestTextCannotGrowWithoutBound(t *testing.T) {
	long := strings.Repeat("a", 2000)
	letter, err := Regexp("a", "")
	if err != nil {
		t.Fatal(err)
	}
	for name, grow := range map[string]func() (string, error){
		"repeat":         func() (string, error) { return Repeat(long, 1000) },
		"replace":        func() (string, error) { return Replace(long, "a", long) },
		"pad":            func() (string, error) { return Pad("", 1<<30, "ab", true) },
		"join":           func() (string, error) { return Join(strings.Split(long, ""), long) },
		"regexp_replace": func() (string, error) { return RegexpReplace(letter, long, long, -1) },
		"format width":   func() (string, error) { return Format("%999999999s", []schema.Value{schema.NewText("")}, nil) },
		"format repeats": func() (string, error) {
			return Format(strings.Repeat("%1$s", 1000), []schema.Value{schema.NewText(long)}, nil)
		},
	} {
		if _, err := grow(); !schema.IsKind(err, schema.LimitExceeded) {
			t.Errorf("%s gave %v, want a limit", name, err)
		}
	}
}

func TestAnyPatternGivesValidTextOrAnError(t *testing.T) {
	pieces := append(strings.Fields(`" \ % $ * - ( ) [ ] é 日 1 12 s I L m u FM TH th`), " ")
	pieces = append(append(pieces, timeKeywords...), numberKeywords...)
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() string {
		var out strings.Builder
		for range random.IntN(6) {
			out.WriteString(pieces[random.IntN(len(pieces))])
		}
		return out.String()
	}
	for range 20_000 {
		text, pattern := draw(), draw()
		check := func(result string, err error) {
			if err != nil {
				result = err.Error()
			}
			if !utf8.ValidString(result) {
				t.Fatalf("%q with the pattern %q gave %q", text, pattern, result)
			}
		}
		check(FormatTime(schema.NewTime(schema.Time(random.Int64N(4e15))), pattern, time.UTC))
		check(FormatTime(schema.NewInterval(-3, random.Int64N(4e12)-2e12), pattern, time.UTC))
		check(FormatNumber(big.NewRat(random.Int64N(2000)-1000, 8), pattern))
		check(ParseNumber(text, pattern))
		check(Format(pattern, []schema.Value{schema.NewText(text)}, strings.ToUpper))
		check(SimilarTo(pattern, `\`))
		parsed, err := ParseTime(text, pattern, schema.Timestamptz, time.UTC)
		check(parsed.String(), err)
		_, err = Regexp(pattern, "")
		check("", err)
	}
}

func TestMembersAgreeWithTheStandardDecoder(t *testing.T) {
	for _, document := range []string{`{}`, ` { "a" : [1, {"b": "]}"}] , "q\"\\" : "x,:\"" ,"": null} `, `{"e":{},"f":[[]]}`} {
		var want map[string]json.RawMessage
		if err := json.Unmarshal([]byte(document), &want); err != nil {
			t.Fatal(err)
		}
		members := JSON(document).Members()
		if len(members) != len(want) {
			t.Errorf("%s has the members %q", document, members)
		}
		for _, m := range members {
			if string(m.Value) != string(want[m.Key]) {
				t.Errorf("%s: %q is %s, want %s", document, m.Key, m.Value, want[m.Key])
			}
		}
	}
}
