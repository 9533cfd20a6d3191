package sqlish

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	maxNameBytes   = 63  // PostgreSQL's limit, for operators too
	maxQuotedBytes = 100 // of a token that a message quotes
	foldChunkBytes = 128
)

type tokenKind uint8

const (
	tokenEOF tokenKind = iota
	tokenWord
	tokenQuotedName
	tokenString
	tokenInteger
	tokenFloat
	tokenDuration
	tokenParam
	tokenSymbol // punctuation, an operator, or a character that has no use
)

type token struct {
	kind       tokenKind
	text       string // the value: folded, unescaped or normalised
	start, end int
}

func (t token) isWord(word string) bool { return t.kind == tokenWord && t.text == word }

func (t token) isSymbol(symbol string) bool { return t.kind == tokenSymbol && t.text == symbol }

// lexer reads the token at an offset. It keeps no position of its own, so
// looking ahead and backing up cost the parser nothing but a second scan.
type lexer struct {
	source string
	// folded holds the lower-case forms of many words in one allocation.
	folded strings.Builder
	// secret is set once the text may hold a password, so that errors stop quoting it.
	secret bool
}

// scan returns the first token at or after an offset.
func (l *lexer) scan(from int) token {
	start := l.skipBlanks(from)
	if start == len(l.source) {
		return token{kind: tokenEOF, start: start, end: start}
	}
	switch c := l.source[start]; {
	case c == ',' || c == '(' || c == ')':
		return l.symbol(start, start+1)
	case isDigit(c) || c == '.' && isDigit(l.at(start+1)):
		return l.number(start)
	case c == '\'':
		return l.plainString(start, start)
	case isNameStart(c):
		return l.wordOrPrefixed(start)
	case c == '"':
		return l.truncated(l.quotedName(start, start))
	case c == '$':
		return l.dollar(start)
	case c == ':' && l.at(start+1) == ':':
		return l.symbol(start, start+2)
	case isOperatorChar(c):
		return l.operator(start)
	}
	return l.symbol(start, start+1)
}

// at returns the byte at an offset, and past the end NUL, which no text holds.
func (l *lexer) at(offset int) byte {
	if offset < len(l.source) {
		return l.source[offset]
	}
	return 0
}

func (l *lexer) symbol(start, end int) token {
	return token{kind: tokenSymbol, text: l.source[start:end], start: start, end: end}
}

func (l *lexer) skipBlanks(i int) int {
	for {
		switch c := l.at(i); {
		case isBlank(c):
			i++
		case c == '-' && l.at(i+1) == '-':
			i = l.lineEnd(i)
		case c == '/' && l.at(i+1) == '*':
			i = l.commentEnd(i)
		default:
			return i
		}
	}
}

func (l *lexer) lineEnd(i int) int {
	if n := strings.IndexAny(l.source[i:], "\n\r"); n >= 0 {
		return i + n
	}
	return len(l.source)
}

func (l *lexer) commentEnd(start int) int {
	depth := 0
	for i := start; i+1 < len(l.source); i++ {
		switch l.source[i : i+2] {
		case "/*":
			depth++
			i++
		case "*/":
			depth--
			i++
			if depth == 0 {
				return i + 1
			}
		}
	}
	panic(l.errorNear("unterminated /* comment", start, len(l.source)))
}

func (l *lexer) wordOrPrefixed(start int) token {
	switch first, second := l.source[start]|caseBit, l.at(start+1); {
	case first == 'e' && second == '\'':
		return l.escapeString(start)
	case first == 'n' && second == '\'':
		return l.plainString(start, start+1)
	case first == 'u' && second == '&' && l.at(start+2) == '\'':
		return l.unescapeUnicode(l.plainString(start, start+2))
	case first == 'u' && second == '&' && l.at(start+2) == '"':
		return l.truncated(l.unescapeUnicode(l.quotedName(start, start+2)))
	}
	end := l.wordEnd(start)
	text := l.fold(clip(l.source[start:end], maxNameBytes))
	return token{kind: tokenWord, text: text, start: start, end: end}
}

func (l *lexer) wordEnd(i int) int {
	for isNamePart(l.at(i)) {
		i++
	}
	return i
}

// fold lowers ASCII letters only, as PostgreSQL does under UTF-8.
func (l *lexer) fold(word string) string {
	first := 0
	for first < len(word) && !isUpper(word[first]) {
		first++
	}
	if first == len(word) {
		return word
	}
	if l.folded.Cap()-l.folded.Len() < len(word) {
		l.folded.Reset()
		l.folded.Grow(foldChunkBytes)
	}
	start := l.folded.Len()
	for i := range len(word) {
		c := word[i]
		if isUpper(c) {
			c |= caseBit
		}
		l.folded.WriteByte(c)
	}
	return l.folded.String()[start:]
}

func (l *lexer) truncated(name token) token {
	name.text = clip(name.text, maxNameBytes)
	return name
}

// dollar reads $n or a dollar-quoted string.
func (l *lexer) dollar(start int) token {
	end := start + 1
	if !isDigit(l.at(end)) {
		return l.dollarString(start)
	}
	for isDigit(l.at(end)) {
		end++
	}
	if isNameStart(l.at(end)) {
		panic(l.errorNear("trailing junk after parameter", start, l.wordEnd(end)))
	}
	return token{kind: tokenParam, text: l.source[start+1 : end], start: start, end: end}
}

func (l *lexer) paramNumber(param token) int {
	number, err := strconv.Atoi(param.text)
	if err != nil || number < 1 || number > MaxParam {
		failure := l.errorNear("parameter number out of range", param.start, param.end)
		failure.Kind = KindLimit
		failure.Hint = "Parameters run from $1 to $" + strconv.Itoa(MaxParam) + "."
		panic(failure)
	}
	return number
}

func (l *lexer) operator(start int) token {
	end := start + 1
	for isOperatorChar(l.at(end)) && !l.commentStarts(end) {
		end++
	}
	if end-start > maxNameBytes {
		panic(l.errorNear("operator too long", start, end))
	}
	// So that a<-1 is a comparison, an operator made only of standard SQL's
	// characters cannot end in a sign.
	if end-start > 1 && !strings.ContainsAny(l.source[start:end], "~!@#%^&|`?") {
		end = start + max(1, len(strings.TrimRight(l.source[start:end], "+-")))
	}
	operator := l.symbol(start, end)
	if operator.text == "!=" {
		operator.text = string(OpNe)
	}
	return operator
}

func (l *lexer) commentStarts(i int) bool {
	return strings.HasPrefix(l.source[i:], "--") || strings.HasPrefix(l.source[i:], "/*")
}

// errorNear words a syntax error as PostgreSQL does.
func (l *lexer) errorNear(problem string, start, end int) *Error {
	if start == len(l.source) {
		return &Error{Kind: KindSyntax, Message: problem + " at end of input", Offset: start}
	}
	if l.secret {
		return &Error{Kind: KindSyntax, Message: problem, Offset: start}
	}
	near := clip(l.source[start:end], maxQuotedBytes)
	return &Error{Kind: KindSyntax, Message: problem + ` at or near "` + near + `"`, Offset: start}
}

// clip cuts text to at most limit bytes, between characters.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}

// caseBit is set in lower-case ASCII letters and clear in upper-case ones.
const caseBit = 0x20

func isUpper(c byte) bool { return 'A' <= c && c <= 'Z' }

func isLetter(c byte) bool { return isUpper(c &^ caseBit) }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isBlank(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func isNameStart(c byte) bool { return isLetter(c) || c == '_' || c >= utf8.RuneSelf }

func isNamePart(c byte) bool { return isNameStart(c) || isDigit(c) || c == '$' }

func isOperatorChar(c byte) bool { return strings.IndexByte("+-*/<>=~!@#%^&|`?", c) >= 0 }
