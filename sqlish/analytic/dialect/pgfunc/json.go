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
	text := skipSpace(string(j))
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
func (j JSON) Members() (members []Member) {
	for c := j.cursor(); c.next(); {
		members = append(members, Member{Key: c.key.Text().Str(), Value: c.value})
	}
	return members
}

// cursor goes through the parts of an object or an array without allocating, so that a filter can afford it for each row.
type cursor struct {
	rest       string
	isObject   bool
	key, value JSON
}

func (j JSON) cursor() cursor {
	text := skipSpace(string(j))
	if text == "" || text[0] != '{' && text[0] != '[' {
		return cursor{}
	}
	return cursor{rest: text, isObject: text[0] == '{'}
}

func (c *cursor) next() bool {
	if c.rest == "" || c.rest[0] == '}' || c.rest[0] == ']' {
		return false
	}
	if c.value = c.take(); c.isObject && c.value != "" {
		c.key, c.value = c.value, c.take()
	}
	return c.value != ""
}

// take passes a bracket, a comma or a colon, and returns the value that follows it.
func (c *cursor) take() JSON {
	text := skipSpace(c.rest[1:])
	end := 0
	for depth := 0; end < len(text); end++ {
		switch b := text[end]; {
		case b == '"':
			end = closingQuote(text, end)
		case b == '{' || b == '[':
			depth++
		case depth > 0 && (b == '}' || b == ']'):
			depth--
		case depth == 0 && (b == ',' || b == ':' || b == '}' || b == ']' || b <= ' '):
			c.rest = skipSpace(text[end:])
			return JSON(text[:end])
		}
	}
	c.rest = ""
	return ""
}

func skipSpace(text string) string {
	for text != "" && text[0] <= ' ' {
		text = text[1:]
	}
	return text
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
func (j JSON) Field(key string) (value JSON) {
	escapes := strings.Contains(string(j), `\`)
	// Only a json can repeat a key, and then the last counts. A search for the key's text is far quicker than the cursor.
	mayFollow := func(rest string) bool { return escapes || strings.Contains(rest, key) }
	for c := j.cursor(); c.isObject && c.next(); {
		if !escapes && string(c.key[1:len(c.key)-1]) == key || escapes && c.key.Text().Str() == key {
			if value = c.value; !mayFollow(c.rest) {
				break
			}
		}
	}
	return value
}

// Index returns an array's element, counting from 0, or back from -1.
func (j JSON) Index(i int) JSON {
	if i < 0 {
		for c := j.cursor(); c.next(); {
			i++
		}
	}
	for c := j.cursor(); i >= 0 && !c.isObject && c.next(); i-- {
		if i == 0 {
			return c.value
		}
	}
	return ""
}

// Path follows an array of keys and positions.
func (j JSON) Path(steps schema.Value) JSON {
	for step := range steps.Elements() {
		if step.IsNull() || j == "" {
			return ""
		}
		if j.Kind() != "array" {
			j = j.Field(step.Str())
		} else if i, err := strconv.Atoi(step.Str()); err == nil {
			j = j.Index(i)
		} else {
			return ""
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
	var scalars map[cursor]bool
	if len(part) > maxScannedPartBytes {
		scalars = make(map[cursor]bool)
		for c := j.cursor(); c.next(); {
			scalars[c.scalar()] = true
		}
	}
	for wanted := part.cursor(); wanted.next(); {
		scans := scalars == nil || wanted.value.isContainer()
		found := !scans && scalars[wanted.scalar()]
		for c := j.cursor(); scans && !found && c.next(); {
			found = c.key == wanted.key && c.value.holds(wanted.value)
		}
		if !found {
			return false
		}
	}
	return true
}

// maxScannedPartBytes is the longest part whose scalars are each searched for in turn.
const maxScannedPartBytes = 256

// scalar is the same for members that are equal scalars.
func (c cursor) scalar() cursor {
	if c.value.Kind() == "number" {
		c.value = JSON(withoutTrailingZeros(string(c.value)))
	}
	return cursor{key: c.key, value: c.value}
}

func withoutTrailingZeros(number string) string {
	if !strings.Contains(number, ".") {
		return number
	}
	return strings.TrimSuffix(strings.TrimRight(number, "0"), ".")
}

// Without returns an object without a key, or an array without a string.
func (j JSON) Without(key string) (JSON, error) { return j.Minus(schema.NewText(key)) }

// Minus is jsonb's -, which takes a text, an array of them, or the position of an element.
func (j JSON) Minus(unwanted schema.Value) (JSON, error) {
	members, isObject := j.Members(), j.Kind() == "object"
	switch {
	case !j.isContainer():
		return "", schema.Errorf(schema.InvalidArgument, "cannot delete from scalar")
	case unwanted.Type().IsInteger() && isObject:
		return "", schema.Errorf(schema.InvalidArgument, "cannot delete from object using integer index")
	case unwanted.Type().IsInteger():
		if i := int(unwanted.Int()); i >= -len(members) && i < len(members) {
			i = (i + len(members)) % len(members)
			members = slices.Delete(members, i, i+1)
		}
		return j.with(members), nil
	case !unwanted.Type().IsArray():
		unwanted = schema.NewArray(schema.Text, []schema.Value{unwanted})
	}
	keys := map[string]bool{}
	for key := range unwanted.Elements() {
		keys[key.Str()] = keys[key.Str()] || !key.IsNull()
	}
	return j.with(slices.DeleteFunc(members, func(m Member) bool {
		return isObject && keys[m.Key] || !isObject && m.Value.Kind() == "string" && keys[m.Value.Text().Str()]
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
		text, era := strings.CutSuffix(text, " BC")
		if strings.LastIndexAny(text, "+-") == len(text)-len("+00") {
			text += ":00"
		}
		if era {
			text += " BC"
		}
		return QuoteJSON(strings.Replace(text, " ", "T", 1))
	default:
		return QuoteJSON(text)
	}
}
