package text

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxDepth is how deep brackets nest. Deeper ones are ignored.
const maxDepth = 32

// maxTextBytes is how much is read of one word or phrase. It is several times what the most terms can fill.
const maxTextBytes = 256 << 10

type lexemeKind uint8

const (
	lexEnd lexemeKind = iota
	lexText
	lexOpen
	lexClose
	lexAnd
	lexOr
	lexNot
)

var operators = map[string]lexemeKind{"AND": lexAnd, "OR": lexOr, "NOT": lexNot}

// lexeme is one unit of a query, with the sign and column written before it.
type lexeme struct {
	kind   lexemeKind
	role   role
	field  int
	quoted bool
	words  []queryWord
}

type queryWord struct {
	stem     string
	prefix   string // the folded word, if a star follows it
	position uint32
	stop     bool
}

// lexer cuts a query into lexemes. It drops whatever holds no word, so their number is bounded by the number of terms.
type lexer struct {
	index     *Index
	tokenizer tokenizer
	rest      string
	lexemes   []lexeme
	words     []queryWord
	terms     int
	depth     int // counting brackets that are ignored
}

func (l *lexer) run(pace pacer) error {
	for {
		l.rest = strings.TrimLeftFunc(l.rest, unicode.IsSpace)
		if l.rest == "" {
			return nil
		}
		before := len(l.rest)
		l.scan()
		if !pace.spend(before - len(l.rest) + len(l.index.fields)) {
			return pace.err
		}
		if l.terms > maxTerms {
			return ErrTooManyTerms
		}
	}
}

func (l *lexer) scan() {
	start := len(l.rest)
	next := lexeme{role: l.scanSign()}
	next.field = l.scanColumn()
	bare := len(l.rest) == start
	r, size := utf8.DecodeRuneInString(l.rest)
	switch {
	case r == '(':
		l.rest = l.rest[size:]
		l.open(next)
	case r == ')':
		l.rest = l.rest[size:]
		l.close()
	case isQuote(r):
		l.rest = l.rest[size:]
		next.quoted = true
		l.addText(next, l.scanUntil(isQuote))
		_, size = utf8.DecodeRuneInString(l.rest)
		l.rest = l.rest[size:]
	default:
		text := l.scanUntil(endsText)
		if kind := operators[text]; kind != lexEnd && bare {
			l.addOperator(kind, text)
		} else {
			l.addText(next, text)
		}
	}
}

// scanSign reads a leading + or -. A run of them is punctuation, as in "wait --what".
func (l *lexer) scanSign() role {
	switch l.scanUntil(func(r rune) bool { return r != '+' && r != '-' }) {
	case "+":
		return required
	case "-":
		return excluded
	}
	return alternative
}

// scanColumn reads a leading "column:". With a space after it, as in "Title: a memoir", it is ordinary text.
func (l *lexer) scanColumn() int {
	found := anyField
	for i, f := range l.index.fields {
		n := len(f.Name)
		if len(l.rest) <= n+1 || l.rest[n] != ':' {
			continue
		}
		if after, _ := utf8.DecodeRuneInString(l.rest[n+1:]); unicode.IsSpace(after) || after == ')' {
			continue
		}
		if l.rest[:n] == f.Name || (found == anyField && strings.EqualFold(l.rest[:n], f.Name)) {
			found = i
		}
	}
	if found != anyField {
		l.rest = l.rest[len(l.index.fields[found].Name)+1:]
	}
	return found
}

func (l *lexer) scanUntil(ends func(rune) bool) string {
	end := strings.IndexFunc(l.rest, ends)
	if end < 0 {
		end = len(l.rest)
	}
	text := l.rest[:end]
	l.rest = l.rest[end:]
	return text
}

func (l *lexer) open(next lexeme) {
	l.depth++
	if l.depth <= maxDepth {
		next.kind = lexOpen
		l.lexemes = append(l.lexemes, next)
	}
}

func (l *lexer) close() {
	if l.depth == 0 {
		return
	}
	l.depth--
	if l.depth >= maxDepth {
		return
	}
	if last := len(l.lexemes) - 1; l.lexemes[last].kind == lexOpen {
		l.lexemes = l.lexemes[:last]
	} else {
		l.lexemes = append(l.lexemes, lexeme{kind: lexClose})
	}
}

// addOperator adds an operator along with its spelling as a word, which is how it is read if it lacks an operand.
func (l *lexer) addOperator(kind lexemeKind, text string) {
	follows := lexEnd
	if len(l.lexemes) > 0 {
		follows = l.lexemes[len(l.lexemes)-1].kind
	}
	l.addText(lexeme{field: anyField}, text)
	l.lexemes[len(l.lexemes)-1].kind = kind
	if follows == lexText || (kind == lexNot && (follows == lexAnd || follows == lexOr)) {
		l.terms--
	}
}

func (l *lexer) addText(next lexeme, text string) {
	t := &l.tokenizer
	if len(text) > maxTextBytes {
		text = strings.ToValidUTF8(text[:maxTextBytes], "")
	}
	t.split(text)
	start := len(l.words)
	for i, tok := range t.tokens {
		if tok.kind == character && inBigram(t.tokens, i) {
			continue
		}
		l.terms++
		if l.terms > 2*maxTerms {
			break
		}
		l.words = append(l.words, queryWord{
			stem:     l.index.dictionary.stem(t.word(tok), l.index.language),
			position: tok.position,
			stop:     l.index.language.stops[string(t.word(tok))],
		})
	}
	if len(l.words) == start {
		return
	}
	if last := t.tokens[len(t.tokens)-1]; last.kind == wholeWord && !next.quoted && strings.HasSuffix(text, "*") {
		w := &l.words[len(l.words)-1]
		w.prefix, w.stop = string(t.word(last)), false
	}
	next.kind, next.words = lexText, slices.Clip(l.words[start:])
	l.lexemes = append(l.lexemes, next)
}

func inBigram(tokens []token, i int) bool {
	return (i > 0 && tokens[i-1].kind == bigram) || (i+1 < len(tokens) && tokens[i+1].kind == bigram)
}

func isQuote(r rune) bool { return r == '"' || r == '“' || r == '”' || r == '„' || r == '＂' }

func endsText(r rune) bool { return r == '(' || r == ')' || isQuote(r) || unicode.IsSpace(r) }
