package schema

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

func parseArray(t Type, text string, zone *time.Location) (Value, error) {
	element := t.Element()
	malformed := func(detail string) (Value, error) {
		return Value{}, Errorf(InvalidText, `malformed array literal: "%s"`, clip(text)).WithDetail("%s", detail)
	}
	s := scanner{trimSpace(text)}
	skipBounds(&s)
	if !s.accept('{') {
		return malformed(`Array value must start with "{" or dimension information.`)
	}
	s.skipSpace()
	if s.peek() == '{' {
		return Value{}, Errorf(Unsupported, "arrays of more than one dimension are not supported")
	}
	encoded := make([]byte, 0, len(s.rest)+len(s.rest)/2)
	for closed := s.accept('}'); !closed; {
		field, null, ok := scanElement(&s)
		closed = s.accept('}')
		if !ok || !closed && !s.accept(',') {
			if s.done() && !closed {
				return malformed("Unexpected end of input.")
			}
			return malformed("Unexpected array element.")
		}
		v := Null(element)
		if !null {
			var err error
			if v, err = parseElement(element, field, zone); err != nil {
				return Value{}, err
			}
		}
		encoded = AppendValue(encoded, v)
	}
	if !s.done() {
		return malformed("Junk after closing right brace.")
	}
	return NewString(ArrayOf(element), View(encoded)), nil
}

func parseElement(element Type, text string, zone *time.Location) (Value, error) {
	v, err := types[element].parse(element, text, zone)
	if err != nil || element != Interval {
		return v, err
	}
	return v.WithoutMonths()
}

// skipBounds passes a leading "[1:3]=". Nothing reads an array by subscript, so the bounds have no effect.
func skipBounds(s *scanner) {
	ahead := *s
	if !ahead.accept('[') {
		return
	}
	ahead.span(func(c byte) bool { return isDigit(c) || c == ':' || c == '-' })
	if ahead.accept(']') && ahead.accept('=') {
		*s = ahead
	}
}

// scanElement consumes one element and the space around it.
func scanElement(s *scanner) (field string, null, ok bool) {
	s.skipSpace()
	quoted := s.accept('"')
	stops := `,{}"`
	if quoted {
		stops = `"`
	}
	end, kept, escaped := 0, 0, false
	for ; end < len(s.rest) && strings.IndexByte(stops, s.rest[end]) < 0; end++ {
		switch {
		case s.rest[end] == '\\' && end+1 < len(s.rest):
			escaped = true
			end++
			kept = end + 1
		case quoted || !isSpace(s.rest[end]):
			kept = end + 1
		}
	}
	field = s.take(end)[:kept]
	if quoted && !s.accept('"') || !quoted && field == "" {
		return "", false, false
	}
	s.skipSpace()
	if escaped {
		return unescape(field), false, true
	}
	return field, !quoted && strings.EqualFold(field, "null"), true
}

func unescape(field string) string {
	plain := make([]byte, 0, len(field))
	for i := 0; i < len(field); i++ {
		if field[i] == '\\' && i+1 < len(field) {
			i++
		}
		plain = append(plain, field[i])
	}
	return View(plain)
}

func appendArray(dst []byte, v Value, zone *time.Location) []byte {
	dst = append(dst, '{')
	first := len(dst)
	for element := range v.Elements() {
		if len(dst) > first {
			dst = append(dst, ',')
		}
		if element.IsNull() {
			dst = append(dst, "NULL"...)
			continue
		}
		dst = quoteElement(AppendText(dst, element, zone), len(dst))
	}
	return append(dst, '}')
}

// quoteElement quotes dst[start:] in place, if it would not read back as it is.
func quoteElement(dst []byte, start int) []byte {
	field := dst[start:]
	if len(field) > 0 && !bytes.ContainsAny(field, "\"\\{}, \t\n\r\v\f") && !strings.EqualFold(View(field), "null") {
		return dst
	}
	extra := 2 + bytes.Count(field, []byte{'"'}) + bytes.Count(field, []byte{'\\'})
	end := len(dst)
	dst = slices.Grow(dst, extra)[:end+extra]
	to := len(dst) - 1
	dst[to] = '"'
	for from := end - 1; from >= start; from-- {
		c := dst[from]
		to--
		dst[to] = c
		if c == '"' || c == '\\' {
			to--
			dst[to] = '\\'
		}
	}
	dst[start] = '"'
	return dst
}
