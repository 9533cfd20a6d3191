package sqlish

import "fmt"

// atNested reports whether a query starts here, just inside a bracket.
func (p *parser) atNested() bool {
	if !p.tok.isSymbol("(") {
		return p.atRanking() || p.atSelect() && (!p.tok.isWord("values") || p.peek().isSymbol("("))
	}
	// In ((SELECT …) UNION …) the outer bracket holds a query, and in ((SELECT …) + 1) an expression.
	t := p.peek()
	if !startsSelect(t) {
		return false
	}
	for open := 1; open > 0 && t.kind != tokenEOF; t = p.scan(t.end) {
		p.pay(0)
		if t.isSymbol("(") {
			open++
		} else if t.isSymbol(")") {
			open--
		}
	}
	return t.isWord("union") || t.isWord("intersect") || t.isWord("except") || t.isWord("order") || t.isWord("limit")
}

// nested parses a query from just inside its bracket, to just past it.
func (p *parser) nested(kind NestedKind) *Nested {
	e := &Nested{Position: Position{p.tok.start}, Kind: kind, Table: p.outerTable, Alias: p.outerAlias}
	e.Query = p.part()
	p.expectSymbol(")")
	if len(p.nesteds) >= maxNested {
		panic(&Error{Kind: KindLimit, Message: fmt.Sprintf("statement has more than %d subqueries", maxNested), Offset: e.Offset})
	}
	e.Number = len(p.nesteds)
	p.nesteds = append(p.nesteds, e)
	return e
}

// part parses a query within a statement.
func (p *parser) part() Statement {
	outer, highestParam := p.context, p.highestParam
	p.parts++
	if p.parts > MaxRankings {
		panic(p.tooDeep())
	}
	query := p.statement()
	p.context, p.highestParam = outer, max(highestParam, p.highestParam)
	return query
}

// keepNested gives a whole statement the queries that were found in its expressions.
func (p *parser) keepNested(s Statement) Statement {
	if p.nesteds != nil {
		s.span().nested = new(p.nesteds)
	}
	p.nesteds = nil
	return s
}

// endsPart reports whether the INSERT that a SELECT is part of goes on here.
func (p *parser) endsPart(previous token) bool {
	if p.parts == 0 || previous.isWord("as") || previous.isSymbol(".") {
		return false
	}
	return p.tok.isWord("returning") || p.atPair("on", "conflict") && !p.scan(p.peek().end).isSymbol(".")
}

// listed parses the bracket after IN, ANY or ALL: a query, or else expressions.
func (p *parser) listed(limit int) (query *Nested, values []Expr) {
	p.expectSymbol("(")
	if p.atNested() {
		return p.nested(NestedList), nil
	}
	values = list(p, limit, p.expr)
	p.expectSymbol(")")
	if query, ok := values[0].(*Nested); ok && len(values) == 1 && query.Kind == NestedValue {
		query.Kind = NestedList // more brackets change nothing
		return query, nil
	}
	return nil, values
}

// requiredNested is [parser.nested] where the bracket can hold nothing else.
func (p *parser) requiredNested(kind NestedKind) *Nested {
	if !p.atNested() && !p.tok.isSymbol("(") {
		panic(p.unexpected())
	}
	return p.nested(kind)
}

func (e *Nested) comparedWith(left Expr) *Nested {
	if _, isRow := left.(*Row); isRow {
		e.Kind = NestedRows
	}
	return e
}
