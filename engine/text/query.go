package text

import (
	"errors"
	"slices"
)

const maxTerms = 1024

// ErrTooManyTerms is the only error of Parse.
var ErrTooManyTerms = errors.New("the search query has more than 1,024 terms")

// Query is a parsed query. It never changes, and serves the index that parsed it and that index's snapshots, before
// and after any write.
//
// The operators decide which rows match. A matching row scores the sum of every word, phrase and prefix that it has,
// other than those negated.
type Query struct {
	patterns []pattern
	root     *node // nil if nothing can match
}

// pattern is a word, phrase or prefix, in one field or any.
type pattern struct {
	words  []queryWord
	field  int
	weight int // how many times the query asks for it
}

// role is the part that a node plays in its group.
type role uint8

const (
	alternative role = iota // one of these must match, unless the group has a required node
	required
	excluded
	optional // only adds to the score
)

// node is a pattern or, if it has children, a group.
type node struct {
	role     role
	pattern  int
	children []node
	stop     bool // a stop word with no operator on it
}

// Parse reads what a user typed:
//
//	red shoes       either word; beside other words, a stop word adds to the score but does not make a match
//	"red shoes"     a phrase
//	+red -shoes     must have, must not have
//	sho*            any word that starts so, and the other forms of those words
//	title:red       in that column; also title:"red shoes" and title:(red shoes)
//	AND OR NOT ( )  NOT binds tightest, then AND; NOT always takes rows away from what stands beside it
//
// Text such as sci-fi that holds several words is a phrase if a sign, column, AND or NOT applies to it. Nothing is a
// syntax error: quotes and brackets close at the end, and an operator that lacks an operand is a word.
func (x *Index) Parse(query string) (*Query, error) { return x.ParseWithin(Search{}, query) }

// ParseWithin is [Index.Parse] under the Pause of s.
func (x *Index) ParseWithin(s Search, query string) (*Query, error) {
	const usualWords = 4
	l := lexer{
		index: x,
		rest:  query,
		tokenizer: tokenizer{
			language: x.language,
			text:     make([]byte, 0, maxWordBytes),
			tokens:   make([]token, 0, usualWords),
		},
		lexemes: make([]lexeme, 0, usualWords),
		words:   make([]queryWord, 0, usualWords),
	}
	if err := l.run(pacer{pause: s.Pause}); err != nil {
		return nil, err
	}
	p := parser{lexemes: l.lexemes, patterns: make([]pattern, 0, len(l.words))}
	root, found := p.group(anyField)
	if p.terms > maxTerms {
		return nil, ErrTooManyTerms
	}
	if !found || root.role == excluded {
		return &Query{}, nil
	}
	q := &Query{patterns: p.patterns, root: &root}
	q.weigh(q.root)
	return q, nil
}

func (q *Query) weigh(n *node) {
	if n.role == excluded {
		return
	}
	if n.children == nil {
		q.patterns[n.pattern].weight++
	}
	for i := range n.children {
		q.weigh(&n.children[i])
	}
}

type parser struct {
	lexemes  []lexeme
	patterns []pattern
	terms    int
}

func (p *parser) peek(ahead int) lexemeKind {
	if ahead >= len(p.lexemes) {
		return lexEnd
	}
	return p.lexemes[ahead].kind
}

// atOperator reports whether the next lexeme is the operator kind with an operand after it.
func (p *parser) atOperator(kind lexemeKind) bool {
	return p.peek(0) == kind && p.peek(1) != lexEnd && p.peek(1) != lexClose
}

func (p *parser) accept(kind lexemeKind) bool {
	found := p.atOperator(kind)
	if found {
		p.lexemes = p.lexemes[1:]
	}
	return found
}

// group reads up to a closing bracket or the end, and reports whether it found a word.
func (p *parser) group(field int) (node, bool) {
	children := make([]node, 0, min(len(p.lexemes), 2))
	for afterOr := false; p.peek(0) != lexEnd && p.peek(0) != lexClose; {
		start := len(children)
		children = p.conjunction(children, field)
		beforeOr := p.accept(lexOr)
		if (afterOr || beforeOr) && len(children) == start+1 {
			children[start].stop = false
		}
		afterOr = beforeOr
	}
	if len(p.lexemes) > 0 {
		p.lexemes = p.lexemes[1:]
	}
	if len(children) == 0 {
		return node{}, false
	}
	if slices.ContainsFunc(children, func(n node) bool { return n.role == alternative && !n.stop }) {
		for i := range children {
			if children[i].stop {
				children[i].role = optional
			}
		}
	}
	return newGroup(children), true
}

// newGroup joins nodes. Negations alone match nothing, so a group of them becomes one negation in the group above.
func newGroup(children []node) node {
	if slices.ContainsFunc(children, func(n node) bool { return n.role != excluded }) {
		return node{children: children}
	}
	for i := range children {
		children[i].role = alternative
	}
	return node{role: excluded, children: children}
}

// conjunction appends operands joined by AND as one node, or else a single operand.
func (p *parser) conjunction(dst []node, field int) []node {
	if first := &p.lexemes[0]; first.plain() && !p.atOperator(lexNot) && field == anyField {
		after := parser{lexemes: p.lexemes[1:]}
		if !after.atOperator(lexAnd) {
			p.lexemes = after.lexemes
			for i, w := range first.words {
				dst = append(dst, node{pattern: p.intern(first.words[i:i+1], field), stop: w.stop})
			}
			return dst
		}
	}
	operands := p.operand(nil, field)
	for p.accept(lexAnd) {
		operands = p.operand(operands, field)
	}
	if len(operands) <= 1 {
		return append(dst, operands...)
	}
	for i := range operands {
		if operands[i].role != excluded {
			operands[i].role = required
		}
	}
	return append(dst, newGroup(operands))
}

// plain reports whether l is text with no sign, column or quotes.
func (l *lexeme) plain() bool {
	return l.kind != lexOpen && l.role == alternative && l.field == anyField && !l.quoted
}

// operand appends text or a bracketed group, with the negations before it.
func (p *parser) operand(dst []node, field int) []node {
	negated := false
	for p.accept(lexNot) {
		negated = !negated
	}
	l := &p.lexemes[0]
	p.lexemes = p.lexemes[1:]
	if l.field != anyField {
		field = l.field
	}
	n, found := node{}, true
	if l.kind == lexOpen {
		n, found = p.group(field)
	} else {
		n = p.phrase(l.words, field)
	}
	if !found {
		return dst
	}
	negated = negated != (l.role == excluded) != (n.role == excluded)
	switch {
	case negated:
		n.role = excluded
	case l.role == required:
		n.role = required
	default:
		n.role = alternative
		n.stop = l.plain() && len(l.words) == 1 && l.words[0].stop
	}
	return append(dst, n)
}

// phrase returns the node for words in a row. A prefix at their end must be present, but need not be adjacent.
func (p *parser) phrase(words []queryWord, field int) node {
	last := len(words) - 1
	if last == 0 || words[last].prefix == "" {
		return node{pattern: p.intern(words, field)}
	}
	return node{children: []node{
		{role: required, pattern: p.intern(words[:last], field)},
		{role: required, pattern: p.intern(words[last:], field)},
	}}
}

// intern returns the number of a pattern, so that repeating one costs a search nothing.
func (p *parser) intern(words []queryWord, field int) int {
	p.terms += len(words)
	for i := len(words) - 1; i >= 0; i-- {
		words[i].position -= words[0].position
	}
	for i, known := range p.patterns {
		if known.field == field && slices.Equal(known.words, words) {
			return i
		}
	}
	p.patterns = append(p.patterns, pattern{words: words, field: field})
	return len(p.patterns) - 1
}

// Excluded returns a query for the rows that q rules out with a minus or NOT at its top level, or nil if it rules out
// none.
func (q *Query) Excluded() *Query {
	if q.root == nil {
		return nil
	}
	var unwanted node
	for _, child := range q.root.children {
		if child.role == excluded {
			child.role = alternative
			unwanted.children = append(unwanted.children, child)
		}
	}
	if len(unwanted.children) == 0 {
		return nil
	}
	return &Query{patterns: q.patterns, root: &unwanted}
}
