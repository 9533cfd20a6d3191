package pgfunc

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// JSON is the text of a valid document. The empty JSON stands for a part that is not there.
type JSON string

// Member is a member of an object, or an element of an array, which has no key.
type Member struct {
	Key   string
	Value JSON
}

const jsonSpace = " \t\r\n"

// Kind returns "object", "array", "string", "number", "boolean" or "null", or "" for the empty JSON.
func (j JSON) Kind() string {
	text := strings.TrimLeft(string(j), jsonSpace)
	if text == "" {
		return ""
	}
	switch text[0] {
	case '{':
		return "object"
	case '[':
		return "array"
	case '"':
		return "string"
	case 't', 'f':
		return "boolean"
	case 'n':
		return "null"
	default:
		return "number"
	}
}

func (j JSON) isContainer() bool { return j.Kind() == "object" || j.Kind() == "array" }

// Members returns the parts of an object or an array, in order.
func (j JSON) Members() []Member {
	if !j.isContainer() {
		return nil
	}
	text := strings.Trim(string(j), jsonSpace)
	var members []Member
	var key string
	start, depth := 1, 0
	for i := 1; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			i = closingQuote(text, i)
		case c == '{' || c == '[':
			depth++
		case depth > 0 && (c == '}' || c == ']'):
			depth--
		case depth == 0 && strings.IndexByte(":,}]", c) >= 0:
			part := JSON(strings.Trim(text[start:i], jsonSpace))
			start = i + 1
			if c == ':' {
				key = part.Text().Str()
			} else if part != "" {
				members = append(members, Member{Key: key, Value: part})
			}
		}
	}
	return members
}

func closingQuote(text string, open int) int {
	i := open + 1
	for ; i < len(text) && text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i
}

// Text returns a string without its quotes, NULL for a null, and anything else as it is written.
func (j JSON) Text() schema.Value {
	switch j.Kind() {
	case "", "null":
		return schema.Null(schema.Text)
	case "string":
		if !strings.Contains(string(j), `\`) {
			return schema.NewText(strings.Trim(strings.Trim(string(j), jsonSpace), `"`))
		}
		var s string
		_ = json.Unmarshal([]byte(j), &s) // the document is valid
		return schema.NewText(s)
	default:
		return schema.NewText(string(j))
	}
}

// Field returns an object's value for a key.
func (j JSON) Field(key string) JSON {
	if j.Kind() == "object" {
		for _, m := range slices.Backward(j.Members()) {
			if m.Key == key {
				return m.Value
			}
		}
	}
	return ""
}

// Index returns an array's element, counting from 0, or back from -1.
func (j JSON) Index(i int) JSON {
	members := j.Members()
	if i < 0 {
		i += len(members)
	}
	if j.Kind() != "array" || i < 0 || i >= len(members) {
		return ""
	}
	return members[i].Value
}

// Path follows an array of keys and positions.
func (j JSON) Path(steps schema.Value) JSON {
	for step := range steps.Elements() {
		i, err := strconv.Atoi(step.Str())
		switch {
		case step.IsNull():
			return ""
		case err == nil && j.Kind() == "array":
			j = j.Index(i)
		default:
			j = j.Field(step.Str())
		}
	}
	return j
}

// Has reports whether key is one of an object's keys, a string in an array, or the document itself.
func (j JSON) Has(key string) bool {
	if j.Kind() == "object" {
		return j.Field(key) != ""
	}
	return j.Contains(QuoteJSON(key))
}

// Contains is jsonb's @>.
func (j JSON) Contains(part JSON) bool {
	if j.Kind() == "array" && !part.isContainer() {
		part = "[" + part + "]"
	}
	return j.holds(part)
}

func (j JSON) holds(part JSON) bool {
	switch kind := j.Kind(); {
	case kind != part.Kind():
		return false
	case kind == "number":
		return withoutTrailingZeros(string(j)) == withoutTrailingZeros(string(part))
	case !j.isContainer():
		return j == part
	}
	members := j.Members()
	for _, wanted := range part.Members() {
		if !slices.ContainsFunc(members, func(m Member) bool { return m.Key == wanted.Key && m.Value.holds(wanted.Value) }) {
			return false
		}
	}
	return true
}

func withoutTrailingZeros(number string) string {
	if !strings.Contains(number, ".") {
		return number
	}
	return strings.TrimSuffix(strings.TrimRight(number, "0"), ".")
}

// Without returns an object without a key, or an array without a string.
func (j JSON) Without(key string) (JSON, error) {
	if !j.isContainer() {
		return "", schema.Errorf(schema.InvalidArgument, "cannot delete from scalar")
	}
	isObject, quoted := j.Kind() == "object", QuoteJSON(key)
	return j.with(slices.DeleteFunc(j.Members(), func(m Member) bool {
		return isObject && m.Key == key || !isObject && m.Value == quoted
	})), nil
}

// StripNulls drops the members whose value is null from objects at every depth.
func (j JSON) StripNulls() JSON {
	if !j.isContainer() {
		return j
	}
	var kept []Member
	for _, m := range j.Members() {
		if m.Value != "null" || j.Kind() == "array" {
			kept = append(kept, Member{Key: m.Key, Value: m.Value.StripNulls()})
		}
	}
	return j.with(kept)
}

// Concat is jsonb's ||, except that the keys of two objects are left unsorted and may repeat.
func (j JSON) Concat(other JSON) JSON {
	if j.Kind() == "object" && other.Kind() == "object" {
		return j.with(append(j.Members(), other.Members()...))
	}
	elements := func(j JSON) []Member {
		if j.Kind() == "array" {
			return j.Members()
		}
		return []Member{{Value: j}}
	}
	return JSON("[]").with(append(elements(j), elements(other)...))
}

// with returns a container of the same kind with other members, spaced as a jsonb is.
func (j JSON) with(members []Member) JSON {
	parts := make([]string, len(members))
	for i, m := range members {
		parts[i] = string(m.Value)
		if j.Kind() == "object" {
			parts[i] = string(QuoteJSON(m.Key)) + ": " + parts[i]
		}
	}
	if j.Kind() == "object" {
		return JSON("{" + strings.Join(parts, ", ") + "}")
	}
	return JSON("[" + strings.Join(parts, ", ") + "]")
}

// QuoteJSON returns s as a string.
func QuoteJSON(s string) JSON {
	out := []byte{'"'}
	for _, c := range []byte(s) {
		switch short := strings.IndexByte("\"\\\b\f\n\r\t", c); {
		case short >= 0:
			out = append(out, '\\', `"\bfnrt`[short])
		case c < ' ':
			out = fmt.Appendf(out, `\u%04x`, c)
		default:
			out = append(out, c)
		}
	}
	return JSON(append(out, '"'))
}

// ToJSON converts a value that is neither NULL nor an array.
func ToJSON(v schema.Value, zone *time.Location) JSON {
	text := string(schema.AppendText(nil, v, zone))
	switch t := v.Type(); {
	case t == schema.Bool:
		return JSON(strconv.FormatBool(v.Bool()))
	case (t.IsNumeric() || t == schema.Numeric) && isDigit(text[len(text)-1]):
		return JSON(text)
	case t == schema.Timestamp:
		return QuoteJSON(strings.Replace(text, " ", "T", 1))
	case t == schema.Timestamptz:
		return QuoteJSON(v.Time().Std().In(zone).Format("2006-01-02T15:04:05.999999-07:00"))
	default:
		return QuoteJSON(text)
	}
}
