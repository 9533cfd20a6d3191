package values

import (
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// surveyOf takes cells separated by "|", the first of which is on line 1.
func surveyOf(column string) *Survey {
	var s Survey
	for i, text := range strings.Split(column, "|") {
		s.Add(records.Field{Text: text}, i+1)
	}
	return &s
}

func TestGuessIsTheNarrowestTypeThatKeepsEveryValue(t *testing.T) {
	for _, test := range []struct {
		column string
		hints  Hints
		want   Guess
	}{
		{column: "|n/a", want: Guess{Type: schema.Text}},
		{column: "1|-2|n/a|", want: Guess{Type: schema.Int8}},
		{column: "1|2.0", want: Guess{Type: schema.Float8}},
		{column: "1|2.0", hints: Hints{Identifier: true}, want: Guess{Type: schema.Int8}},
		{column: "1|2.5", hints: Hints{Identifier: true}, want: Guess{Type: schema.Text}},
		{column: "1|007", want: Guess{Type: schema.Text}},
		{column: "1|99999999999999999999", want: Guess{Type: schema.Text}},
		{column: "10115|20095", hints: Hints{Code: true}, want: Guess{Type: schema.Text}},
		{column: "1|2E3", want: Guess{Type: schema.Text, Code: Example{Line: 2, Text: "2E3"}}},
		{column: "1.1|1.2|1.10", want: Guess{Type: schema.Text, Code: Example{Line: 3, Text: "1.10"}}},
		{column: "1.1|1.2|1.10", hints: Hints{Quantity: true}, want: Guess{Type: schema.Float8}},
		{column: "1|2|many|4", want: Guess{Type: schema.Int8, Stray: Example{Line: 3, Text: "many"}}},
		{column: "1|2|many|4|few", want: Guess{Type: schema.Text, Stray: Example{Line: 3, Text: "many"}}},
		{column: "yes|No|TRUE", want: Guess{Type: schema.Bool}},
		{column: "yes|no", hints: Hints{Identifier: true}, want: Guess{Type: schema.Text}},
		{column: "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", want: Guess{Type: schema.UUID}},
		{column: "2024-01-31|31/12/2023", want: Guess{Type: schema.Date}},
		{column: "2024-01-31|2024-01-31 14:05", want: Guess{Type: schema.Timestamptz}},
		{column: "1706709900", want: Guess{Type: schema.Int8}},
		{column: "1706709900", hints: Hints{Time: true}, want: Guess{Type: schema.Timestamptz}},
		{column: `["a"]|['b', 'c']|[1,2]`, want: Guess{Type: schema.TextArray}},
		{column: "[0.5,1]|[1,0]", hints: Hints{Vector: true}, want: Guess{Type: schema.Vector, Dimensions: 2}},
		{column: "[0.5,1]|[1.5,0,1]", hints: Hints{Vector: true}, want: Guess{Type: schema.Text}},
		{column: "[.1,.2,.3,.4,.5,.6,.7]", want: Guess{Type: schema.Text}},
		{column: "[.1,.2,.3,.4,.5,.6,.7,.8]", want: Guess{Type: schema.Vector, Dimensions: 8}},
	} {
		if got := surveyOf(test.column).Guess(test.hints, Point, DayFirst); got != test.want {
			t.Errorf("%s with %+v gives %+v, want %+v", test.column, test.hints, got, test.want)
		}
	}
}

func TestMarkIsSettledByTheColumnThenTheFileThenTheDelimiter(t *testing.T) {
	for _, test := range []struct {
		column         string
		ofFile         Mark
		commaDelimited bool
		want           Mark // unknown if the import must stop
	}{
		{column: "1.234|1.5", ofFile: Comma, want: Point},
		{column: "1.234|1,5", ofFile: Point, want: Comma},
		{column: "1.234", ofFile: Comma, commaDelimited: true, want: Comma},
		{column: "1.234", commaDelimited: true, want: Point},
		{column: "1|2", want: Point},
		{column: "1.234"},
		{column: "1,234", commaDelimited: true},
	} {
		got, err := surveyOf(test.column).SettleMark(test.ofFile, test.commaDelimited)
		if err != nil {
			got = UnknownMark
		}
		if got != test.want {
			t.Errorf("%+v gives mark %d and error %v", test, got, err)
		}
	}
}

func TestOrderIsSettledByTheColumnThenTheFile(t *testing.T) {
	for _, test := range []struct {
		column string
		ofFile Order
		want   Order // unknown if the import must stop
	}{
		{column: "01/02/2024|13/02/2024", ofFile: MonthFirst, want: DayFirst},
		{column: "01/02/2024|02/13/2024", want: MonthFirst},
		{column: "01/02/03|99/12/31", want: YearFirst},
		{column: "01/02/2024", ofFile: MonthFirst, want: MonthFirst},
		{column: "02/02/2024", want: DayFirst},
		{column: "01/02/2024"},
		{column: "13/02/24"},
	} {
		got, err := surveyOf(test.column).SettleOrder(test.ofFile)
		if err != nil {
			got = UnknownOrder
		}
		if got != test.want {
			t.Errorf("%+v gives order %d and error %v", test, got, err)
		}
	}
}
