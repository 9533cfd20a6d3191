package sqlish

import (
	"fmt"
	"strings"
)

// parser is a recursive-descent parser with one token in hand. A rule is a
// method that starts at its first token and stops on the one after its last.
type parser struct {
	lexer
	context
	tok          token
	lastEnd      int // where the token before tok ends
	highestParam int
	operands     int       // parsed so far in the whole text
	depth        int       // of the expression rules now running
	height       int       // of the tallest operand parsed so far at this depth
	nesteds      []*Nested // of the whole statement so far
	literals     []Literal // the chunk that new literals are cut from

	path *SearchPath // or nil

	spend  func(bytes int) error // or nil
	unpaid int                   // bytes
}

// context is what a query within a statement sets aside, and then restores.
type context struct {
	form string // the current statement's, for the hint of a syntax error
	// takesSimilarTo is set where those words may open a clause of RETRIEVE:
	// in one that lacks it so far, outside any bracket.
	takesSimilarTo bool
	clauseDepth    int // of the clauses of that RETRIEVE
	outerTable     Relation
	outerAlias     Name
	parts          int // queries that are open around this place
}

// interruption is the panic that carries an error of spend.
type interruption struct{ err error }

const (
	// tokenBytes is about the most that a token adds to a tree, besides its text.
	tokenBytes = 96
	// paymentBytes is how much is paid for at a time.
	paymentBytes = 32 << 10
)

// pay counts a token, whose text may have been copied.
func (p *parser) pay(textBytes int) {
	p.unpaid += tokenBytes + textBytes
	if p.unpaid < paymentBytes || p.spend == nil {
		return
	}
	if err := p.spend(p.unpaid); err != nil {
		panic(interruption{err})
	}
	p.unpaid = 0
}

func (p *parser) advance() {
	if p.tok.kind == tokenParam {
		p.highestParam = max(p.highestParam, p.paramNumber(p.tok))
	}
	p.lastEnd = p.tok.end
	p.tok = p.scan(p.tok.end)
	p.pay(p.tok.end - p.lastEnd)
}

// take returns the current token and moves past it.
func (p *parser) take() token {
	t := p.tok
	p.advance()
	return t
}

func (p *parser) peek() token { return p.scan(p.tok.end) }

// open moves past the word that tells which statement this is.
func (p *parser) open(form string) {
	p.form = form
	p.advance()
}

// word returns the current token if it is an unquoted word, and otherwise "".
func (p *parser) word() string {
	if p.tok.kind != tokenWord {
		return ""
	}
	return p.tok.text
}

func (p *parser) accept(word string) bool {
	if !p.tok.isWord(word) {
		return false
	}
	p.advance()
	return true
}

func (p *parser) atPair(first, second string) bool {
	return p.tok.isWord(first) && p.peek().isWord(second)
}

// acceptPair takes both words or neither, so the first can also be a name.
func (p *parser) acceptPair(first, second string) bool {
	if !p.atPair(first, second) {
		return false
	}
	p.advance()
	p.advance()
	return true
}

func (p *parser) acceptSymbol(symbol string) bool {
	if !p.tok.isSymbol(symbol) {
		return false
	}
	p.advance()
	return true
}

func (p *parser) expect(words ...string) {
	for _, word := range words {
		if !p.accept(word) {
			panic(p.unexpected())
		}
	}
}

func (p *parser) expectSymbol(symbol string) {
	if !p.acceptSymbol(symbol) {
		panic(p.unexpected())
	}
}

func (p *parser) expectKind(kind tokenKind) token {
	if p.tok.kind != kind {
		panic(p.unexpected())
	}
	return p.take()
}

func (p *parser) atStatementEnd() bool { return endsStatement(p.tok) }

func endsStatement(t token) bool { return t.kind == tokenEOF || t.isSymbol(";") }

func (p *parser) unexpected() *Error { return p.unexpectedToken(p.tok) }

func (p *parser) unexpectedToken(t token) *Error {
	failure := p.errorNear("syntax error", t.start, t.end)
	failure.Hint = p.form
	return failure
}

// malformed is a syntax error that has more to say than where it is.
func (p *parser) malformed(offset int, message string) *Error {
	return &Error{Kind: KindSyntax, Message: message, Hint: p.form, Offset: offset}
}

// unsupported refuses a feature that starts at the current token.
func (p *parser) unsupported(feature, hint string) *Error {
	return unsupportedAt(p.tok.start, feature, hint)
}

func unsupportedAt(offset int, feature, hint string) *Error {
	return &Error{Kind: KindUnsupported, Message: feature + " is not supported", Hint: hint, Offset: offset}
}

// upperWord returns the current word as messages write keywords.
func (p *parser) upperWord() string { return strings.ToUpper(p.word()) }

// clause moves past the words that open a clause, and refuses a repeat of it.
func (p *parser) clause(seen bool, words ...string) {
	start := p.tok.start
	p.expect(words...)
	if seen {
		name := strings.ToUpper(strings.Join(words, " "))
		panic(p.malformed(start, name+" is given more than once"))
	}
}

// valueClause parses a clause that is some words and then an expression.
func (p *parser) valueClause(value *Expr, words ...string) {
	p.clause(*value != nil, words...)
	*value = p.expr()
}

// flagClause parses a clause that is only words.
func (p *parser) flagClause(flag *bool, words ...string) {
	p.clause(*flag, words...)
	*flag = true
}

// require refuses a statement that lacks a clause. If its clauses stopped at a
// token that makes no sense, that token is the likelier mistake.
func (p *parser) require(present bool, message string) {
	switch {
	case present:
	case p.atStatementEnd() || p.tok.isSymbol(")"):
		panic(p.malformed(p.tok.start, message))
	default:
		panic(p.unexpected())
	}
}

// checkLength refuses to add to a list that is full.
func (p *parser) checkLength(length, limit int) {
	if length >= limit {
		message := fmt.Sprintf("list has more than %d entries", limit)
		panic(&Error{Kind: KindLimit, Message: message, Offset: p.tok.start})
	}
}

// each runs a rule for every entry of a list that commas separate.
func (p *parser) each(limit int, entry func()) {
	entry()
	for length := 1; p.acceptSymbol(","); length++ {
		p.checkLength(length, limit)
		entry()
	}
}

// list parses one or more entries that commas separate.
func list[T any](p *parser, limit int, entry func() T) []T {
	var entries []T
	p.each(limit, func() { entries = append(entries, entry()) })
	return entries
}

// bracketed parses a list in round brackets.
func bracketed[T any](p *parser, limit int, entry func() T) []T {
	p.expectSymbol("(")
	entries := list(p, limit, entry)
	p.expectSymbol(")")
	return entries
}
