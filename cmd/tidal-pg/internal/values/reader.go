package values

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Reader rewrites the values of one column.
type Reader struct {
	Type  schema.Type
	Mark  Mark
	Order Order
	// Zone is that of times without an offset.
	Zone *time.Location
	// Split separates the elements of a list.
	Split string
	// Identifier is set where 007 and 7 must not become the same.
	Identifier bool
	// Wholes is set for identifiers that are all numbers, so that 12.0 is 12 even as text.
	Wholes bool
	// Unwraps is set where a JSON object stands for the id inside it.
	Unwraps bool
	// Hours is set if ten digits are yyyymmddhh, not Unix seconds.
	Hours bool
}

// Read returns the value as the server reads it, or "" for NULL.
func (r *Reader) Read(field records.Field) (string, error) {
	if r.Unwraps && field.Kind == records.Structure {
		inner, found := innerID(field.Text)
		if !found {
			return "", fmt.Errorf(`%.80q is not an id, nor an object with an "id" or "$oid"`, field.Text)
		}
		field = inner
	}
	text := field.Text
	switch t := r.Type; {
	case text == "" || text == `\N` || !t.IsText() && IsPlaceholder(text) && (t != schema.TextArray || r.Split == ""):
		return "", nil
	case t.IsText() && r.Wholes:
		return strings.TrimSuffix(text, ".0"), nil
	case t.IsNumeric():
		return r.number(field)
	case t.IsTime():
		return r.time(field)
	case t == schema.Bool:
		if value, known := truth(text); known {
			return value, nil
		}
	case t == schema.UUID:
		value, err := schema.Parse(t, text, nil)
		if err != nil {
			return "", fmt.Errorf("%.80q is not a UUID", text)
		}
		return value.String(), nil
	case t == schema.TextArray:
		return r.list(text)
	case t == schema.Vector && r.Split != "":
		return "[" + strings.ReplaceAll(text, r.Split, ",") + "]", nil
	case t == schema.Vector && vectorLength(text) > 0:
		return "[" + strings.Join(components(text), ",") + "]", nil
	case t == schema.JSONB && field.Kind == records.String && !strings.ContainsAny(text[:1], "[{"):
		quoted, err := json.Marshal(text)
		return string(quoted), err
	}
	return text, nil
}

func (r *Reader) plain(field records.Field) (string, bool) {
	if field.Kind == records.Number {
		return field.Text, true
	}
	return plainNumber(field.Text, r.Mark)
}

func (r *Reader) number(field records.Field) (string, error) {
	plain, ok := r.plain(field)
	switch {
	case !ok:
		return "", fmt.Errorf("%.80q is not a number with a decimal %s", field.Text, [...]string{Point: "point", Comma: "comma"}[r.Mark])
	case !r.Type.IsInteger():
		return plain, nil
	case r.Identifier && isLettered(field):
		return "", fmt.Errorf("%.80q would become another id in a column of type %s: such ids need a text column", field.Text, r.Type)
	case r.Identifier && isCode(field.Text):
		return "", fmt.Errorf("%q would lose its first character in a column of type %s: such ids need a text column", field.Text, r.Type)
	}
	if whole, ok := wholeNumber(plain); ok {
		return whole, nil
	}
	return "", fmt.Errorf("%.80q is not a whole number that fits type %s", field.Text, r.Type)
}

func (r *Reader) time(field records.Field) (string, error) {
	t, err := r.instant(field)
	switch {
	case err != nil:
		return "", fmt.Errorf("%.80q %w", field.Text, err)
	case r.Type == schema.Date:
		return t.In(r.Zone).Format(time.DateOnly), nil
	case r.Type == schema.Timestamp:
		return t.In(r.Zone).Format("2006-01-02 15:04:05.999999999"), nil
	default:
		return t.UTC().Format(time.RFC3339Nano), nil
	}
}

func (r *Reader) instant(field records.Field) (time.Time, error) {
	if t, ok := isoTime(field.Text, r.Zone); ok {
		return t, nil
	}
	if plain, ok := r.plain(field); ok {
		if t, ok := hourTime(strings.TrimSuffix(plain, ".0"), r.Zone); ok && r.Hours {
			return t, nil
		}
		if t, ok := countedTime(plain, r.Zone); ok {
			return t, nil
		}
		if t, ok := serialTime(plain, r.Zone); ok && r.Order == Serial {
			return t, nil
		}
		return time.Time{}, errors.New("is not a Unix time; for a spreadsheet's day numbers, give --date-order serial")
	}
	written := splitTime(field.Text)
	if written == nil {
		return time.Time{}, errors.New("is not a date or a time in a known form, such as 2024-01-31 14:05:00+01:00")
	}
	if t, ok := written.resolve(r.Order, r.Zone); ok {
		return t, nil
	}
	return time.Time{}, errors.New("is not on the calendar, or not in the same order as the other dates (see --date-order)")
}

func (r *Reader) list(text string) (string, error) {
	if text[0] == '[' {
		if elements, ok := bracketedList(text); ok {
			return arrayLiteral(elements), nil
		}
	}
	switch {
	case r.Split != "":
		return arrayLiteral(strings.Split(text, r.Split)), nil
	case text[0] == '{':
		return text, nil
	case strings.ContainsAny(text, ",;|"):
		return "", fmt.Errorf("%.80q may be several elements: say what separates them, as in --split 'column=|'", text)
	default:
		return arrayLiteral([]string{text}), nil
	}
}

// IsPlaceholder reports whether the text is a usual way to write "no value".
func IsPlaceholder(text string) bool {
	switch text {
	case `\N`, "NULL", "null", "None", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "-", "–", "—":
		return true
	default:
		return false
	}
}

func truth(text string) (value string, known bool) {
	if len(text) > len("falsch") {
		return "", false
	}
	switch strings.ToLower(text) {
	case "true", "yes", "wahr", "vrai":
		return "t", true
	case "false", "no", "falsch", "faux":
		return "f", true
	default:
		return "", false
	}
}

func isUUID(text string) bool {
	if len(text) != len("00000000-0000-0000-0000-000000000000") || strings.Count(text, "-") != 4 {
		return false
	}
	_, err := schema.Parse(schema.UUID, text, nil)
	return err == nil
}
