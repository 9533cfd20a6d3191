package sqlish

func startsSelect(t token) bool {
	return t.isWord("select") || t.isWord("with") || t.isWord("values") || t.isWord("table")
}

func (p *parser) atSelect() bool { return startsSelect(p.tok) }

// selectStatement passes over a SELECT, up to a semicolon or the bracket that
// closes COPY (query). It parses only the rankings in it.
func (p *parser) selectStatement() Statement {
	p.form = ""
	s := &Select{}
	open := 0
	var previous, beforePrevious token
	for !p.atStatementEnd() && (open > 0 || !p.tok.isSymbol(")")) {
		current := p.take()
		switch {
		case current.isSymbol(")"):
			open--
		case current.isSymbol("("):
			open++
			if open > MaxDepth {
				p.tok = current
				panic(p.tooDeep())
			}
			if p.atRanking() {
				p.checkLength(len(s.Rankings), MaxRankings)
				s.Rankings = append(s.Rankings, Subquery{Rank: p.bracketedRank(), IsValue: takesValue(beforePrevious, previous)})
			}
		}
		beforePrevious, previous = previous, current
	}
	if open > 0 {
		panic(p.unexpected())
	}
	return s
}

// atRanking tells a ranking from an expression that starts with a column
// called retrieve or search.
func (p *parser) atRanking() bool {
	if !p.tok.isWord("retrieve") && !p.tok.isWord("search") {
		return false
	}
	table := p.peek()
	if !isName(table) || table.kind == tokenWord && followsOperand(table.text) {
		return false
	}
	next := p.scan(table.end)
	return next.kind == tokenWord || next.isSymbol(".") || next.isSymbol(")") && p.tok.isWord("retrieve")
}

func followsOperand(word string) bool {
	switch word {
	case "and", "as", "at", "between", "collate", "for", "from", "ilike", "in", "is", "isnull", "like", "not",
		"notnull", "operator", "or", "order", "placing", "similar",
		"cross", "full", "inner", "join", "left", "natural", "right":
		return true
	}
	return false
}

// bracketedRank parses a ranking up to its closing bracket.
func (p *parser) bracketedRank() *Rank {
	outer := p.highestParam
	ranking := p.statement().(*Rank)
	if !p.tok.isSymbol(")") {
		panic(p.unexpected())
	}
	p.highestParam = max(p.highestParam, outer)
	p.form = ""
	return ranking
}

// takesValue reports whether a bracket after the two tokens holds values, as
// that of IN does, and not a relation.
func takesValue(first, second token) bool {
	if second.kind == tokenSymbol {
		return second.text != "," && second.text != "("
	}
	if second.isWord("all") {
		return first.kind == tokenSymbol || first.isWord("like") || first.isWord("ilike")
	}
	return second.isWord("in") || second.isWord("any") || second.isWord("some") || second.isWord("array") ||
		second.isWord("select")
}

func (p *parser) createView(orReplace bool) Statement {
	p.open(formCreateView)
	s := &CreateView{OrReplace: orReplace, Name: p.relation()}
	if p.tok.isSymbol("(") {
		panic(p.unsupported("a view's list of columns", "Name them with RETURNING expr AS name."))
	}
	p.expect("as")
	inBrackets := p.acceptSymbol("(")
	if p.atSelect() {
		panic(p.unsupported("a view of a SELECT", "A view saves a RETRIEVE or a SEARCH."))
	}
	if !p.tok.isWord("retrieve") && !p.tok.isWord("search") {
		panic(p.unexpected())
	}
	s.Query = p.statement().(*Rank)
	if s.Query.Params > 0 {
		panic(unsupportedAt(s.Query.Offset, "a parameter in a view", "Write the value into the statement."))
	}
	if inBrackets {
		p.expectSymbol(")")
	}
	return s
}

func (p *parser) dropView() Statement {
	p.open(formDropView)
	s := &DropView{IfExists: p.ifExists(), Views: list(p, MaxListLength, p.relation)}
	p.cascade() // nothing can depend on a view
	return s
}
