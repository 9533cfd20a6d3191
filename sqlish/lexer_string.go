package sqlish

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const unterminatedString = "unterminated quoted string"

// plainString reads a string whose opening quote is at open, after any prefix.
func (l *lexer) plainString(start, open int) token {
	text, end := l.quoted(start, open, unterminatedString)
	if next := l.continuation(end); next >= 0 {
		parts := []string{text}
		for ; next >= 0; next = l.continuation(end) {
			text, end = l.quoted(start, next, unterminatedString)
			parts = append(parts, text)
		}
		text = strings.Join(parts, "")
	}
	return token{kind: tokenString, text: text, start: start, end: end}
}

func (l *lexer) quotedName(start, open int) token {
	text, end := l.quoted(start, open, "unterminated quoted identifier")
	if text == "" {
		panic(l.errorNear("zero-length delimited identifier", start, end))
	}
	return token{kind: tokenQuotedName, text: text, start: start, end: end}
}

// quoted reads up to the match of the quote at open. A doubled quote is one.
func (l *lexer) quoted(start, open int, unterminated string) (text string, end int) {
	quote := l.source[open]
	doubled := ""
	for end = open + 1; ; end++ {
		n := strings.IndexByte(l.source[end:], quote)
		if n < 0 {
			panic(l.errorNear(unterminated, start, len(l.source)))
		}
		end += n + 1
		if l.at(end) != quote {
			break
		}
		doubled = l.source[end-1 : end+1]
	}
	text = l.source[open+1 : end-1]
	if doubled != "" {
		text = strings.ReplaceAll(text, doubled, doubled[:1])
	}
	return text, end
}

// continuation finds the quote that continues a string on a later line, or
// returns -1.
func (l *lexer) continuation(i int) int {
	newline := false
	for {
		switch c := l.at(i); {
		case isBlank(c):
			newline = newline || c == '\n' || c == '\r'
			i++
		case c == '-' && l.at(i+1) == '-':
			i = l.lineEnd(i)
		case c == '\'' && newline:
			return i
		default:
			return -1
		}
	}
}

func (l *lexer) dollarString(start int) token {
	tagEnd := start + 1
	for isNameStart(l.at(tagEnd)) || isDigit(l.at(tagEnd)) {
		tagEnd++
	}
	if l.at(tagEnd) != '$' {
		return l.symbol(start, start+1)
	}
	tag := l.source[start : tagEnd+1]
	text, _, found := strings.Cut(l.source[tagEnd+1:], tag)
	if !found {
		panic(l.errorNear("unterminated dollar-quoted string", start, len(l.source)))
	}
	return token{kind: tokenString, text: text, start: start, end: start + len(text) + 2*len(tag)}
}

// escapeString reads E'…'.
func (l *lexer) escapeString(start int) token {
	var value []byte
	for i := start + len("E'"); i < len(l.source); {
		switch c := l.source[i]; {
		case c == '\\':
			value, i = l.appendEscape(value, i)
		case c != '\'':
			value = append(value, c)
			i++
		case l.at(i+1) == '\'':
			value = append(value, c)
			i += 2
		default:
			if next := l.continuation(i + 1); next >= 0 {
				i = next + 1
				continue
			}
			text := string(value)
			if failure := encodingError(text); failure != nil {
				failure.Offset = start
				panic(failure)
			}
			return token{kind: tokenString, text: text, start: start, end: i + 1}
		}
	}
	panic(l.errorNear(unterminatedString, start, len(l.source)))
}

// appendEscape decodes the backslash escape at an offset and returns its end.
func (l *lexer) appendEscape(value []byte, at int) ([]byte, int) {
	c := l.at(at + 1)
	if c == 'u' || c == 'U' {
		r, length := decodeCodePoint(l.source[at:], backslashCodeUnit)
		if length == 0 {
			panic(unicodeEscapeError(at, `\uXXXX or \UXXXXXXXX`))
		}
		return utf8.AppendRune(value, r), at + length
	}
	if code, length := leadingNumber(l.source[at+1:], 8, 3); length > 0 {
		return append(value, byte(code)), at + 1 + length
	}
	if c == 'x' {
		if code, length := leadingNumber(l.source[at+2:], 16, 2); length > 0 {
			return append(value, byte(code)), at + 2 + length
		}
	}
	if i := strings.IndexByte("bfnrtv", c); i >= 0 {
		c = "\b\f\n\r\t\v"[i]
	}
	return append(value, c), at + 2
}

// unescapeUnicode resolves the escapes of U&'…' or U&"…", and takes in any
// UESCAPE clause.
func (l *lexer) unescapeUnicode(t token) token {
	var escape string
	escape, t.end = l.escapeClause(t.end)
	codeUnit := func(text string) (rune, int) {
		if strings.HasPrefix(text, escape+"+") {
			return hexCodeUnit(text, escape+"+", 6)
		}
		return hexCodeUnit(text, escape, 4)
	}
	var value []byte
	for rest := t.text; rest != ""; {
		switch {
		case rest[0] != escape[0]:
			value = append(value, rest[0])
			rest = rest[1:]
		case len(rest) > 1 && rest[1] == rest[0]:
			value = append(value, rest[0])
			rest = rest[2:]
		default:
			r, length := decodeCodePoint(rest, codeUnit)
			if length == 0 {
				panic(unicodeEscapeError(t.start, escape+"XXXX or "+escape+"+XXXXXX"))
			}
			value = utf8.AppendRune(value, r)
			rest = rest[length:]
		}
	}
	t.text = string(value)
	return t
}

// escapeClause reads the UESCAPE 'c' that may come at an offset.
func (l *lexer) escapeClause(from int) (escape string, end int) {
	start := l.skipBlanks(from)
	end = l.wordEnd(start)
	if !strings.EqualFold(l.source[start:end], "uescape") {
		return `\`, from
	}
	open := l.skipBlanks(end)
	if l.at(open) != '\'' {
		panic(l.errorNear("UESCAPE must be followed by a simple string literal", start, end))
	}
	t := l.plainString(open, open)
	if len(t.text) != 1 || isBlank(t.text[0]) || strings.ContainsAny(t.text, `0123456789abcdefABCDEF+'"`) {
		panic(l.errorNear("invalid Unicode escape character", t.start, t.end))
	}
	return t.text, t.end
}

// decodeCodePoint reads one escape from the start of text, or two that are a
// surrogate pair. The length is 0 unless they make a character other than NUL.
func decodeCodePoint(text string, codeUnit func(string) (rune, int)) (r rune, length int) {
	r, length = codeUnit(text)
	if utf16.IsSurrogate(r) {
		low, lowLength := codeUnit(text[length:])
		r = utf16.DecodeRune(r, low)
		if r == utf8.RuneError {
			return 0, 0
		}
		length += lowLength
	}
	if r == 0 || !utf8.ValidRune(r) {
		return 0, 0
	}
	return r, length
}

func backslashCodeUnit(text string) (rune, int) {
	if strings.HasPrefix(text, `\U`) {
		return hexCodeUnit(text, `\U`, 8)
	}
	return hexCodeUnit(text, `\u`, 4)
}

func hexCodeUnit(text, prefix string, digits int) (r rune, length int) {
	rest, found := strings.CutPrefix(text, prefix)
	code, length := leadingNumber(rest, 16, digits)
	if !found || length != digits {
		return 0, 0
	}
	return rune(code), len(prefix) + digits
}

// leadingNumber reads up to maxDigits digits from the start of text.
func leadingNumber(text string, base, maxDigits int) (value uint32, length int) {
	for length < min(maxDigits, len(text)) {
		digit, err := strconv.ParseUint(text[length:length+1], base, 8)
		if err != nil {
			break
		}
		value = value*uint32(base) + uint32(digit)
		length++
	}
	return value, length
}

func unicodeEscapeError(offset int, forms string) *Error {
	return &Error{
		Kind:    KindSyntax,
		Message: "invalid Unicode escape",
		Hint:    "Write " + forms + " for a character other than NUL. Surrogates come in pairs.",
		Offset:  offset,
	}
}

// encodingError reports the first NUL or invalid byte of text, if it has one.
func encodingError(text string) *Error {
	if utf8.ValidString(text) && strings.IndexByte(text, 0) < 0 {
		return nil
	}
	for offset := 0; ; {
		r, size := utf8.DecodeRuneInString(text[offset:])
		if r == 0 || r == utf8.RuneError && size == 1 {
			message := fmt.Sprintf(`invalid byte sequence for encoding "UTF8": 0x%02x`, text[offset])
			return &Error{Kind: KindEncoding, Message: message, Offset: offset}
		}
		offset += size
	}
}
