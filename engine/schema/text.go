package schema

import (
	"strings"
	"time"
	"unicode/utf8"
)

const maxQuotedBytes = 200

// Parse reads a value of type t from PostgreSQL's input forms, and from ours for times, durations and vectors. A
// time without an offset is in zone, where nil is UTC. A text result shares memory with text.
func Parse(t Type, text string, zone *time.Location) (Value, error) {
	if t.Form() == StringForm {
		if err := checkEncoding(text); err != nil {
			return Value{}, err
		}
	}
	v, err := types[t].parse(t, text, zone)
	if err == nil {
		return v, nil
	}
	// The message quotes the input, so it must not go out with bytes that a client cannot decode.
	if bad := checkEncoding(text); bad != nil {
		return Value{}, bad
	}
	return Value{}, err
}

func parseText(t Type, text string, _ *time.Location) (Value, error) { return NewString(t, text), nil }

// AppendText appends PostgreSQL's output form of v, which is not NULL. A vector is written as a real[].
func AppendText(dst []byte, v Value, zone *time.Location) []byte {
	return types[v.typ].format(dst, v, zone)
}

func appendText(dst []byte, v Value, _ *time.Location) []byte { return append(dst, v.str...) }

// String returns the value's output form in UTC, or "NULL".
func (v Value) String() string {
	if !v.valid {
		return "NULL"
	}
	return View(AppendText(nil, v, nil))
}

func checkEncoding(text string) error {
	if utf8.ValidString(text) && strings.IndexByte(text, 0) < 0 {
		return nil
	}
	for {
		r, size := utf8.DecodeRuneInString(text)
		if r == 0 || r == utf8.RuneError && size == 1 {
			return Errorf(InvalidEncoding, `invalid byte sequence for encoding "UTF8": 0x%02x`, text[0])
		}
		text = text[size:]
	}
}

func parseBool(_ Type, text string, _ *time.Location) (Value, error) {
	s := trimSpace(text)
	abbreviates := func(word string, least int) bool {
		return len(s) >= least && len(s) <= len(word) && strings.EqualFold(s, word[:len(s)])
	}
	switch {
	case s == "1" || abbreviates("true", 1) || abbreviates("yes", 1) || abbreviates("on", 2):
		return NewBool(true), nil
	case s == "0" || abbreviates("false", 1) || abbreviates("no", 1) || abbreviates("off", 2):
		return NewBool(false), nil
	}
	return Value{}, invalidSyntax(InvalidText, Bool, text)
}

func appendBool(dst []byte, v Value, _ *time.Location) []byte { return append(dst, "ft"[v.num&1]) }

func invalidSyntax(kind Kind, t Type, text string) *Error {
	name := t.String()
	if t == Timestamp {
		name = "timestamp"
	}
	return Errorf(kind, `invalid input syntax for type %s: "%s"`, name, clip(text))
}

// clip shortens input for quoting in a message.
func clip(text string) string {
	if len(text) <= maxQuotedBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxQuotedBytes], "") + "..."
}

func isSpace(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }

func isDigit(c byte) bool { return c-'0' <= 9 }

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

func trimSpace(s string) string {
	for len(s) > 0 && isSpace(s[0]) {
		s = s[1:]
	}
	for len(s) > 0 && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}
