package sqlish

func startsSelect(t token) bool {
	return t.isWord("select") || t.isWord("with") || t.isWord("values") || t.isWord("table")
}

func (p *parser) atSelect() bool { return startsSelect(p.tok) }

// selectStatement passes over a SELECT, up to a semicolon or the bracket that
// closes COPY (query). It parses only the rankings in it.
func (p *parser) selectStatement() Statement {
	p.form = ""
	s := &Select{Path: p.path, Part: p.parts > 0}
	open := []bracket{{}}
	var previous, beforePrevious token
	for !p.atStatementEnd() && (len(open) > 1 || !p.tok.isSymbol(")") && !p.endsPart(previous)) {
		current, top := p.take(), &open[len(open)-1]
		switch {
		case current.isSymbol(")"):
			open = open[:len(open)-1]
		case current.kind == tokenWord && !previous.isSymbol(".") && !previous.isWord("as"):
			top.see(previous, current)
		case current.isSymbol("("):
			inner := bracket{isValue: top.takesValue(beforePrevious, previous)}
			if open = append(open, inner); len(open)-1 > MaxDepth {
				p.tok = current
				panic(p.tooDeep())
			}
			if p.atRanking() {
				p.checkLength(len(s.Rankings), MaxRankings)
				s.Rankings = append(s.Rankings, Subquery{Rank: p.bracketedRank(), IsValue: inner.isValue})
			}
		}
		beforePrevious, previous = previous, current
	}
	if len(open) > 1 {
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

// bracket is what is known of the text within a pair of brackets, or of a
// whole SELECT, as far as it has been read.
type bracket struct {
	// isValue says that it stands for values, and not for a relation.
	isValue bool
	// selects says that a SELECT or VALUES has begun, and inFrom that its
	// FROM clause is being read.
	selects, inFrom bool
}

func (b *bracket) see(previous, word token) {
	switch word.text {
	case "select", "values":
		b.selects, b.inFrom = true, false
	case "from":
		b.inFrom = b.inFrom || b.selects && !previous.isWord("distinct")
	case "where", "group", "having", "window", "order", "limit", "offset", "fetch":
		b.inFrom = false
	}
}

// takesValue reports whether a bracket that follows two tokens within b holds
// values, as that of IN does, and not a relation.
func (b *bracket) takesValue(first, second token) bool {
	combines := func(t token) bool { return t.isWord("union") || t.isWord("intersect") || t.isWord("except") }
	switch {
	case second.isWord("join") || second.isWord("lateral") || second.isWord("exists") || second.isWord("as") ||
		second.isWord("materialized"):
		return false
	case second.isWord("from"):
		return !b.inFrom || first.isWord("distinct")
	case second.isSymbol(","):
		return !b.inFrom
	case second == token{} || second.isSymbol("(") || second.isSymbol(")") && !b.selects || combines(second) ||
		combines(first) && (second.isWord("all") || second.isWord("distinct")):
		return b.isValue
	default:
		return true
	}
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
