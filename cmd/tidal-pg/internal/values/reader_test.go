package values

import (
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// east is two hours ahead of UTC.
var east = time.FixedZone("east", 2*60*60)

func TestReaderRewritesValuesInTheServersForm(t *testing.T) {
	instant := func(order Order) Reader {
		return Reader{Type: schema.Timestamptz, Mark: Point, Order: order, Zone: east}
	}
	for name, test := range map[string]struct {
		reader Reader
		kind   records.Kind
		// read has each text with what it becomes, and refused with a part of its error.
		read, refused map[string]string
	}{
		"decimal point": {
			reader:  Reader{Type: schema.Float8, Mark: Point},
			read:    map[string]string{"1,234.5": "1234.5", "1'234.5": "1234.5", "1,23,456": "123456", "−2": "-2", "+.5": ".5", "１２": "12", "1.2e3": "1.2e3", "n/a": "", `\N`: ""},
			refused: map[string]string{"1,5": "not a number with a decimal point", "1e999": "not a number", "12 kg": "not a number"},
		},
		"decimal comma": {
			reader:  Reader{Type: schema.Float8, Mark: Comma},
			read:    map[string]string{"1.234,5": "1234.5", "1\u00a0234,5": "1234.5", "1.234": "1234", "-0,25": "-0.25"},
			refused: map[string]string{"1.5": "not a number with a decimal comma"},
		},
		"JSON numbers ignore the mark": {
			reader: Reader{Type: schema.Float8, Mark: Comma}, kind: records.Number,
			read: map[string]string{"1.234": "1.234"},
		},
		"whole numbers": {
			reader:  Reader{Type: schema.Int8, Mark: Point},
			read:    map[string]string{"12.0": "12", "1,000": "1000", "2e3": "2000", "9223372036854775807": "9223372036854775807"},
			refused: map[string]string{"12.5": "not a whole number", "9223372036854775808": "not a whole number", "1.23e17": "not a whole number"},
		},
		"ids as numbers": {
			reader:  Reader{Type: schema.Int8, Mark: Point, Identifier: true},
			read:    map[string]string{"7": "7", "0": "0"},
			refused: map[string]string{"007": "lose its first character", "+4915112345678": "lose its first character", "2E3": "another id"},
		},
		"ids as text": {
			reader: Reader{Type: schema.Text, Identifier: true, Wholes: true},
			read:   map[string]string{"12.0": "12", "120": "120"},
		},
		"ids inside objects": {
			reader: Reader{Type: schema.Text, Unwraps: true}, kind: records.Structure,
			read:    map[string]string{`{"id":-7,"name":"x"}`: "-7", `{"$oid":" 5f1a "}`: "5f1a"},
			refused: map[string]string{`{"name":"x"}`: "not an id", `[1]`: "not an id"},
		},
		"text keeps placeholders": {
			reader: Reader{Type: schema.Text},
			read:   map[string]string{"n/a": "n/a", "NULL": "NULL", "12.0": "12.0", `\N`: ""},
		},
		"times that leave no doubt": {
			reader: instant(UnknownOrder),
			read: map[string]string{
				"2024-01-31 14:05:00":         "2024-01-31T12:05:00Z",
				"2024-01-31T14:05:00.25Z":     "2024-01-31T14:05:00.25Z",
				"2024-01-31 14:05-03:30":      "2024-01-31T17:35:00Z",
				"31/Jan/2024:14:05:00 +0100":  "2024-01-31T13:05:00Z",
				"January 2nd, 2024 at 1:00pm": "2024-01-02T11:00:00Z",
				"2024年1月31日":                  "2024-01-30T22:00:00Z",
				"20240131":                    "2024-01-30T22:00:00Z",
				"202401311405":                "2024-01-31T12:05:00Z",
				"1706709900.5":                "2024-01-31T14:05:00.5Z",
				"1706709900123":               "2024-01-31T14:05:00.123Z",
				"1706709900123456":            "2024-01-31T14:05:00.123456Z",
				"1706709900123456789":         "2024-01-31T14:05:00.123456789Z",

				"Wed Jan 31 2024 14:05:00 GMT+0100 (Central European Time)": "2024-01-31T13:05:00Z",
			},
			refused: map[string]string{"2023-02-29": "not on the calendar", "2024-01-31 24:00": "not on the calendar", "soon": "known form", "45322": "--date-order serial"},
		},
		"day first": {
			reader:  instant(DayFirst),
			read:    map[string]string{"01/02/03 12:30 AM": "2003-01-31T22:30:00Z", "01.02.68 12:30 PM": "2068-02-01T10:30:00Z", "01-02-69 02:00": "1969-02-01T00:00:00Z"},
			refused: map[string]string{"01/13/2024": "--date-order", "1.2.3 00:00": "not on the calendar", "01/02/03 13:00 PM": "not on the calendar"},
		},
		"month first": {reader: instant(MonthFirst), read: map[string]string{"01/02/03 02:00": "2003-01-02T00:00:00Z"}},
		"year first":  {reader: instant(YearFirst), read: map[string]string{"01/02/03 02:00": "2001-02-03T00:00:00Z"}},
		"day numbers": {reader: instant(Serial), read: map[string]string{"45322.75": "2024-01-31T16:00:00Z"}},
		"hours": {
			reader: Reader{Type: schema.Timestamptz, Mark: Point, Zone: east, Hours: true},
			read:   map[string]string{"2024013114": "2024-01-31T12:00:00Z"},
		},
		"dates are those of the zone": {
			reader: Reader{Type: schema.Date, Mark: Point, Zone: east},
			read:   map[string]string{"2024-01-31T23:00:00Z": "2024-02-01", "31 Jan 2024": "2024-01-31"},
		},
		"timestamps are those of the zone": {
			reader: Reader{Type: schema.Timestamp, Mark: Point, Zone: east},
			read:   map[string]string{"2024-01-31T23:00:00Z": "2024-02-01 01:00:00"},
		},
		"booleans": {
			reader: Reader{Type: schema.Bool},
			read:   map[string]string{"Yes": "t", "WAHR": "t", "faux": "f", "1": "1"},
		},
		"uuids": {
			reader:  Reader{Type: schema.UUID},
			read:    map[string]string{"A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11": "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"},
			refused: map[string]string{"a0eebc99": "not a UUID"},
		},
		"lists": {
			reader:  Reader{Type: schema.TextArray},
			read:    map[string]string{`["a","b\"c",3]`: `{"a","b\"c","3"}`, `['a', "it's"]`: `{"a","it's"}`, "[]": "{}", "{a,b}": "{a,b}", `a\b`: `{"a\\b"}`},
			refused: map[string]string{"a|b": "--split"},
		},
		"split lists": {
			reader: Reader{Type: schema.TextArray, Split: "|"},
			read:   map[string]string{"a | b,c||": `{"a","b,c"}`, "NA": `{"NA"}`},
		},
		"vectors":       {reader: Reader{Type: schema.Vector}, read: map[string]string{"[ 1.  -2.5  3e-1]": "[1.,-2.5,3e-1]", "{1,2}": "[1,2]"}},
		"split vectors": {reader: Reader{Type: schema.Vector, Split: ";"}, read: map[string]string{"1;2": "[1,2]"}},
		"JSON strings": {
			reader: Reader{Type: schema.JSONB}, kind: records.String,
			read: map[string]string{`say "hi"`: `"say \"hi\""`, `{"a":1}`: `{"a":1}`},
		},
	} {
		t.Run(name, func(t *testing.T) {
			for text, want := range test.read {
				if got, err := test.reader.Read(records.Field{Text: text, Kind: test.kind}); got != want || err != nil {
					t.Errorf("%q gives %q and error %v, want %q", text, got, err, want)
				}
			}
			for text, want := range test.refused {
				if got, err := test.reader.Read(records.Field{Text: text, Kind: test.kind}); err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("%q gives %q and error %v, want an error that says %q", text, got, err, want)
				}
			}
		})
	}
}
